// The types that the page's JSDoc uses. Messages come from the protos, so tsc notices a change there.

import type * as operations from "./gen/google/longrunning/operations_pb.js";
import type * as callers from "./gen/lanebook/v1/callers_pb.js";
import type * as namespaces from "./gen/lanebook/v1/namespaces_pb.js";
import type * as outages from "./gen/lanebook/v1/outages_pb.js";
import type * as paths from "./gen/lanebook/v1/paths_pb.js";
import type * as plans from "./gen/lanebook/v1/plans_pb.js";
import type * as quotas from "./gen/lanebook/v1/quotas_pb.js";
import type * as recurrences from "./gen/lanebook/v1/recurrences_pb.js";
import type * as reservations from "./gen/lanebook/v1/reservations_pb.js";

/** A message in which the server always sets the fields `K`. */
type With<T, K extends keyof T> = T & Required<Pick<T, K>>;
/** A message some of whose fields have the narrower types of `U`. */
type Narrow<T, U extends Partial<Record<keyof T, unknown>>> = Omit<T, keyof U> & U;

type Decision = Narrow<reservations.ReserveResponseJson, { reservation?: Reservation }>;

declare global {
  type Caller = callers.CallerJson;
  type Path = With<paths.PathJson, "name">;
  type PathLoad = Narrow<
    paths.PathLoadJson,
    { path: string; partLoads: number[]; meanLoad?: number; peakLoad?: number }
  >;
  type Impact = paths.ImpactJson;
  type Outage = With<outages.OutageJson, "name" | "paths">;
  type Reservation = With<reservations.ReservationJson, "name" | "paths">;
  type RateStep = reservations.RateStepJson;
  type ReserveRequest = reservations.ReserveRequestJson;
  type ReserveResponse = Decision;
  type Refusal = reservations.RefusalJson;
  type Shortfall = reservations.ShortfallJson;
  type Occurrence = reservations.OccurrenceJson;
  type Quota = quotas.QuotaJson;
  type UsageRow = quotas.UsageRowJson;
  type ProfitPlan = plans.ProfitPlanJson;
  type PlannedPath = plans.PlannedPathJson;
  type CostPlan = plans.CostPlanJson;
  type Job = Narrow<
    operations.OperationJson,
    {
      name: string;
      metadata: Narrow<plans.JobMetadataJson, { progress?: number }>;
      response?: ProfitPlan & CostPlan;
    }
  >;

  /** The request and the reply of each call that the page makes. */
  interface Rpcs {
    "CallerService/GetCaller": [callers.GetCallerRequestJson, Caller];
    "NamespaceService/ListNamespaces": [
      namespaces.ListNamespacesRequestJson,
      { namespaces?: With<namespaces.NamespaceJson, "name">[] },
    ];
    "PathService/GetPath": [paths.GetPathRequestJson, Path];
    "PathService/ListPaths": [paths.ListPathsRequestJson, { paths?: Path[] }];
    "PathService/GetCapacityProfile": [
      paths.GetCapacityProfileRequestJson,
      paths.CapacityProfileJson,
    ];
    "PathService/SummarizeLoad": [
      paths.SummarizeLoadRequestJson,
      Narrow<paths.LoadSummaryJson, { paths?: PathLoad[] }>,
    ];
    "ReservationService/Reserve": [ReserveRequest, Decision];
    "ReservationService/GetReservation": [reservations.GetReservationRequestJson, Reservation];
    "ReservationService/ListReservations": [
      reservations.ListReservationsRequestJson,
      { reservations?: Reservation[] },
    ];
    "ReservationService/ModifyReservation": [reservations.ModifyReservationRequestJson, Decision];
    "ReservationService/CommitReservation": [
      reservations.CommitReservationRequestJson,
      Reservation,
    ];
    "ReservationService/CancelReservation": [
      reservations.CancelReservationRequestJson,
      Reservation,
    ];
    "ReservationService/Watch": [reservations.WatchRequestJson, reservations.WatchResponseJson];
    "RecurrenceService/CreateRecurrence": [
      recurrences.CreateRecurrenceRequestJson,
      recurrences.CreateRecurrenceResponseJson,
    ];
    "OutageService/CreateOutages": [
      outages.CreateOutagesRequestJson,
      outages.CreateOutagesResponseJson,
    ];
    "OutageService/ListOutages": [outages.ListOutagesRequestJson, { outages?: Outage[] }];
    "OutageService/DeleteOutage": [outages.DeleteOutageRequestJson, paths.ImpactsJson];
    "QuotaService/ListQuotas": [quotas.ListQuotasRequestJson, quotas.ListQuotasResponseJson];
    "QuotaService/GetUsage": [quotas.GetUsageRequestJson, quotas.UsageJson];
    "PlanService/ReadCostSchedule": [plans.ReadCostScheduleRequestJson, plans.CostScheduleJson];
    "PlanService/ApplyProfitPlan": [
      plans.ApplyProfitPlanRequestJson,
      Narrow<plans.ApplyProfitPlanResponseJson, { reservations?: Reservation[] }>,
    ];
    "Operations/GetOperation": [operations.GetOperationRequestJson, Job];
    "Operations/ListOperations": [operations.ListOperationsRequestJson, { operations?: Job[] }];
    "Operations/CancelOperation": [operations.CancelOperationRequestJson, object];
  }

  /** A half-open range. Times are in milliseconds since the Unix epoch. */
  type Span = { start: number; end: number };
  /** Rates here are bit/s as doubles, which serve only for drawing. */
  type Step = Span & { rate: number };
  type LoadStep = Span & { capacity: number; booked: number };
  type Scale = (value: number) => number;
  type Child = Node | string | false | undefined | Child[];
  type Columns<T> = Record<string, (item: T) => Child>;

  interface View {
    title: string;
    element: HTMLElement;
    /** Reads from the server, and draws. */
    refresh?: () => Promise<void>;
    /** How long to go without a refresh while the watch is silent. */
    refreshMs?: () => number;
  }
}
