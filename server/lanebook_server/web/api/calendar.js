// Reads that several views share.

import { timeOf, timestamp } from "../values/times.js";
import { listAll } from "./calls.js";

export function listPaths() {
  return listAll("PathService/ListPaths", { pageSize: 5000 }, (page) => page.paths);
}

/** @param {string} [path] */
export function listOutages(path) {
  return listAll("OutageService/ListOutages", { path, pageSize: 5000 }, (page) => page.outages);
}

/**
 * Returns a path's capacity and booked rate over a span, as steps.
 * @param {string} name
 * @param {Span} span
 * @returns {Promise<LoadStep[]>}
 */
export async function readLoad(name, { start, end }) {
  const request = { name, startTime: timestamp(start), endTime: timestamp(end), includePast: true };
  const pages = await listAll("PathService/GetCapacityProfile", request, (page) => [page]);
  return pages.flatMap(({ startSeconds = [], capacityBps = [], freeBps = [], endTime }) =>
    startSeconds.map((seconds, index) => ({
      start: Number(seconds) * 1000,
      end: Number(startSeconds[index + 1]) * 1000 || timeOf(endTime),
      capacity: Number(capacityBps[index]),
      booked: Number(capacityBps[index]) - Number(freeBps[index]),
    })),
  );
}

/** @param {{startTime?: string, endTime?: string}} resource @returns {Span} */
export function spanOf({ startTime, endTime }) {
  return { start: timeOf(startTime), end: timeOf(endTime) };
}

/**
 * Returns a reservation's rate over time. One that ended early keeps only what lies before its end.
 * @param {Reservation} reservation
 * @returns {Step[]}
 */
export function stepsOf(reservation) {
  const steps = reservation.steps ?? (reservation.dips ? [] : [reservation]);
  return steps.map((step) => ({
    start: timeOf(step.startTime),
    end: Math.min(timeOf(step.endTime), timeOf(reservation.endTime)),
    rate: Number(step.rateBps ?? 0),
  }));
}
