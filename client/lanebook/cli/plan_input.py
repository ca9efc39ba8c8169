"""Reads a profit plan's files and paths, and submits them."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice

import lanebook
from lanebook.cli import failures, inputs
from lanebook.cli.deferred import files
from lanebook.cli.options import forbid, require_both_ends
from lanebook.cli.session import Session

_SKIPPED_SHOWN = 10


@contextmanager
def rows_named(tables: Mapping[str, tuple[str, Sequence[int]]]) -> Iterator[None]:
    """Turns the server's indexes into rows. `tables` gives the file behind each request field."""
    try:
        yield
    except lanebook.InvalidArgument as error:
        if error.metadata.get("cause") == "NEEDS_ROUNDING":
            raise ValueError(f"--series: {error.problem}; pass --round N") from None
        table = tables.get((error.field or "").partition(".")[0])
        raise (failures.in_file(error, *table) if table else error) from None


@dataclass(frozen=True)
class LiveOptions:
    """The options that choose paths of the server, each named as its option is."""

    path: list[str] | None
    from_node: str | None
    to_node: str | None
    start: str | None
    end: str | None
    max_rate: str | None
    constant_rate: bool
    at_once: bool


@dataclass(frozen=True)
class ProfitProblem:
    offer: files.Files
    paths: files.Capacities | lanebook.LivePaths

    def submit(
        self, session: Session, method: str | None, time_limit: str | None, request_id: str | None
    ) -> lanebook.Job[lanebook.ProfitPlan]:
        offer, paths = self.offer, self.paths
        tables = {"files": (offer.source, offer.rows)}
        if isinstance(paths, files.Capacities):
            tables["capacities"] = paths.source, paths.rows
        with rows_named(tables):
            return session.client.submit_profit_plan(
                offer.sizes,
                lanebook.Amounts(offer.profits.units, offer.profits.scale),
                paths.capacities if isinstance(paths, files.Capacities) else paths,
                file_names=offer.names,
                path_names=paths.names if isinstance(paths, files.Capacities) else None,
                method=method,
                time_limit=time_limit,
                request_id=request_id,
            )


def read_paths(
    session: Session, file: str | None, live: LiveOptions
) -> files.Capacities | lanebook.LivePaths:
    if file is not None:
        given = {name.removesuffix("_node"): value for name, value in vars(live).items()}
        forbid("with a PATHS file", **given)
        return inputs.read(session, files.read_capacities, file)
    require_both_ends(live.from_node, live.to_node)
    start, end = session.range(live.start, live.end)
    if not (live.path or live.from_node) or end is None:
        raise ValueError("give a PATHS file; or --end, with --path or with --from and --to")
    routes: Sequence[str | tuple[str, ...]] = live.path or ()
    if live.from_node and live.to_node:
        forbid("with --from and --to", path=live.path or None)
        ends = live.from_node, live.to_node
        routes = session.client.find_disjoint_routes(*ends, start=start, end=end)
        if not routes:
            raise ValueError(f"no route from {ends[0]} to {ends[1]} has room before --end")
    return lanebook.LivePaths(
        routes,
        start=start,
        end=end,
        max_rate=live.max_rate,
        constant_rate=live.constant_rate,
        at_once=live.at_once,
    )


def read_offer(session: Session, source: str, reading: files.FileOptions) -> files.Files:
    """Reads a folder, an rclone remote, a listing or a table."""
    from lanebook._sending.listing import is_remote

    listed = os.path.isdir(source) or is_remote(source)
    reader = partial(_list_files if listed else files.read_files, reading=reading)
    return inputs.read(session, reader, source)


def _list_files(source: str, _: files.ReadOptions, reading: files.FileOptions) -> files.Files:
    from lanebook._sending.listing import list_source

    forbid("with a folder or a remote", size_unit=reading.size_unit)
    listing = list_source(source)
    skipped = listing.problems | listing.notes
    notes = [
        f"skipped {name}, which {reason}"
        for name, reason in islice(skipped.items(), _SKIPPED_SHOWN)
    ]
    if len(skipped) > _SKIPPED_SHOWN:
        notes.append(f"skipped {len(skipped) - _SKIPPED_SHOWN:,} more")
    return files.valued_files(
        source, (), listing.names, listing.sizes, listing.times_ns, notes, reading
    )
