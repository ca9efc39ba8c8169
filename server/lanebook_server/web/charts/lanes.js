// Bars in named lanes along one axis: the picture of a plan.

import { svg } from "../widgets/elements.js";
import { bottomAxis, chartFrame, scale } from "./axes.js";

/** @typedef {Span & {className: string, name?: string, title?: string}} Bar */
/** @typedef {{name: string, bars: Bar[]}} Lane */

const LANE_HEIGHT = 50;
const BAR_HEIGHT = 26;

/**
 * Joins neighbours of one class that are too thin to tell apart.
 * @param {Bar[]} bars @param {Scale} x
 */
function visibleBars(bars, x) {
  /** @type {Bar[]} */
  const joined = [];
  for (const bar of bars) {
    const last = joined.at(-1);
    if (last?.className === bar.className && x(bar.end) - x(last.start) < 3) {
      joined[joined.length - 1] = { start: last.start, end: bar.end, className: bar.className };
    } else joined.push(bar);
  }
  return joined;
}

/**
 * @param {Lane[]} lanes
 * @param {Span} span
 * @param {(width: number) => {value: number, label: string}[]} ticksFor
 */
export function laneChart(lanes, span, ticksFor) {
  const frame = chartFrame("lanes");
  frame.draw((width) => {
    const x = scale(span, 16, width - 1);
    const bottom = lanes.length * LANE_HEIGHT + 4;
    const ticks = ticksFor(width).map(({ value, label }) => ({ at: x(value), label }));
    const drawn = lanes.map((lane, index) => {
      const y = (index + 1) * LANE_HEIGHT - BAR_HEIGHT - 2;
      const bars = visibleBars(lane.bars, x).map(({ start, end, className, name = "", title }) => {
        const size = Math.max(1, x(end) - x(start));
        const box = { class: className, x: x(start), y, width: size, height: BAR_HEIGHT };
        return [
          svg("rect", box, title && svg("title", {}, title)),
          size > 7 * name.length + 8 &&
            svg("text", { class: "band-name", x: x(start) + 5, y: y + 17 }, name),
        ];
      });
      return [svg("text", { class: "lane-name", x: 16, y: y - 6 }, lane.name), bars];
    });
    const attributes = { width, height: bottom + 24, role: "img", "aria-label": "The schedule" };
    return svg("svg", attributes, bottomAxis(ticks, bottom, width), drawn);
  });
  return frame.element;
}
