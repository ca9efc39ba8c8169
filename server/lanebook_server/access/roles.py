"""The least role of every RPC. A server does not start with an RPC that is missing here."""

from lanebook_server.calls.caller import Role

READER, USER, ADMIN = Role.READER, Role.USER, Role.ADMIN

# None is open to all: probes carry no token.
LEAST_ROLES: dict[str, dict[str, Role | None]] = {
    "lanebook.v1.PathService": {
        "CreatePath": ADMIN,
        "BatchCreatePaths": ADMIN,
        "GetPath": READER,
        "ListPaths": READER,
        "DeletePath": ADMIN,
        "SetCapacity": ADMIN,
        "UpdatePath": ADMIN,
        "SetTimetable": ADMIN,
        "SummarizeLoad": READER,
        "GetFreeCapacity": READER,
        "GetCapacityProfile": READER,
    },
    "lanebook.v1.ReservationService": {
        "Reserve": USER,
        "BatchReserve": USER,
        "BulkReserve": USER,
        "StreamReserve": USER,
        "GetReservation": READER,
        "ListReservations": READER,
        "CommitReservation": USER,
        "AbortReservation": USER,
        "ModifyReservation": USER,
        "CancelReservation": USER,
        "AdvanceReservations": ADMIN,
        "Watch": READER,
    },
    "lanebook.v1.OutageService": {
        "CreateOutages": ADMIN,
        "ListOutages": READER,
        "DeleteOutage": ADMIN,
    },
    "lanebook.v1.RecurrenceService": {
        "CreateRecurrence": USER,
        "GetRecurrence": READER,
        "ListRecurrences": READER,
        "CancelRecurrence": USER,
    },
    "lanebook.v1.QuotaService": {
        "SetQuota": ADMIN,
        "ListQuotas": READER,
        "DeleteQuota": ADMIN,
        "GetUsage": READER,
    },
    "lanebook.v1.SeriesService": {
        "CreateSeries": ADMIN,
        "GetSeries": READER,
        "ListSeries": READER,
        "DeleteSeries": ADMIN,
        "ExtendSeries": USER,
        "ReadSeries": READER,
        "SummarizeSeries": READER,
        # These two carry queries as well; the servicer requires USER for an update.
        "ApplyOperation": READER,
        "BatchApplyOperations": READER,
    },
    "lanebook.v1.PlanService": {
        "SubmitProfitPlan": USER,
        "SubmitCostPlan": USER,
        "ReadProfitSchedule": READER,
        "ReadCostSchedule": READER,
        "ApplyProfitPlan": USER,
        "FindDisjointRoutes": READER,
    },
    "google.longrunning.Operations": {
        "GetOperation": READER,
        "ListOperations": READER,
        "WaitOperation": READER,
        "CancelOperation": USER,
        "DeleteOperation": USER,
    },
    "lanebook.v1.NamespaceService": {
        "CreateNamespace": ADMIN,
        "GetNamespace": READER,
        "ListNamespaces": READER,
        "DeleteNamespace": ADMIN,
    },
    "lanebook.v1.CallerService": {"GetCaller": READER},
    "grpc.reflection.v1.ServerReflection": {"ServerReflectionInfo": READER},
    "grpc.reflection.v1alpha.ServerReflection": {"ServerReflectionInfo": READER},
    "grpc.health.v1.Health": {"Check": None, "List": None, "Watch": None},
}
