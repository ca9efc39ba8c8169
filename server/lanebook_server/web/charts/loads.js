// The classes of load that the heat map and the topology share.

import { formatPercent } from "../values/amounts.js";
import { h, svg } from "../widgets/elements.js";

const CEILINGS = [0, 0.2, 0.4, 0.6, 0.8, 0.95];
export const FULL = CEILINGS.length;
export const DOWN = FULL + 1;

/** @param {number} load From 0 to 1, or -1 for an outage or no capacity. */
export function levelOf(load) {
  if (load < 0) return DOWN;
  // Loads arrive as 32-bit floats, in which 0.2 is a little more than 0.2.
  const level = CEILINGS.findIndex((ceiling) => load <= ceiling * 1.000001);
  return level < 0 ? FULL : level;
}

/** @param {number} load */
export function describeLoad(load) {
  return load < 0 ? "outage or no capacity" : `${formatPercent(load)} booked`;
}

/**
 * Draws a cell for each load. Full cells also have a dash, and outages a cross.
 * @param {number[]} loads
 */
export function loadStrip(loads) {
  const levels = loads.map(levelOf);
  /** @type {Map<number, string>} */
  const outlines = new Map();
  let marks = "";
  let start = 0;
  levels.forEach((level, at) => {
    if (level === FULL) marks += `M${at + 0.2} .5h.6`;
    if (level === DOWN) marks += `M${at} .2l1 .6m0-.6l-1 .6`;
    if (levels[at + 1] === level) return;
    outlines.set(level, `${outlines.get(level) ?? ""}M${start} 0H${at + 1}V1H${start}z`);
    start = at + 1;
  });
  return svg(
    "svg",
    { class: "strip", viewBox: `0 0 ${loads.length} 1`, preserveAspectRatio: "none" },
    Array.from(outlines, ([level, d]) => svg("path", { class: `cells level-${level}`, d })),
    marks && svg("path", { class: "marks", d: marks }),
  );
}

export function loadLegend() {
  /** @param {number} load @param {string} text */
  const item = (load, text) => h("li", {}, loadStrip([load]), text);
  return h(
    "ul",
    { class: "legend" },
    CEILINGS.map((load) => item(load, load ? `≤${formatPercent(load)}` : "idle")),
    item(1, "over 95%"),
    item(-1, "outage"),
  );
}
