"""Networks in files: tables of links, GraphML, GML and node-link JSON."""

import json
import sys

import networkx as nx
import pytest

from lanebook._files import InputError, read_paths

GBPS = 10**9
WRITERS = {
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "edges": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
    "links": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
}
# As the Internet Topology Zoo writes them: numbered nodes, labels that repeat, and parallel links
# in a graph that is not declared a multigraph.
ZOO = """graph [
  label "Not directed 1"
  node [ id 0 label "Zürich" ] node [ id 1 label "None" ] node [ id 2 label "None" ]
  edge [ source 1 target 0 LinkSpeedRaw 10000000000.0 ]
  edge [ source 1 target 0 ]
  edge [ source 2 target 2 ]
]"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "network").write_text(text, encoding)
        return read_paths(tmp_path / "network", **options)

    return read


def links(paths):
    return {(p.name, p.from_node, p.to_node, p.capacity // GBPS, p.metric) for p in paths.rows}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_a_directed_graph_with_parallel_links(read, write, encoding):
    graph = nx.MultiDiGraph()
    graph.add_edge("Genève", "a/b", capacity="10Gbps", metric=3)
    graph.add_edge("Genève", "a/b", capacity="20Gbps")
    graph.add_edge("a/b", "c", name="last")
    assert links(read(write(graph), encoding, capacity=GBPS)) == {
        ("Genève-to-a-b", "Genève", "a/b", 10, 3),
        ("Genève-to-a-b-2", "Genève", "a/b", 20, None),
        ("last", "a/b", "c", 1, None),
    }
    with pytest.raises(InputError, match=r"link from 'a/b' to 'c': capacity: .* --capacity"):
        read(write(graph))


@pytest.mark.parametrize("both_ways", [False, True])
@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_an_undirected_graph_goes_both_ways(read, write, both_ways):
    graph = nx.Graph([("a", "b", {"capacity_gbps": 2.0, "weight": 7.0})])
    assert links(read(write(graph), both_ways=both_ways)) == {
        ("a-to-b", "a", "b", 2, 7),
        ("a-to-b-back", "b", "a", 2, 7),
    }


def test_numbered_nodes_go_by_their_labels(read):
    paths = read(ZOO, capacity=GBPS)
    assert links(paths) == {
        ("None-1-to-Zürich", "None-1", "Zürich", 10, None),
        ("None-1-to-Zürich-back", "Zürich", "None-1", 10, None),
        ("None-1-to-Zürich-2", "None-1", "Zürich", 1, None),
        ("None-1-to-Zürich-2-back", "Zürich", "None-1", 1, None),
    }
    assert "skipped 1 link from a node to itself" in paths.notes


def test_graphml_with_a_default_and_a_named_link_keeps_its_direction(read):
    text = """<?xml version="1.0" encoding="ISO-8859-1"?><graphml>
    <key id="c" for="edge" attr.name="bandwidth" attr.type="string"><default>5G</default></key>
    <graph edgedefault="undirected"><node id="a"/><node id="é"/>
    <edge id="west" source="é" target="a"/></graph></graphml>"""
    assert ("west", "é", "a", 5, None) in links(read(text, "latin-1"))


def test_a_table_of_links_needs_no_names(read):
    assert links(read("source,target,metric\na,b,2\na,b,", capacity=GBPS)) == {
        ("a-to-b", "a", "b", 1, 2),
        ("a-to-b-2", "a", "b", 1, None),
    }


def test_nodes_that_differ_only_in_case_get_a_note(read):
    notes = read("from,to\nlab,north\nNorth,archive", capacity=GBPS).notes
    assert notes == ["'North' and 'north' are two nodes, since case counts"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,from,to,capacity\nx,a,,1G", "row 2, column to: give both ends"),
        ("name,from,to,capacity\nx,a,a,1G", "row 2, column to: 'a' is also the other end"),
        ("name,from,to,capacity,metric\nx,a,b,1G,0", "column metric: '0' must be more than 0"),
        ("name,from,to,capacity,metric\nx,a,b,1G,-1", "column metric: '-1' must be more than 0"),
        ("name,from,to,capacity,metric\nx,a,b,1G,1.5", "column metric: '1.5' is not a whole"),
        ("name,from,to,capacity\nx,a,b,1G\nx-back,b,a,1G", "'x-back' is also in row 2"),
        ("name,capacity\nx,1G", "--both-ways needs the ends"),
        ("<graphml><graph>", "is not valid GraphML"),
        ("graph [ edge [ source 1 target 2 ] ]", "is not valid GML"),
        ('{"nodes": [], "links": [{"source": 1}]}', "JSON: 'target' is missing"),
        ('{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b"}]}', "ends at 'b'"),
        ("from,capacity\na,1G", r"no column name \(or from and to\)"),
    ],
)
def test_a_bad_network(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, both_ways=True)


def test_without_networkx(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(InputError, match="pip install networkx"):
        read(ZOO)
