"""The services that each namespace has of its own. Add one here and in `access/roles.py`."""

from collections.abc import Callable
from typing import NamedTuple

from lanebook_server.api.operations import OperationsServicer
from lanebook_server.api.outages import OutageServicer
from lanebook_server.api.paths import PathServicer
from lanebook_server.api.plans import PlanServicer
from lanebook_server.api.quotas import QuotaServicer
from lanebook_server.api.recurrences import RecurrenceServicer
from lanebook_server.api.reservations import ReservationServicer
from lanebook_server.api.series import SeriesServicer
from lanebook_server.booking import Broker
from lanebook_server.calls.limits import Limits
from lanebook_server.journal import Journal
from lanebook_server.recurrences import RecurrenceCatalog
from lanebook_server.series import SeriesCatalog
from lanebook_workers.jobs import JobQueue


class Parts(NamedTuple):
    """What one namespace's servicers are made from."""

    journal: Journal
    broker: Broker
    catalog: SeriesCatalog
    recurrences: RecurrenceCatalog
    queue: JobQueue
    limits: Limits


SERVICERS: dict[str, Callable[[Parts], object]] = {
    "lanebook.v1.PathService": lambda p: PathServicer(p.broker),
    "lanebook.v1.ReservationService": lambda p: ReservationServicer(p.broker, p.journal, p.limits),
    "lanebook.v1.OutageService": lambda p: OutageServicer(p.broker),
    "lanebook.v1.RecurrenceService": lambda p: RecurrenceServicer(p.recurrences, p.limits),
    "lanebook.v1.QuotaService": lambda p: QuotaServicer(p.broker),
    "lanebook.v1.SeriesService": lambda p: SeriesServicer(p.catalog, p.limits),
    "lanebook.v1.PlanService": lambda p: PlanServicer(p.queue, p.broker, p.catalog, p.limits),
    "google.longrunning.Operations": lambda p: OperationsServicer(p.queue),
}
