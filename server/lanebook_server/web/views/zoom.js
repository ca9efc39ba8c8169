// The span that a path's chart shows, and the buttons that change it.

import { parameter, remember } from "../address.js";
import { DAY, HOUR, lengthOf, timeOf, timestamp } from "../values/times.js";
import { button, h, row } from "../widgets/elements.js";

/** @type {Record<string, [string, number]>} */
const RANGES = {
  "1h": ["Hour", HOUR],
  "1d": ["Day", DAY],
  "3d": ["3 days", 3 * DAY],
  "7d": ["Week", 7 * DAY],
  "30d": ["Month", 30 * DAY],
  "365d": ["Year", 365 * DAY],
};
const LONGEST = 400 * DAY;

/**
 * Returns a span with some room on either side.
 * @param {Span} span
 */
export function around({ start, end }) {
  const margin = Math.max((end - start) / 2, HOUR / 2);
  return { start: start - margin, end: end + margin };
}

/** @param {() => void} onChange */
export function zoom(onChange) {
  /** @type {Span | undefined} While there is none, the chart follows the clock. */
  let fixed = { start: timeOf(parameter("from")), end: timeOf(parameter("to")) };
  if (!(fixed.start < fixed.end)) fixed = undefined;
  let range = parameter("range") || "3d";
  let slot = 1000;
  let horizon = Infinity;

  /** @param {Span} wanted @returns {Span} Whole slots, which begin before the horizon. */
  function allowed(wanted) {
    const slots = Math.max(1, Math.round(Math.min(wanted.end - wanted.start, LONGEST) / slot));
    const first = Math.max(0, Math.min(wanted.start, Date.now() + horizon - slot));
    const start = Math.floor(first / slot) * slot;
    return { start, end: start + slots * slot };
  }

  function span() {
    const length = RANGES[range]?.[1] ?? 3 * DAY;
    const start = Date.now() - length / 24;
    return allowed(fixed ?? { start, end: start + length });
  }

  function changed() {
    const [from, to] = fixed ? [timestamp(fixed.start), timestamp(fixed.end)] : [];
    remember({ from, to, range: fixed ? "" : range });
    markRange();
    onChange();
  }

  /** @param {Span} wanted */
  function show(wanted) {
    fixed = allowed(wanted);
    changed();
  }

  /** @param {number} factor @param {number} shift In lengths of the span. */
  function move(factor, shift) {
    const { start, end } = span();
    const length = Math.floor(((end - start) * factor) / slot) * slot;
    const step = Math.sign(shift) * Math.max(slot, Math.abs(shift) * length);
    const first = (start + end - length) / 2 + step;
    show({ start: first, end: first + length });
  }

  const presets = Object.entries(RANGES).map(([key, [label]]) => {
    function choose() {
      [fixed, range] = [undefined, key];
      changed();
    }
    return button(label, choose, { value: key });
  });

  function markRange() {
    for (const preset of presets) preset.ariaPressed = String(!fixed && preset.value === range);
  }

  markRange();
  const moves = [
    button("←", () => move(1, -0.5), { "aria-label": "Earlier" }),
    button("−", () => move(2, 0), { "aria-label": "Zoom out" }),
    button("+", () => move(0.5, 0), { "aria-label": "Zoom in" }),
    button("→", () => move(1, 0.5), { "aria-label": "Later" }),
  ];
  return {
    element: row(h("div", { class: "choice" }, presets), h("div", { class: "choice" }, moves)),
    span,
    show,
    /** @param {Path} path */
    fitTo(path) {
      slot = lengthOf(path.slotDuration);
      horizon = lengthOf(path.horizon);
    },
  };
}
