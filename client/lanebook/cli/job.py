"""`lanebook job`: the handles of plans."""

from __future__ import annotations

from typing import Annotated, TypeVar

import typer

import lanebook
from lanebook.cli import options
from lanebook.cli.options import Csv, JobName, Plot
from lanebook.cli.output import Column, Record, note, progress, to_the_second
from lanebook.cli.plan_view import Exports, Lists, show_plan
from lanebook.cli.session import session_of

app = typer.Typer(no_args_is_help=True, name="job", help="Follow, cancel and delete planning jobs.")

Plan = TypeVar("Plan", bound="lanebook.ProfitPlan | lanebook.CostPlan")
Timeout = Annotated[str | None, options.text("DURATION", "Stop waiting after this long.")]
_STATES = ("queued", "running", "succeeded", "failed", "cancelled")
_COLUMNS = (
    Column("Job", "name"),
    Column("Kind", "kind"),
    Column("State", "state"),
    Column("Progress", "progress", "{:.0%}".format, right=True),
    Column("Submitted", "create_time", to_the_second),
    Column("Ended", "end_time", to_the_second),
    Column("Owner", "owner"),
    Column("Error", "error"),
)


def status_record(status: lanebook.JobStatus) -> Record:
    return {
        "name": status.name,
        "id": status.id,
        "kind": status.kind.name,
        "state": status.state.name,
        "done": status.done,
        "progress": status.progress,
        "attempts": status.attempts,
        "owner": status.owner,
        "error": status.error,
        "create_time": status.created,
        "start_time": status.started,
        "end_time": status.ended,
        "expire_time": status.expires,
    }


def wait_for(job: lanebook.Job[Plan], timeout: str | None, label: str = "Planning") -> Plan:
    try:
        with progress(label) as show:

            def report(status: lanebook.JobStatus) -> None:
                waiting = status.state is lanebook.JobState.QUEUED
                show("Waiting for a worker" if waiting else label, status.progress)

            return job.result(timeout, on_progress=report)
    except (KeyboardInterrupt, lanebook.DeadlineExceeded, lanebook.Unavailable):
        note(f"the job goes on: `lanebook job wait {job.id}`, or `lanebook job cancel {job.id}`")
        raise


@app.command()
def get(context: typer.Context, job: JobName) -> None:
    """Show a job's state and progress."""
    session = session_of(context)
    columns = (
        *_COLUMNS,
        Column("Attempts", "attempts"),
        Column("Kept until", "expire_time", to_the_second),
    )
    session.output.one(status_record(session.client.job(job).status()), columns)


@app.command()
def wait(
    context: typer.Context,
    job: JobName,
    timeout: Timeout = None,
    csv: Csv = None,
    plot: Plot = None,
    lists: Lists = None,
) -> None:
    """Wait for a job, and print its plan.

    \b
    Example:
      lanebook job wait $(lanebook plan profit files.csv paths.csv --no-wait) --plot plan.png
    """
    session = session_of(context)
    exports = Exports(csv, plot, lists)
    exports.check(session)
    show_plan(session, wait_for(session.client.job(job), timeout), exports)


@app.command()
def cancel(context: typer.Context, job: JobName) -> None:
    """Stop a job, unless it has ended."""
    session = session_of(context)
    handle = session.client.job(job)
    handle.cancel()
    status = handle.status()
    session.output.one(status_record(status), _COLUMNS)
    if status.done and status.state is not lanebook.JobState.CANCELLED:
        note("the job had already ended, so nothing was cancelled")


@app.command("list")
def list_jobs(
    context: typer.Context,
    state: Annotated[str | None, options.choice(_STATES, "Only jobs in this state")] = None,
) -> None:
    """List the jobs."""
    session = session_of(context)
    found = map(status_record, session.client.list_jobs(state=state))
    session.output.many(found, _COLUMNS, "there are no such jobs")


@app.command()
def delete(context: typer.Context, job: JobName) -> None:
    """Forget a job and its plan."""
    session = session_of(context)
    handle = session.client.job(job)
    handle.delete()
    session.output.line({"name": handle.name, "deleted": True}, f"Deleted {handle.name}")
