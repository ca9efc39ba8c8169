"""`lanebook pipe`: standard input to standard output, at a booked rate."""

from __future__ import annotations

import uuid
from typing import Annotated

import typer

import lanebook
from lanebook._units import parse_size
from lanebook.cli import transfers
from lanebook.cli.options import Labels, forbid, text
from lanebook.cli.output import local_time
from lanebook.cli.session import session_of
from lanebook.cli.transfers import Earliest, Overhead, TransferId

app = typer.Typer()


@app.command()
def pipe(
    context: typer.Context,
    reservation: Annotated[str | None, text("ID", "Keep to this reservation.")] = None,
    path: Annotated[
        str | None, text("PATH", "Book here, and give back the rest.", "--path")
    ] = None,
    size: Annotated[str | None, text("SIZE", "About how long the stream is.", "--size")] = None,
    max_rate: Annotated[
        str | None, text("RATE", "The highest rate to book.", "--max-rate", "--rate")
    ] = None,
    earliest: Earliest = None,
    deadline: Annotated[str | None, text("TIME", "End no later than this.")] = None,
    id: TransferId = None,
    labels: Labels = None,
    overhead: Overhead = None,
) -> None:
    """Copy standard input to standard output at a booked rate.

    It waits for the start, and pauses between steps. If the booking ends first, it exits 1.

    \b
    Examples:
      lanebook pipe --reservation nightly
      lanebook pipe --path backbone --size 800GB --max-rate 1Gbps --deadline 06:00
    """
    from lanebook._sending.booking import open_booking, sole_run
    from lanebook._sending.following import Follower
    from lanebook._sending.piping import Pipe

    session, tell = session_of(context), transfers.Notes()
    stream = Pipe(0, 1, transfers.efficiency(overhead, 0))
    if reservation is not None:
        forbid("with --reservation", path=path, size=size, max_rate=max_rate, id=id, label=labels)
        forbid("with --reservation", earliest=earliest, deadline=deadline)
    elif path is None:
        raise ValueError("give --reservation, or --path to book one")
    elif size is None and max_rate is None:
        raise ValueError("give --size, or --max-rate for a stream of unknown length")

    async def follow(client: lanebook.AsyncClient) -> int:
        found = await client.get_reservation(reservation or "")
        if not found.live:
            raise OSError(f"the reservation {found.id} is {found.state.name.lower()}")
        if found.state is lanebook.ReservationState.HELD:
            tell(f"waiting until the hold {found.id} is committed")
        elif found.start > found.start.now(found.start.tzinfo):
            tell(f"waiting until {local_time(found.start)}")
        async with Follower(client, tell, id=found.id) as follower:
            await stream.follow(follower, found.id)
        return 0

    async def book(client: lanebook.AsyncClient) -> int:
        own_id = f"pipe-{uuid.uuid4().hex[:12]}" if id is None else id
        terms = transfers.terms(session, own_id, earliest, deadline, max_rate, labels)
        size_bytes = None if size is None else transfers.parsed(parse_size, size, "--size")
        with sole_run(own_id, transfers.server_key(session)):
            async with open_booking(client, [path or ""], terms, tell) as booking:
                await stream.book_and_follow(booking, size_bytes, tell)
        return 0

    raise typer.Exit(transfers.run(session, book if reservation is None else follow))
