"""`lanebook plan`: the two planners."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated

import typer

import lanebook
from lanebook._units import parse_duration
from lanebook.cli import failures, inputs, options, records
from lanebook.cli.deferred import files
from lanebook.cli.job import Timeout, status_record, wait_for
from lanebook.cli.options import Csv, JobName, Plot, RequestId, argument, forbid, switch, text
from lanebook.cli.output import Column, Record, note
from lanebook.cli.plan_view import Exports, method_word, show_plan, solve_time
from lanebook.cli.session import Session, session_of

app = typer.Typer(
    no_args_is_help=True, name="plan", help="Plan transfers for the most profit, or the least cost."
)

FilesFile = Annotated[str, argument("FILES", "name,size,profit")]
PathsFile = Annotated[str | None, argument("PATHS", "name,capacity, where a capacity is a size")]
Live = Annotated[list[str] | None, text("PATH", "A path of the server; may be repeated.", "--path")]
WindowStart = Annotated[str | None, text("TIME", "The start of the window on --path; now.")]
WindowEnd = Annotated[str | None, text("TIME", "The end of the window on --path.")]
MaxRate = Annotated[str | None, text("RATE", "The highest rate to use on each --path.")]
TimeLimit = Annotated[str | None, text("DURATION", "How long the solver may search; 10s.")]
NoWait = Annotated[bool, switch("--no-wait", "Print the job's name, and do not wait.")]
_COMPARISON_COLUMNS = (
    Column("Method", "method"),
    Column("Profit", "total_profit", right=True),
    Column("Gap", "gap", "{:.3%}".format, right=True),
    Column("Optimal", "optimal"),
    Column("Time", "solve_seconds", solve_time, right=True),
    Column("Not run", "error"),
)


@contextmanager
def _rows_named(tables: Mapping[str, tuple[str, Sequence[int]]]) -> Iterator[None]:
    """Turns the server's indexes into rows. `tables` gives the file behind each request field."""
    try:
        yield
    except lanebook.InvalidArgument as error:
        table = tables.get((error.field or "").partition(".")[0])
        raise (failures.in_file(error, *table) if table else error) from None


@dataclass(frozen=True)
class _ProfitProblem:
    offer: files.Files
    paths: files.Capacities | lanebook.LivePaths

    def submit(
        self, session: Session, method: str | None, time_limit: str | None, request_id: str | None
    ) -> lanebook.Job[lanebook.ProfitPlan]:
        offer, paths = self.offer, self.paths
        tables = {"files": (offer.source, offer.rows)}
        if isinstance(paths, files.Capacities):
            tables["capacities"] = paths.source, paths.rows
        with _rows_named(tables):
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


def _paths(
    session: Session,
    file: str | None,
    live: list[str] | None,
    start: str | None,
    end: str | None,
    max_rate: str | None,
) -> files.Capacities | lanebook.LivePaths:
    if file is not None:
        forbid("with a PATHS file", path=live, start=start, end=end, max_rate=max_rate)
        return inputs.read(session, files.read_capacities, file)
    first, last = session.range(start, end)
    if not live or last is None:
        raise ValueError("give a PATHS file, or --path and --end")
    return lanebook.LivePaths(live, start=first, end=last, max_rate=max_rate)


def _checked_exports(
    session: Session, csv: str | None, plot: str | None, timeout: str | None, no_wait: bool
) -> Exports:
    if no_wait:
        forbid(
            "with --no-wait; give it to `lanebook job wait`", csv=csv, plot=plot, timeout=timeout
        )
    elif timeout is not None:
        parse_duration(timeout)  # A bad one must not leave a job behind.
    exports = Exports(csv, plot)
    exports.check(session)
    return exports


@app.command(cls=options.FileCommand)
def profit(
    context: typer.Context,
    files_file: FilesFile,
    paths_file: PathsFile = None,
    live: Live = None,
    start: WindowStart = None,
    end: WindowEnd = None,
    max_rate: MaxRate = None,
    method: Annotated[
        str | None, options.choice(options.METHODS, "Exact-divisible or general by default; one of")
    ] = None,
    time_limit: TimeLimit = None,
    no_wait: NoWait = False,
    timeout: Timeout = None,
    csv: Csv = None,
    plot: Plot = None,
    request_id: RequestId = None,
) -> None:
    """Choose the files, and paths, that earn the most.

    A plan for live paths has clock times, and `lanebook plan apply` books it.

    \b
    Examples:
      lanebook plan profit files.csv paths.csv --plot plan.png
      lanebook plan profit files.csv --path north --path south --start +1h --end +9h
    """
    session = session_of(context)
    exports = _checked_exports(session, csv, plot, timeout, no_wait)
    paths = _paths(session, paths_file, live, start, end, max_rate)
    problem = _ProfitProblem(inputs.read(session, files.read_files, files_file), paths)
    job = problem.submit(session, method, time_limit, request_id)
    if no_wait:
        session.output.line(status_record(job.status()), job.name)
        return
    show_plan(session, wait_for(job, timeout), exports)
    if live:
        note(f"book it with `lanebook plan apply {job.id}`")


@app.command(cls=options.FileCommand)
def compare(
    context: typer.Context,
    files_file: FilesFile,
    paths_file: PathsFile = None,
    live: Live = None,
    start: WindowStart = None,
    end: WindowEnd = None,
    max_rate: MaxRate = None,
    time_limit: TimeLimit = None,
) -> None:
    """Set every profit method's result side by side.

    The gap is to the least upper bound that any method found.

    \b
    Example:
      lanebook plan compare files.csv paths.csv
    """
    session = session_of(context)
    paths = _paths(session, paths_file, live, start, end, max_rate)
    problem = _ProfitProblem(inputs.read(session, files.read_files, files_file), paths)
    # The default method takes any input, so what it refuses is the input's fault.
    first = _trial(session, problem, None, time_limit)
    results = {first["method"]: first}
    for method in options.METHODS:
        try:
            results[method] = results.get(method) or _trial(session, problem, method, time_limit)
        except (ValueError, lanebook.JobFailed) as error:
            reason = (
                failures.problem(error) if isinstance(error, lanebook.LanebookError) else str(error)
            )
            results[method] = {"method": method, "error": reason}
    solved = [result for result in results.values() if "error" not in result]
    bound = min(result["upper_bound"] for result in solved)
    for result in solved:
        result["gap"] = float((bound - result["total_profit"]) / bound) if bound else 0.0
        result["optimal"] = result["total_profit"] == bound
    session.output.many(map(results.__getitem__, options.METHODS), _COMPARISON_COLUMNS, "")


def _trial(
    session: Session, problem: _ProfitProblem, method: str | None, time_limit: str | None
) -> Record:
    job = problem.submit(session, method, time_limit, None)
    plan = wait_for(job, None, method or "Planning")
    job.delete()
    return {
        "method": method_word(plan.method),
        "total_profit": plan.total_profit,
        "upper_bound": plan.upper_bound,
        "solve_seconds": plan.solve_duration,
    }


@app.command(cls=options.FileCommand)
def cost(
    context: typer.Context,
    sources: Annotated[
        list[str] | None,
        argument(
            "LINK PROVIDERS",
            "LINK has a cost for each file; leave it out with --series. "
            "PROVIDERS has name,price,max_lease,required_start,required_end.",
        ),
    ] = None,
    series: Annotated[str | None, text("PATH/NAME", "Take the link's costs from this.")] = None,
    start: Annotated[int | None, text("N", "The first cell of --series.")] = None,
    end: Annotated[int | None, text("N", "The cell of --series after the last.")] = None,
    cell_scale: Annotated[int | None, text("N", "2 if the cells count cents, and so on.")] = None,
    no_wait: NoWait = False,
    timeout: Timeout = None,
    csv: Csv = None,
    plot: Plot = None,
    request_id: RequestId = None,
) -> None:
    """Choose the leases that send every file most cheaply.

    \b
    Examples:
      lanebook plan cost link.csv providers.csv --plot leases.svg
      lanebook plan cost providers.csv --series backbone/price --cell-scale 2
    """
    session = session_of(context)
    exports = _checked_exports(session, csv, plot, timeout, no_wait)
    names = list(sources or ())
    if len(names) not in ((1, 2) if series is None else (0, 1)):
        raise ValueError("give a LINK file or --series, and then a PROVIDERS file")
    link = None
    if series is None:
        forbid("without --series", start=start, end=end, cell_scale=cell_scale)
        link = inputs.read(session, files.read_link_costs, names.pop(0))
    offers = inputs.read(session, files.read_providers, names[0]) if names else None
    money = {"link_costs": link and link.costs, "providers": offers and offers.prices}
    given = {field: column for field, column in money.items() if column}
    units, scale = files.common_scale(*given.values())
    amounts = {
        field: lanebook.Amounts(each, scale) for field, each in zip(given, units, strict=True)
    }
    costs = (
        _series_costs(series, start, end, cell_scale)
        if series is not None
        else amounts["link_costs"]
    )
    providers = None
    if offers:
        windows = offers.max_leases, offers.required_starts, offers.required_ends
        providers = lanebook.Providers(amounts["providers"], *windows, offers.names)
    with _rows_named({field: (column.source, column.rows) for field, column in given.items()}):
        job = session.client.submit_cost_plan(costs, providers, request_id=request_id)
    if no_wait:
        session.output.line(status_record(job.status()), job.name)
    else:
        show_plan(session, wait_for(job, timeout), exports, amounts.get("link_costs"))


def _series_costs(
    series: str, start: int | None, end: int | None, cell_scale: int | None
) -> lanebook.SeriesCosts:
    match series.split("/"):
        case [path, name] | ["paths", path, "series", name] if path and name:
            return lanebook.SeriesCosts(
                path, name, start=start or 0, end=end, cell_scale=cell_scale or 0
            )
    raise ValueError(f"--series must look like PATH/NAME, not {series!r}")


@app.command()
def apply(context: typer.Context, job: JobName) -> None:
    """Book a finished plan on all its live paths, or none.

    Applying it again books nothing.
    """
    session = session_of(context)
    try:
        booked = session.client.apply_plan(job)
    except lanebook.Refused as error:
        records.show_decision(session.output, records.decision_record(None, error.refusal))
        raise typer.Exit(1) from None
    listed = (records.reservation_record(each) | {"replayed": each.replayed} for each in booked)
    session.output.many(listed, records.RESERVATION_COLUMNS, "the plan sends nothing")
    if any(each.replayed for each in booked):
        note("this plan was applied before; nothing new was booked")
