"""`lanebook plan`: the two planners."""

from __future__ import annotations

from functools import partial
from typing import Annotated

import typer

import lanebook
from lanebook._units import parse_duration
from lanebook.cli import failures, inputs, options, records
from lanebook.cli.deferred import files
from lanebook.cli.job import Timeout, status_record, wait_for
from lanebook.cli.options import Csv, JobName, Plot, RequestId, argument, forbid, switch, text
from lanebook.cli.output import Column, Record, note
from lanebook.cli.plan_input import LiveOptions, ProfitProblem, read_offer, read_paths, rows_named
from lanebook.cli.plan_options import Value, Weights
from lanebook.cli.plan_view import Exports, Lists, method_word, show_plan, solve_time
from lanebook.cli.session import Session, session_of

app = typer.Typer(
    no_args_is_help=True, name="plan", help="Plan transfers for the most profit, or the least cost."
)

FilesFile = Annotated[
    str,
    argument(
        "FILES",
        "A folder, an rclone remote, a table of name,size and perhaps profit, or the output of du, "
        "find -printf, rclone lsjson or aws s3 ls.",
    ),
]
PathsFile = Annotated[str | None, argument("PATHS", "name,capacity, where a capacity is a size")]
Live = Annotated[list[str] | None, text("PATH", "A path of the server; may be repeated.", "--path")]
FromNode = Annotated[str | None, text("NODE", "Use routes from here that share no link.", "--from")]
ToNode = Annotated[str | None, text("NODE", "Where those routes lead.", "--to")]
WindowStart = Annotated[str | None, text("TIME", "The start of the window on live paths; now.")]
WindowEnd = Annotated[
    str | None, text("TIME", "The end of the window on live paths.", "--end", "--deadline")
]
MaxRate = Annotated[str | None, text("RATE", "The highest rate to use on each live path.")]
ConstantRate = Annotated[
    bool, switch("--constant-rate", "Use only the rate that is free throughout the window.")
]
AtOnce = Annotated[bool, switch("--at-once", "Start in the slot under way, not at the next.")]
SizeUnit = Annotated[str | None, text("UNIT", "What a listing's sizes count, such as KiB.")]
Round = Annotated[
    int | None,
    typer.Option("--round", metavar="N", min=0, max=18, help="Round money to N decimal places."),
]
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


def _checked_exports(
    session: Session, exports: Exports, timeout: str | None, no_wait: bool
) -> Exports:
    if no_wait:
        forbid(
            "with --no-wait; give it to `lanebook job wait`", **exports._asdict(), timeout=timeout
        )
    elif timeout is not None:
        parse_duration(timeout)  # A bad one must not leave a job behind.
    exports.check(session)
    return exports


@app.command(cls=options.FileCommand)
def profit(
    context: typer.Context,
    files_file: FilesFile,
    paths_file: PathsFile = None,
    live: Live = None,
    from_node: FromNode = None,
    to_node: ToNode = None,
    start: WindowStart = None,
    end: WindowEnd = None,
    max_rate: MaxRate = None,
    constant_rate: ConstantRate = False,
    at_once: AtOnce = False,
    value: Value = None,
    weights: Weights = None,
    size_unit: SizeUnit = None,
    places: Round = None,
    method: Annotated[
        str | None, options.choice(options.METHODS, "Exact-divisible or general by default; one of")
    ] = None,
    time_limit: TimeLimit = None,
    no_wait: NoWait = False,
    timeout: Timeout = None,
    csv: Csv = None,
    plot: Plot = None,
    lists: Lists = None,
    request_id: RequestId = None,
) -> None:
    """Choose the files, and paths, that earn the most.

    A plan for live paths has clock times, and `lanebook plan apply` books it.

    \b
    Examples:
      lanebook plan profit files.csv paths.csv --plot plan.png
      lanebook plan profit files.csv --path north --path south --start +1h --end +9h
      lanebook plan profit /srv/backups --path north --end 06:00 --weight '*.db=10' --lists out
      lanebook plan profit /srv/backups --from berlin --to geneva --end 06:00
    """
    session = session_of(context)
    exports = _checked_exports(session, Exports(csv, plot, lists), timeout, no_wait)
    chosen = LiveOptions(live, from_node, to_node, start, end, max_rate, constant_rate, at_once)
    paths = read_paths(session, paths_file, chosen)
    reading = files.FileOptions(value, weights or (), size_unit, places)
    problem = ProfitProblem(read_offer(session, files_file, reading), paths)
    job = problem.submit(session, method, time_limit, request_id)
    if no_wait:
        session.output.line(status_record(job.status()), job.name)
        return
    show_plan(session, wait_for(job, timeout), exports)
    if isinstance(paths, lanebook.LivePaths):
        note(f"book it with `lanebook plan apply {job.id}`")


@app.command(cls=options.FileCommand)
def compare(
    context: typer.Context,
    files_file: FilesFile,
    paths_file: PathsFile = None,
    live: Live = None,
    from_node: FromNode = None,
    to_node: ToNode = None,
    start: WindowStart = None,
    end: WindowEnd = None,
    max_rate: MaxRate = None,
    constant_rate: ConstantRate = False,
    at_once: AtOnce = False,
    value: Value = None,
    weights: Weights = None,
    size_unit: SizeUnit = None,
    places: Round = None,
    time_limit: TimeLimit = None,
) -> None:
    """Set every profit method's result side by side.

    The gap is to the least upper bound that any method found.

    \b
    Example:
      lanebook plan compare files.csv paths.csv
    """
    session = session_of(context)
    chosen = LiveOptions(live, from_node, to_node, start, end, max_rate, constant_rate, at_once)
    paths = read_paths(session, paths_file, chosen)
    reading = files.FileOptions(value, weights or (), size_unit, places)
    problem = ProfitProblem(read_offer(session, files_file, reading), paths)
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
    session: Session, problem: ProfitProblem, method: str | None, time_limit: str | None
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
    places: Round = None,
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
    exports = _checked_exports(session, Exports(csv, plot), timeout, no_wait)
    names = list(sources or ())
    if len(names) not in ((1, 2) if series is None else (0, 1)):
        raise ValueError("give a LINK file or --series, and then a PROVIDERS file")
    link = None
    if series is None:
        forbid("without --series", start=start, end=end, cell_scale=cell_scale)
        link = inputs.read(session, partial(files.read_link_costs, places=places), names.pop(0))
    offers = (
        inputs.read(session, partial(files.read_providers, places=places), names[0])
        if names
        else None
    )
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
    with rows_named({field: (column.source, column.rows) for field, column in given.items()}):
        job = session.client.submit_cost_plan(
            costs, providers, round_to=places, request_id=request_id
        )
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
