// One job: its progress, then its plan, which can be booked if it is for live paths.

import { parameter } from "../address.js";
import { spanOf } from "../api/calendar.js";
import { call, stream } from "../api/calls.js";
import { refresher } from "../api/changes.js";
import { may } from "../api/session.js";
import { counted, formatRate } from "../values/amounts.js";
import { formatSpan } from "../values/times.js";
import { outcome } from "../widgets/actions.js";
import { button, card, fill, h, quiet, row } from "../widgets/elements.js";
import { badge, notice } from "../widgets/notices.js";
import { meter, pathLinks, reservationLink, tableOf } from "../widgets/tables.js";
import { costReport } from "./plan-cost.js";
import { profitReport } from "./plan-profit.js";

/** @param {string} name */
async function read(name) {
  const job = await call("Operations/GetOperation", { name });
  if (job.metadata.kind === "JOB_KIND_COST" && job.response && !job.response.schedule) {
    // A long schedule comes in parts, of which the first is plenty for a picture.
    for await (const part of stream("PlanService/ReadCostSchedule", { name })) {
      job.response.schedule = part;
      break;
    }
  }
  return job;
}

/** @param {string} name */
async function apply(name) {
  const { reservations = [], replayed } = await call("PlanService/ApplyProfitPlan", { name });
  /** @type {Columns<Reservation>} */
  const columns = {
    Reservation: reservationLink,
    State: (one) => badge(one.state),
    Paths: (one) => pathLinks(one.paths),
    When: (one) => formatSpan(spanOf(one)),
    ">Peak rate": (one) => formatRate(one.rateBps),
  };
  const title = replayed ? "The plan was applied before" : "The plan is booked";
  return [notice("good", title), tableOf(columns)(reservations)];
}

/** @returns {View} */
export function planView() {
  const id = parameter("id");
  const name = `operations/${id}`;
  const [state, tools, body] = [h("span"), row(), h("div", { class: "stack" })];
  const result = outcome();
  let isDone = false;

  async function cancel() {
    await call("Operations/CancelOperation", { name });
    return undefined;
  }

  /** @param {number} count */
  function askToApply(count) {
    result.show([
      notice("note", `Book this plan on ${counted(count, "path")}?`, "It books all or none."),
      row(
        result.confirmButton("Book it", () => apply(name)),
        button("Not now", result.clear),
      ),
    ]);
  }

  /** @param {Job} job */
  function draw({ done = false, metadata, error, response }) {
    isDone = done;
    const bookable =
      response?.paths?.filter(
        (path) => path.name?.startsWith("paths/") && path.startTime && path.usedBytes,
      ).length ?? 0;
    fill(state, badge(metadata.state));
    fill(
      tools,
      may("user") && !done && result.confirmButton("Cancel the job", cancel, "danger"),
      may("user") &&
        bookable > 0 &&
        button("Apply…", () => askToApply(bookable), { class: "primary" }),
    );
    fill(
      body,
      !done && card("Progress", undefined, meter(metadata.progress ?? 0)),
      error && notice("bad", "There is no plan", error.message),
      response && (metadata.kind === "JOB_KIND_COST" ? costReport : profitReport)(response),
    );
  }

  const heading = h("div", { class: "heading" }, row(h("h1", {}, "Plan"), quiet(id), state), tools);
  const refresh = refresher(() => read(name), draw);
  return {
    title: `Plan ${id}`,
    element: h("div", { class: "stack" }, heading, result.element, body),
    refresh: async () => (isDone ? undefined : refresh()),
    refreshMs: () => (isDone ? 15_000 : 1000),
  };
}
