"""GraphML, GML and node-link JSON as a table of links, through NetworkX.

Each is parsed as a directed multigraph, since NetworkX would otherwise merge or refuse parallel
links, and forget which end of a link the file names first.
"""

import json
import re
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any, NamedTuple
from xml.etree import ElementTree

from lanebook._files.encodings import decode
from lanebook._files.errors import InputError
from lanebook._units import counted, quoted

_GRAPHML = re.compile(r"\s*<.{0,10000}?\bgraphml\b", re.DOTALL)
_GML = re.compile(r"(?:\s*+(?:#|Creator\b|Version\b).*+)*+\s*graph\s*\[")
_GML_FLAG = re.compile(r'"[^"]*"|\b(directed|multigraph)\s+(\d)')
_GRAPHML_NAMESPACE = "{http://graphml.graphdrawing.org/xmlns}"
# An id that a program counted out, which tells a person nothing.
_COUNTED_ID = re.compile(r"[ne]?\d+(?:\.0)?")
# What a link's capacity is called in the Internet Topology Zoo, in bit/s.
_ZOO_CAPACITY = "LinkSpeedRaw"


class Graph(NamedTuple):
    """Each link is its attributes, with `from` and `to`."""

    links: list[dict[str, Any]]
    directed: bool
    notes: list[str]


def read_graph(source: str, data: bytes, encoding: str | None) -> Graph | None:
    """The graph in a file, or None if the file is not in a format for graphs."""
    try:
        text, notes = decode(source, data, encoding)
    except InputError:
        return None  # It may be a workbook.
    if _GRAPHML.match(text):
        # XML declares its own encoding.
        declared = re.match(rb"<\?xml[^>]*encoding=.(?!utf)", data, re.IGNORECASE)
        return _parsed(source, "GraphML", _graphml, data if declared else text.lstrip(), [])
    if _GML.match(text):
        return _parsed(source, "GML", _gml, text, notes)
    if document := _node_link_document(text):
        return _parsed(source, "node-link JSON", _node_link, document, notes)
    return None


def _parsed(
    source: str,
    form: str,
    parse: Callable[[Any, Any], tuple[Any, bool]],
    content: object,
    notes: list[str],
) -> Graph:
    try:
        networkx = import_module("networkx")
    except ImportError:
        advice = "pip install networkx, or the extra `graph`"
        raise InputError(source, f"reading {form} needs NetworkX: {advice}") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            graph, directed = parse(networkx, content)
    except KeyError as error:
        raise InputError(source, f"is not valid {form}: {error} is missing or unknown") from None
    except Exception as error:
        # NetworkX lets through whatever a malformed file makes its parsers raise.
        raise InputError(source, f"is not valid {form}: {error}") from None
    return Graph(_links(graph, notes), directed, notes)


def _graphml(networkx: Any, content: str | bytes) -> tuple[Any, bool]:
    root = ElementTree.fromstring(content)
    for element in root.iter():
        element.tag = element.tag if "}" in element.tag else _GRAPHML_NAMESPACE + element.tag
    directions = set()
    for graph in root.iterfind(".//{*}graph"):
        default = str(graph.get("edgedefault") == "directed").lower()
        graph.set("edgedefault", "directed")
        directions |= {edge.attrib.pop("directed", default) for edge in graph.iterfind("{*}edge")}
    if len(directions) > 1:
        raise ValueError("it mixes directed and undirected links")
    text = ElementTree.tostring(root, encoding="unicode")
    return networkx.parse_graphml(text, force_multigraph=True), "false" not in directions


def _gml(networkx: Any, text: str) -> tuple[Any, bool]:
    directed = ("directed", "1") in _GML_FLAG.findall(text)
    text = _GML_FLAG.sub(lambda found: "" if found[1] else found[0], text)
    text = _GML.sub(lambda found: found[0] + " directed 1 multigraph 1 ", text, count=1)
    return networkx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), None), directed


def _node_link_document(text: str) -> dict[str, Any] | None:
    with suppress(ValueError, RecursionError):
        document = json.loads(text) if '"nodes"' in text and '"source"' in text else None
        if isinstance(document, dict) and "nodes" in document:
            return document
    return None


def _node_link(networkx: Any, document: dict[str, Any]) -> tuple[Any, bool]:
    edges = "links" if "links" in document else "edges"
    graph = networkx.node_link_graph(document | {"directed": True, "multigraph": True}, edges=edges)
    # NetworkX adds a node for any end that it does not know, after those that are listed.
    if document["nodes"] and (unlisted := list(graph)[len(document["nodes"]) :]):
        raise ValueError(f"a link ends at {quoted(str(unlisted[0]))}, which is not among the nodes")
    return graph, bool(document.get("directed"))


def _node_names(nodes: Mapping[object, Mapping[str, object]]) -> dict[object, str]:
    """A node is called by its id, unless that is a mere number and it has a label."""
    names = {node: str(node) for node in nodes}
    if all(map(_COUNTED_ID.fullmatch, names.values())):
        names = {
            node: str(its.get("label") or its.get("name") or node) for node, its in nodes.items()
        }
    uses = Counter(names.values())
    return {node: name + f"-{node}" * (uses[name] > 1) for node, name in names.items()}


def _links(graph: Any, notes: list[str]) -> list[dict[str, Any]]:
    names, links = _node_names(graph.nodes), []
    for source, target, key, attributes in graph.edges(keys=True, data=True):
        link = graph.graph.get("edge_default", {}) | attributes
        own_id = str(link.pop("id", key))
        if not _COUNTED_ID.fullmatch(own_id):
            link.setdefault("name", own_id)
        if _ZOO_CAPACITY in link:
            link.setdefault("capacity", link.pop(_ZOO_CAPACITY))
        if source != target:
            links.append(link | {"from": names[source], "to": names[target]})
    if loops := graph.number_of_edges() - len(links):
        notes.append(f"skipped {counted(loops, 'link')} from a node to itself")
    if links and all("metric" not in link and _is_metric(link.get("weight")) for link in links):
        notes.append("took each link's weight as its metric")
        for link in links:
            link["metric"] = link.pop("weight")
    return links


def _is_metric(weight: object) -> bool:
    return isinstance(weight, int | float) and weight >= 1 and weight % 1 == 0
