// Scales and ticks, and the frame that redraws a chart at the width that it has.

import { DAY, formatClock, formatDay, formatMonth, HOUR, MINUTE } from "../values/times.js";
import { fill, h, svg } from "../widgets/elements.js";

const TIME_STEPS = [
  ...[1, 5, 15, 30].map((seconds) => seconds * 1000),
  ...[1, 5, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 3, 6, 12].map((hours) => hours * HOUR),
  ...[1, 2, 7, 14, 30, 90, 180].map((days) => days * DAY),
];
const LABEL_WIDTH = 54;

/**
 * Maps a span onto pixels, to a tenth of one. What lies outside goes to the nearer edge.
 * @param {Span} span @param {number} first @param {number} last
 * @returns {Scale}
 */
export function scale({ start, end }, first, last) {
  return (value) => {
    const share = Math.min(1, Math.max(0, (value - start) / (end - start)));
    return Math.round((first + share * (last - first)) * 10) / 10;
  };
}

/** @param {Span} one @param {Span} other */
export function overlaps(one, other) {
  return one.start < other.end && other.start < one.end;
}

/**
 * Returns round local times in a span, as many as have room for a label.
 * @param {Span} span @param {number} width
 */
export function timeTicks({ start, end }, width) {
  const least = ((end - start) * LABEL_WIDTH) / Math.max(width, LABEL_WIDTH);
  // A day's label is its weekday and date or, over a longer span, its date and month.
  const firstWord = end - start > 10 * DAY ? 1 : 0;
  const shortDay = (/** @type {number} */ time) =>
    formatDay(time)
      .split(" ")
      .slice(firstWord, firstWord + 2)
      .join(" ");
  const step = TIME_STEPS.find((length) => length >= least) ?? 360 * DAY;
  const months = step >= 30 * DAY ? step / (30 * DAY) : 0;
  const date = new Date(start);
  if (step >= HOUR) date.setHours(0, 0, 0, 0);
  else date.setTime(start - (start % step));
  if (months) date.setMonth(0, 1);
  const ticks = [];
  while (date.getTime() < end) {
    const time = date.getTime();
    const isMidnight = formatClock(time) === "00:00";
    const format = months ? formatMonth : isMidnight || step >= DAY ? shortDay : formatClock;
    if (time >= start) ticks.push({ time, label: format(time) });
    if (months) date.setMonth(date.getMonth() + months);
    else if (step >= HOUR) date.setHours(date.getHours() + step / HOUR);
    else date.setTime(time + step);
  }
  return ticks;
}

/**
 * Returns about five round values from 0 to `most`.
 * @param {number} most
 */
export function valueTicks(most) {
  const power = 10 ** Math.max(0, Math.floor(Math.log10(most / 5)));
  const step = ([1, 2, 5].find((factor) => most / (factor * power) <= 6) ?? 10) * power;
  return Array.from({ length: Math.floor(most / step) + 1 }, (_, index) => index * step);
}

/**
 * Draws upright grid lines with their labels below.
 * @param {{at: number, label: string}[]} ticks @param {number} bottom @param {number} width
 */
export function bottomAxis(ticks, bottom, width) {
  return ticks.map(({ at, label }) => [
    svg("path", { class: "grid", d: `M${at} 0V${bottom + 4}` }),
    at + 3.4 * label.length < width &&
      svg("text", { x: at, y: bottom + 17, "text-anchor": "middle" }, label),
  ]);
}

/** @param {string} className */
export function chartFrame(className) {
  const element = h("div", { class: `chart ${className}` });
  /** @type {(width: number) => Child} */
  let picture = () => undefined;
  const size = () => `${element.clientWidth}x${element.clientHeight}`;
  let drawnSize = "";
  function redraw() {
    if (element.clientWidth) fill(element, picture(element.clientWidth));
    drawnSize = size();
  }
  new ResizeObserver(() => {
    if (size() !== drawnSize) requestAnimationFrame(redraw);
  }).observe(element);
  return {
    element,
    /** @param {typeof picture} next */
    draw(next) {
      picture = next;
      redraw();
    },
  };
}

/** @param {Record<string, Child>} entries The text for each class of mark; empty ones are left out. */
export function legend(entries) {
  const items = Object.entries(entries).map(([className, text]) => {
    const mark = svg("rect", { class: className, x: 1, y: 1, width: 16, height: 10 });
    return text && h("li", {}, svg("svg", { width: 18, height: 12 }, mark), text);
  });
  return h("ul", { class: "legend" }, items);
}
