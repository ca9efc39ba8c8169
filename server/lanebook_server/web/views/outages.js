// The outages on record and, for an admin, a form that shows who a new one would affect.

import { parameter } from "../address.js";
import { listOutages, listPaths, readLoad, spanOf } from "../api/calendar.js";
import { call, idOf, newId } from "../api/calls.js";
import { readAgain, refresher } from "../api/changes.js";
import { may } from "../api/session.js";
import { timeline } from "../charts/timeline.js";
import { counted, formatRate } from "../values/amounts.js";
import { lastWord } from "../values/labels.js";
import { DAY, editableTime, formatSpan, HOUR, lengthOf, timestamp } from "../values/times.js";
import { form, outcome } from "../widgets/actions.js";
import { impactTable } from "../widgets/decisions.js";
import { button, card, fill, h, quiet, row } from "../widgets/elements.js";
import { rateField, repeated, suggestions, textField, timeField } from "../widgets/fields.js";
import { badge, notice } from "../widgets/notices.js";
import { pathLink, pathLinks, tableOf } from "../widgets/tables.js";
import { around } from "./zoom.js";

/** @param {{impacts?: Impact[], impactCount?: string}} answer */
function whoIsAffected({ impacts = [], impactCount }) {
  if (!impactCount) return "No reservation is affected.";
  const kinds = Map.groupBy(impacts, (impact) => lastWord(impact.kind));
  const counts = Array.from(kinds, ([kind, some]) => `${some.length} ${kind}`).join(", ");
  const among = impacts.length < Number(impactCount) ? ` among the newest ${impacts.length}` : "";
  return `It affects ${counted(impactCount, "reservation")}: ${counts}${among}.`;
}

function planner() {
  const pathIds = suggestions();
  const paths = repeated("path", (index) =>
    textField("Path", { list: pathIds.id, value: index ? "" : parameter("path") }),
  );
  const start = timeField("Start", { placeholder: "now" });
  const end = timeField("End", { placeholder: "e.g. +2h" }, start.peek);
  const capacity = rateField("Capacity meanwhile", { placeholder: "none" });
  const reason = textField("Reason", { placeholder: "e.g. fibre splice" });
  const result = outcome(quiet("Preview lists the reservations that would move or lose rate."));
  const chart = timeline({ onDrag: pick });
  const picture = h("div");
  /** @type {Path[]} */
  let known = [];
  const firstPath = () => known.find((path) => idOf(path.name) === paths.items()[0]?.peek());

  /** @param {Span} span */
  function pick(span) {
    const slot = lengthOf(firstPath()?.slotDuration) || 1000;
    start.set(editableTime(Math.floor(span.start / slot) * slot));
    end.set(editableTime(Math.ceil(span.end / slot) * slot));
    result.clear();
    readAgain();
  }

  async function preview() {
    const names = paths.items().map((path) => `paths/${path.required()}`);
    const startTime = start.optional();
    const outage = {
      paths: names,
      startTime: startTime === undefined ? undefined : timestamp(startTime),
      endTime: timestamp(end.required()),
      capacityBps: capacity.optional(),
      reason: reason.optional(),
    };
    const request = { outages: [outage], requestId: newId() };
    async function confirm() {
      const answer = await call("OutageService/CreateOutages", request);
      return [
        notice("good", "The outage is planned", whoIsAffected(answer)),
        impactTable(answer.impacts),
      ];
    }
    const trial = await call("OutageService/CreateOutages", { outages: [outage], dryRun: true });
    return [
      notice("note", whoIsAffected(trial), "Nothing has changed yet."),
      row(result.confirmButton("Confirm outage", confirm, "danger")),
      impactTable(trial.impacts),
    ];
  }

  async function read() {
    const all = await listPaths();
    if (all.length !== known.length) pathIds.set(all.map((path) => idOf(path.name)));
    known = all;
    const path = firstPath();
    if (!path) return undefined;
    const hour = Date.now() - (Date.now() % HOUR);
    const draft = { start: start.peek() ?? Date.now(), end: end.peek() ?? 0 };
    const isLater = draft.end > hour + 3 * DAY && draft.start < hour + lengthOf(path.horizon);
    const span =
      isLater && draft.start < draft.end ? around(draft) : { start: hour, end: hour + 3 * DAY };
    const [load, outages] = await Promise.all([readLoad(path.name, span), listOutages(path.name)]);
    if (draft.start < draft.end) {
      const times = { startTime: timestamp(draft.start), endTime: timestamp(draft.end) };
      outages.unshift({ name: "", paths: [], reason: "This outage", ...times });
    }
    return { name: path.name, span, load, outages };
  }

  /** @param {Awaited<ReturnType<typeof read>>} calendar */
  function draw(calendar) {
    if (!calendar) return fill(picture, quiet("Name a path to see its calendar."));
    const hint = h("span", { class: "quiet" }, "Drag over the chart to pick a range.");
    fill(picture, row(h("h3", {}, pathLink(calendar.name)), hint), chart.element);
    chart.draw(calendar);
  }

  const times = h("div", { class: "side-by-side" }, start.element, end.element);
  const controls = [paths.element, times, capacity.element, reason.element, pathIds.element];
  const request = form("Preview", () => result.preview(preview), controls);
  request.addEventListener("input", result.clear);
  request.addEventListener("change", readAgain);
  const element = h(
    "div",
    { class: "with-form" },
    card("Plan an outage", undefined, request),
    card("Who is affected", undefined, h("div", { class: "stack" }, picture, result.element)),
  );
  return { element, refresh: refresher(read, draw) };
}

/** @param {Outage} outage */
function stateOf(outage) {
  const { start, end } = spanOf(outage);
  return end <= Date.now() ? "ended" : start <= Date.now() ? "ongoing" : "planned";
}

function register() {
  const list = h("div");
  const result = outcome();

  /** @param {Outage} outage */
  async function previewDeletion(outage) {
    const request = { name: outage.name, requestId: newId() };
    async function confirm() {
      const answer = await call("OutageService/DeleteOutage", request);
      return [
        notice("good", "The outage is deleted", whoIsAffected(answer)),
        impactTable(answer.impacts),
      ];
    }
    const trial = await call("OutageService/DeleteOutage", { name: outage.name, dryRun: true });
    return [
      notice("note", `Delete the outage of ${formatSpan(spanOf(outage))}?`, whoIsAffected(trial)),
      row(result.confirmButton("Delete it", confirm, "danger"), button("Keep it", result.clear)),
      impactTable(trial.impacts),
    ];
  }

  /** @type {Columns<Outage>} */
  const columns = {
    When: (outage) => formatSpan(spanOf(outage)),
    State: (outage) => badge(stateOf(outage)),
    Paths(outage) {
      const { start, end } = around(spanOf(outage));
      return pathLinks(outage.paths, { from: timestamp(start), to: timestamp(end) });
    },
    ">Capacity meanwhile": (outage) =>
      outage.capacityBps ? formatRate(outage.capacityBps) : "none",
    Reason: (outage) => outage.reason,
    Name: (outage) => idOf(outage.name),
  };
  if (may("admin")) {
    columns[">"] = (outage) =>
      button("Delete…", () => result.preview(() => previewDeletion(outage)), {
        "aria-label": `Delete ${idOf(outage.name)}`,
      });
  }
  const table = tableOf(columns);

  async function read() {
    const outages = (await listOutages()).map((outage) => ({ ...outage, state: stateOf(outage) }));
    return outages.sort((a, b) => Number(a.state === "ended") - Number(b.state === "ended"));
  }

  return {
    element: card("On record", undefined, list, result.element),
    refresh: refresher(read, (outages) =>
      fill(list, outages.length ? table(outages) : quiet("No outage is planned.")),
    ),
  };
}

/** @returns {View} */
export function outagesView() {
  const parts = may("admin") ? [planner(), register()] : [register()];
  return {
    title: "Outages",
    element: h(
      "div",
      { class: "stack" },
      h("h1", {}, "Outages"),
      parts.map((part) => part.element),
    ),
    async refresh() {
      await Promise.all(parts.map((part) => part.refresh()));
    },
  };
}
