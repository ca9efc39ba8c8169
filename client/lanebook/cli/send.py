"""`lanebook send`: a folder to its destination, at the booked rate."""

from __future__ import annotations

import ipaddress
import os
import socket
from collections.abc import Collection, Sequence
from contextlib import closing, nullcontext
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

import lanebook
from lanebook.cli import options, transfers
from lanebook.cli.deferred import np
from lanebook.cli.options import DryRun, Labels, switch, text
from lanebook.cli.output import note
from lanebook.cli.plan_options import Value, Weights
from lanebook.cli.session import Session, session_of
from lanebook.cli.transfers import Earliest, MaxRate, Overhead, TransferId

if TYPE_CHECKING:
    from lanebook._sending.backlog import Backlog
    from lanebook._sending.sender import Sender
    from lanebook.cli.send_view import View

Route: TypeAlias = tuple[str, ...]
app = typer.Typer()
# The share of Ethernet, IP and TCP headers in a full packet of 1,500 bytes.
_HEADERS_PERCENT = 4.4


@app.command()
def send(
    context: typer.Context,
    source: Annotated[str, options.argument("SOURCE", "A folder, a file or an rclone remote.")],
    destination: Annotated[str, options.argument("DEST", "A folder or an rclone remote.")],
    paths: Annotated[
        list[str] | None, text("PATH", "A path to use; may be repeated.", "--path")
    ] = None,
    from_node: Annotated[str | None, text("NODE", "Find routes from here.", "--from")] = None,
    to_node: Annotated[str | None, text("NODE", "Find routes to here.", "--to")] = None,
    deadline: Annotated[str | None, text("TIME", "Stop then, such as 06:00 or +8h.")] = None,
    earliest: Earliest = None,
    max_rate: MaxRate = None,
    value: Value = None,
    weights: Weights = None,
    cheapest: Annotated[
        str | None, text("SERIES", "Send when these prices are lowest: [PATH/]NAME.")
    ] = None,
    places: Annotated[
        list[str] | None, text("PATH=DEST", "One path's own destination.", "--dest")
    ] = None,
    binds: Annotated[
        list[str] | None, text("PATH=ADDRESS", "One path's local address.", "--bind")
    ] = None,
    id: TransferId = None,
    labels: Labels = None,
    links: Annotated[bool, switch("--links", "Send symbolic links, as links.")] = False,
    verify: Annotated[bool, switch("--verify", "Compare checksums.")] = False,
    at_once: Annotated[int, text("N", "The most files in flight on a path; 4.", "--transfers")] = 4,
    overhead: Overhead = None,
    retry_for: Annotated[str, text("DURATION", "How long a remote may be dead; 20s.")] = "20s",
    dry_run: DryRun = False,
) -> None:
    """Send a folder's files by a deadline, at a booked rate.

    It skips what the destination has, plans, books, and copies with rclone. If not everything
    fits, the most valuable files go. It exits 1 if anything is left, and resumes if run again.

    \b
    Examples:
      lanebook send /srv/backups remote:vault --path fast --path slow --deadline 06:00
      lanebook send photos /mnt/archive --path backbone --deadline +2h --value newest --dry-run
    """
    from lanebook._sending import rclone
    from lanebook._sending.booking import sole_run
    from lanebook._sending.destination import check_apart
    from lanebook._sending.ends import routes_between
    from lanebook._sending.lane import Manner
    from lanebook._sending.sender import Sender, Way
    from lanebook.cli.send_view import View

    session = session_of(context)
    if not (source and destination):
        raise ValueError("SOURCE and DEST must not be empty")
    if id is None:
        # The same command is the same transfer, so a rerun takes up what a killed one booked.
        sides = map(rclone.spelled_place, (source, destination))
        id = "send-" + transfers.digest(socket.gethostname(), os.getuid(), *sides)
    terms = transfers.terms(session, id, earliest, deadline, max_rate, labels)
    if not 1 <= at_once <= 64:
        raise ValueError("--transfers: must be from 1 to 64")
    retry_seconds = session.duration(retry_for, "--retry-for").total_seconds()
    rclone.program()
    options.require_both_ends(from_node, to_node)
    if from_node is None or to_node is None:
        routes = _named_routes(session, paths or [])
    else:
        options.forbid("with --from and --to", path=paths)
        routes = routes_between(session.client, from_node, to_node, terms)
    own_places, own_binds = _by_route(places, routes, "--dest"), _by_route(binds, routes, "--bind")
    for address in own_binds.values():
        transfers.parsed(ipaddress.ip_address, address, "--bind")
    ways = []
    for route, ends in routes.items():
        place = own_places.get(route, destination)
        check_apart(source, place)
        flags = ["--links"] if links else []
        flags += [f"--bind={own_binds[route]}"] if route in own_binds else []
        networked = rclone.is_remote(source) or rclone.is_remote(place)
        # Between local disks rclone's own check reads the source again, and never the copy.
        flags += [] if networked else ["--ignore-checksum"]
        efficiency = transfers.efficiency(overhead, _HEADERS_PERCENT * networked)
        manner = Manner(efficiency, at_once, retry_seconds)
        # A destination or an address of its own ties a route to its links.
        tied = route in own_places or route in own_binds
        ways.append(
            Way(route, None if tied else ends, place, flags, manner, _price_series(cheapest, route))
        )
    with nullcontext() if dry_run else sole_run(id, transfers.server_key(session)):
        tell = transfers.Notes()
        backlog = _backlog(source, links, value, weights, tell)

        async def work(client: lanebook.AsyncClient) -> int:
            view = View(session.output, tell, id, verify)
            sender = Sender(client, backlog, view)
            async with sender.opened(ways, terms):
                await sender.skip_present(verify)
                return await (_rehearse if dry_run else _perform)(sender, view)

        raise typer.Exit(transfers.run(session, work))


def _named_routes(session: Session, paths: Sequence[str]) -> dict[Route, lanebook.Ends | None]:
    if not paths:
        raise ValueError("give --path, once for each path to use, or --from and --to")
    ids = [session.client.get_path(path).id for path in paths]
    if len(set(ids)) < len(ids):
        raise ValueError("--path: a path is named twice")
    return dict.fromkeys((id,) for id in ids)


def _price_series(name: str | None, route: Route) -> tuple[str, str] | None:
    """A bare name is that of a series on each route's first path."""
    match (options.price_series(name) or "").split("/"):
        case ["paths", path, "series", series]:
            return path, series
        case _:
            return None if name is None else (route[0], name)


def _by_route(pairs: list[str] | None, routes: Collection[Route], flag: str) -> dict[Route, str]:
    """Reads PATH=VALUE pairs. Either side may hold an equals sign, so the paths decide."""
    values: dict[Route, str] = {}
    for pair in pairs or ():
        named = [(link, r) for r in routes for link in r if pair.startswith(f"{link}=")]
        link, route = max(named, default=("", ()))
        if not route or route in values or pair == f"{link}=":
            raise ValueError(f"{flag}: {pair!r} is not PATH=VALUE, once for a path that is used")
        values[route] = pair.removeprefix(f"{link}=")
    return values


def _backlog(
    source: str, links: bool, value: str | None, weights: list[str] | None, tell: transfers.Notes
) -> Backlog:
    from lanebook._files.worth import parse_weights, profits
    from lanebook._sending.backlog import Backlog
    from lanebook._sending.listing import IS_LINK, list_source

    factors = parse_weights(weights or [])
    listing = list_source(source, links=links)
    for name, words in listing.notes.items():
        tell(f"{name}: {words}, and is passed over")
    if IS_LINK in listing.problems.values():
        tell("symbolic links are sent only with --links")
    # An empty file is worth sending too.
    sizes, times = np.maximum(listing.sizes, 1), np.asarray(listing.times_ns) // 10**9
    worth = profits(listing.names, sizes, times, value, factors)
    for words in worth.notes:
        tell(words)
    return Backlog(listing, worth.units, links, tell)


async def _rehearse(sender: Sender, view: View) -> int:
    shares = await sender.plan()
    view.planned(sender, shares)
    status = view.report(sender, [share.files for share in shares])
    note("dry run: nothing was booked or sent")
    return status


async def _perform(sender: Sender, view: View) -> int:
    try:
        with closing(view):
            await sender.send()
        await sender.conclude(view.verify)
    except BaseException:
        # Whatever stops a send that has begun, the user is told what has arrived.
        if any(lane.booking.ids for lane in sender.lanes):
            sender.why_left, view.verify = "the send was stopped", False
            view.report(sender)
        raise
    return view.report(sender)
