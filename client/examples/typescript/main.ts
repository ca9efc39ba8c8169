// Books, previews an outage, and plans, on the server at $LANEBOOK_ADDRESS or the usual port.

import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { anyUnpack } from "@bufbuild/protobuf/wkt";
import { ConnectError, createClient, type Interceptor } from "@connectrpc/connect";
import { createGrpcTransport } from "@connectrpc/connect-node";
import { Operations } from "./gen/google/longrunning/operations_pb.js";
import { BadRequestSchema } from "./gen/google/rpc/error_details_pb.js";
import { OutageService } from "./gen/lanebook/v1/outages_pb.js";
import { PathService } from "./gen/lanebook/v1/paths_pb.js";
import { PlanService, ProfitPlanSchema } from "./gen/lanebook/v1/plans_pb.js";
import { ReservationService } from "./gen/lanebook/v1/reservations_pb.js";

// Every int64 is a bigint. A number would round this to 2^53.
const LARGE = 2n ** 53n + 1n;
const HOUR = 3600n;
const TB = 10n ** 12n;

const authorize: Interceptor = (next) => (request) => {
  const token = process.env.LANEBOOK_TOKEN;
  if (token) request.header.set("authorization", `Bearer ${token}`);
  return next(request);
};
const transport = createGrpcTransport({
  baseUrl: `http://${process.env.LANEBOOK_ADDRESS || "127.0.0.1:50051"}`,
  defaultTimeoutMs: 60_000,
  interceptors: [authorize],
});

async function book(path: string) {
  const reservations = createClient(ReservationService, transport);
  const start = (BigInt(Date.now()) / 1000n / HOUR + 2n) * HOUR;
  const reserve = (rateBps: bigint) =>
    reservations.reserve({
      reservationId: randomUUID(), // Sending this same request again would book nothing more.
      paths: [path],
      demand: {
        case: "fixed",
        value: { rateBps, startTime: { seconds: start }, endTime: { seconds: start + HOUR } },
      },
    });

  // The second does not fit. A refusal is an answer, and says when the request would.
  for (let i = 0; i < 2; i++) {
    const { outcome } = await reserve(LARGE);
    if (outcome.case === "reservation") {
      console.log(`booked ${outcome.value.rateBps} bit/s`);
    } else if (outcome.case === "refusal") {
      const { shortfalls, earliestStartTime } = outcome.value;
      const wait = earliestStartTime!.seconds - start;
      console.log(`refused: ${shortfalls[0].shortfallBps} bit/s short, fits ${wait} s later`);
    }
  }

  // A dry run of an outage says who would be affected, and changes nothing.
  const { impacts } = await createClient(OutageService, transport).createOutages({
    outages: [{ paths: [path], startTime: { seconds: start }, endTime: { seconds: start + 600n } }],
    dryRun: true,
  });
  for (const { rateBps } of impacts) console.log(`an outage would take ${rateBps} bit/s`);

  // A malformed request is an error, whose details name the field.
  try {
    await reserve(-1n);
  } catch (error) {
    const [bad] = ConnectError.from(error).findDetails(BadRequestSchema);
    if (!bad) throw error;
    console.log(`invalid: ${bad.fieldViolations[0].field}`);
  }
}

async function plan() {
  let job = await createClient(PlanService, transport).submitProfitPlan({
    requestId: randomUUID(),
    files: {
      names: ["detector", "survey", "genome"],
      sizesBytes: [4n * TB, 2n * TB, 2n * TB],
      profits: [LARGE + 1n, LARGE, 2n],
    },
    paths: { case: "capacities", value: { capacitiesBytes: [4n * TB] } },
  });
  const operations = createClient(Operations, transport);
  while (!job.done) {
    await sleep(50);
    job = await operations.getOperation({ name: job.name });
  }
  if (job.result.case !== "response") throw new Error(job.result.value?.message);

  const { totalProfit, schedule } = anyUnpack(job.result.value, ProfitPlanSchema)!;
  console.log(`profit ${totalProfit} without ${schedule!.rejectedFileNames[0]}`);
}

const paths = createClient(PathService, transport);
const { name } = await paths.createPath({
  pathId: `example-${randomUUID()}`,
  path: { capacityBps: LARGE + 2n },
});
try {
  await book(name);
} finally {
  await paths.deletePath({ name, force: true });
}
await plan();
