// The parts of the broker's answers: refusals, reservations, and the effects on others.

import { spanOf } from "../api/calendar.js";
import { idOf } from "../api/calls.js";
import { counted, exactRate, exactSize, formatRate, formatSize } from "../values/amounts.js";
import { formatLabels } from "../values/labels.js";
import { formatDuration, formatSpan, formatTime, timeOf } from "../values/times.js";
import { h } from "./elements.js";
import { badge, notice } from "./notices.js";
import { facts, pathLink, pathLinks, tableOf } from "./tables.js";

/** @param {Refusal} refusal */
function quotaText({ quota }) {
  if (!quota?.limit) return undefined;
  const { limit, allowed = "0", left, path = "", time } = quota;
  if (limit === "max_priority") return `The quota allows a priority of ${allowed}.`;
  if (limit === "max_duration")
    return `The quota allows ${formatDuration(Number(allowed) * 1000)}.`;
  const when = time ? ` at ${formatTime(timeOf(time))}` : "";
  return `The quota allows ${formatRate(allowed)} on ${idOf(path)}, and ${formatRate(left)} of it is left${when}.`;
}

/** @param {Refusal} refusal @param {Child} [offer] @returns {Child} */
export function refusalReport(refusal, offer) {
  const { reason, shortfalls, shortfallBytes, message } = refusal;
  // The server's own message has its times in UTC, so the common reasons are worded here.
  const lacksRoom = reason === "REFUSAL_REASON_NO_CAPACITY" && shortfalls;
  const text = quotaText(refusal) ?? (lacksRoom ? "Too little capacity is free." : message);
  /** @type {Columns<Shortfall>} */
  const columns = {
    Path: (short) => pathLink(short.path ?? ""),
    "Tightest slot": (short) => formatSpan(spanOf(short)),
    ">Free": (short) => formatRate(short.freeBps),
    ">Short by": (short) => h("strong", {}, formatRate(short.shortfallBps)),
  };
  const missing = shortfallBytes && ` ${formatSize(shortfallBytes)} would not arrive in time.`;
  return [
    notice("bad", "Refused", text, missing),
    offer,
    shortfalls && tableOf(columns)(shortfalls),
  ];
}

/** @param {Impact} impact @returns {Child} */
function consequence(impact) {
  const after = spanOf({ startTime: impact.newStartTime, endTime: impact.newEndTime });
  if (impact.newPaths) return ["Now over ", pathLinks(impact.newPaths)];
  if (impact.kind === "IMPACT_KIND_MOVED") return `Now ${formatSpan(after)}`;
  const verb = impact.kind === "IMPACT_KIND_RESTORED" ? "Gets back" : "Loses";
  const short = impact.shortBytes ? `, and is ${formatSize(impact.shortBytes)} short` : "";
  return `${verb} up to ${formatRate(impact.rateBps)} (${formatSize(impact.sizeBytes)})${short}`;
}

/** @param {Impact[] | undefined} impacts */
export function impactTable(impacts) {
  /** @type {Columns<Impact>} */
  const columns = {
    Reservation: (impact) => idOf(impact.reservation ?? ""),
    Owner: (impact) => impact.owner,
    Effect: (impact) => badge(impact.kind),
    When: (impact) => impact.startTime && formatSpan(spanOf(impact)),
    Result: consequence,
  };
  return impacts && tableOf(columns)(impacts);
}

/** @param {RateStep[] | undefined} steps */
function stepList(steps) {
  if (!steps) return undefined;
  /** @type {Columns<RateStep>} */
  const columns = {
    When: (step) => formatSpan(spanOf(step)),
    ">Rate": (step) => exactRate(step.rateBps),
  };
  return h("details", {}, h("summary", {}, counted(steps.length, "step")), tableOf(columns)(steps));
}

/** @param {Reservation} reservation @param {Record<string, string>} [linkSettings] */
export function reservationFacts(reservation, linkSettings) {
  const { paths, protectionPaths, ends, cost, earliestCost } = reservation;
  const time = (/** @type {string | undefined} */ text) => text && formatTime(timeOf(text));
  const working = paths.slice(0, paths.length - (protectionPaths?.length ?? 0));
  return facts({
    When: formatSpan(spanOf(reservation)),
    [reservation.steps ? "Peak rate" : "Rate"]: exactRate(reservation.rateBps),
    Size: reservation.sizeBytes && exactSize(reservation.sizeBytes),
    Between: ends && `${ends.fromNode} → ${ends.toNode}`,
    [working.length > 1 ? "Route" : "Path"]: pathLinks(working, linkSettings),
    "Second route": protectionPaths && pathLinks(protectionPaths, linkSettings),
    Steps: stepList(reservation.steps),
    "Lost to outages": stepList(reservation.dips),
    "Short by": reservation.shortBytes && exactSize(reservation.shortBytes),
    Deadline: time(reservation.deadlineTime),
    Movable: reservation.movable && "yes",
    "Hold lapses": time(reservation.expireTime),
    Cost: cost !== undefined && `${cost}, against ${earliestCost} at the earliest time`,
    Priority: reservation.priority?.toString(),
    Repeats: reservation.recurrence && idOf(reservation.recurrence),
    Owner: reservation.owner,
    Labels: formatLabels(reservation.labels, ", "),
    Reason: reservation.reason,
  });
}
