// One path's capacity against time, with what is booked stacked under it.

import { spanOf, stepsOf } from "../api/calendar.js";
import { idOf } from "../api/calls.js";
import { formatRate } from "../values/amounts.js";
import { formatSpan, formatTime } from "../values/times.js";
import { fill, h, svg } from "../widgets/elements.js";
import { bottomAxis, chartFrame, legend, overlaps, scale, timeTicks, valueTicks } from "./axes.js";
import { coarsen, outline, stack } from "./stacking.js";

/**
 * @typedef {object} Calendar
 * @property {Span} span
 * @property {LoadStep[]} load
 * @property {Reservation[]} [reservations] Those to draw one by one.
 * @property {string} [selected] The name of one of them.
 * @property {Outage[]} [outages]
 * @property {Step[]} [draft] A request, drawn on top of what is booked.
 * @property {Span[]} [tight] Slots that are short.
 */

const LEFT = 66;
const BELOW = 24;
const COLOURS = 6;
const LEAST_DRAG = 6;

/**
 * A reservation keeps its colour, whatever else is drawn.
 * @param {string} name
 */
function colourOf(name) {
  return [...name].reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) % 9973, 0) % COLOURS;
}

/**
 * @param {import("./stacking.js").Slab[]} slabs @param {string} text
 * @param {Scale} x @param {Scale} y
 */
function bandLabel(slabs, text, x, y) {
  const roomy = slabs.find(
    ({ start, end, low, high }) => x(end) - x(start) > 7 * text.length + 8 && y(low) - y(high) > 15,
  );
  if (!roomy) return undefined;
  const middle = y((roomy.low + roomy.high) / 2);
  return svg("text", { class: "band-name", x: x(roomy.start) + 5, y: middle + 4 }, text);
}

/** @param {Calendar} calendar @param {Scale} x @param {Scale} y */
function bands({ reservations = [], selected }, x, y) {
  // The longest go at the bottom, where they stay level.
  const length = (/** @type {Reservation} */ one) => spanOf(one).end - spanOf(one).start;
  const ordered = reservations.toSorted((a, b) => length(b) - length(a));
  const stacked = stack(ordered.map(stepsOf));
  return ordered.map((reservation, index) => {
    const { name, state, rateBps } = reservation;
    const slabs = stacked[index] ?? [];
    const d = outline(slabs, x, y);
    const held = state === "RESERVATION_STATE_HELD" ? "held" : "";
    const emphasis = !selected ? "" : name === selected ? "selected" : "faded";
    const title = `${idOf(name)}\n${formatRate(rateBps)}\n${formatSpan(spanOf(reservation))}`;
    return [
      svg(
        "path",
        { class: `band colour-${colourOf(name)} ${held} ${emphasis}`, d, "data-name": name },
        svg("title", {}, title),
      ),
      bandLabel(slabs, idOf(name), x, y),
    ];
  });
}

/** @param {Span} span @param {string} className @param {string} text @param {Scale} x @param {number} bottom */
function column({ start, end }, className, text, x, bottom) {
  const width = Math.max(2, x(end) - x(start));
  return [
    svg("rect", { class: className, x: x(start), y: 0, width, height: bottom }),
    svg("text", { class: `flag ${className}-flag`, x: x(start) + 4, y: 12 }, text),
  ];
}

function hatching() {
  const tile = { width: 7, height: 7, patternUnits: "userSpaceOnUse" };
  return svg(
    "pattern",
    { id: "hatching", patternTransform: "rotate(45)", ...tile },
    svg("path", { class: "hatch", d: "M1 0V7" }),
  );
}

/** @param {Calendar} calendar @param {number} width @param {number} height */
function picture(calendar, width, height) {
  const { span, outages = [], draft = [], tight = [] } = calendar;
  const bottom = height - BELOW;
  // On coarse steps, a request that just fits would seem to pass the capacity.
  const load = coarsen(calendar.load, draft.length ? 0 : (span.end - span.start) / width);
  const booked = load.map(({ start, end, booked }) => ({ start, end, rate: booked }));
  const [total = [], drafted = []] = stack([booked, draft]);
  const room = load.map(({ start, end, capacity }) => ({ start, end, low: 0, high: capacity }));
  const most = [...room, ...drafted].reduce((top, { high }) => Math.max(top, high), 1);
  const x = scale(span, LEFT, width - 1);
  const y = scale({ start: 0, end: most }, bottom, 22);
  const ceiling = room.map(
    ({ start, end, high }, index) => `${index ? "V" : `M${x(start)} `}${y(high)}H${x(end)}`,
  );
  const ticks = timeTicks(span, (width - LEFT) * 0.8).map(({ time, label }) => ({
    at: x(time),
    label,
  }));
  const now = { start: Date.now(), end: Date.now() };
  return svg(
    "svg",
    { width, height, role: "img", "aria-label": `Capacity and bookings, ${formatSpan(span)}` },
    hatching(),
    svg("path", { class: "room", d: outline(room, x, y) }),
    valueTicks(most).map((rate) => [
      svg("path", { class: "grid", d: `M${LEFT - 4} ${y(rate)}H${width}` }),
      svg("text", { x: LEFT - 7, y: y(rate) + 4, "text-anchor": "end" }, formatRate(rate)),
    ]),
    bottomAxis(ticks, bottom, width),
    svg("path", { class: "booked", d: outline(total, x, y) }),
    bands(calendar, x, y),
    draft.length > 0 && svg("path", { class: "draft", d: outline(drafted, x, y) }),
    outages
      .filter((outage) => overlaps(spanOf(outage), span))
      .map((outage) => column(spanOf(outage), "outage", outage.reason ?? "Outage", x, bottom)),
    tight.map((slot) => column(slot, "tight", "Short", x, bottom)),
    svg("path", { class: "capacity", d: ceiling.join("") }),
    overlaps(now, span) && column(now, "now", "Now", x, bottom),
  );
}

/**
 * @param {object} [listeners]
 * @param {(span: Span) => void} [listeners.onDrag] Told of a range that was dragged over.
 * @param {(name: string) => void} [listeners.onSelect] Told of a click on a reservation.
 */
export function timeline({ onDrag, onSelect } = {}) {
  const frame = chartFrame(onDrag ? "timeline draggable" : "timeline");
  const brush = h("div", { class: "brush", hidden: true });
  const readout = h("p", { class: "readout" });
  const key = h("div");
  const plot = h("div", { class: "plot" }, frame.element, brush);
  /** @type {Calendar} */
  let shown = { span: { start: 0, end: 1 }, load: [] };
  /** @type {{pixel: number, name: string | null} | undefined} */
  let press;

  /** @param {PointerEvent} event */
  const pixelOf = (event) =>
    Math.max(LEFT, Math.min(plot.clientWidth, event.clientX - plot.getBoundingClientRect().left));
  /** @param {number} pixel */
  const timeAt = (pixel) =>
    scale({ start: LEFT, end: plot.clientWidth }, shown.span.start, shown.span.end)(pixel);

  function release() {
    press = undefined;
    brush.hidden = true;
  }

  plot.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    const name = event.target instanceof Element ? event.target.getAttribute("data-name") : null;
    press = { pixel: pixelOf(event), name };
    plot.setPointerCapture(event.pointerId);
  });
  plot.addEventListener("pointermove", (event) => {
    const pixel = pixelOf(event);
    const time = timeAt(pixel);
    const step = shown.load.find(({ start, end }) => start <= time && time < end);
    readout.textContent = step
      ? `${formatTime(time - (time % 60_000))} · ${formatRate(step.booked)} booked of ` +
        `${formatRate(step.capacity)} · ${formatRate(Math.max(0, step.capacity - step.booked))} free`
      : "";
    if (!press || !onDrag) return;
    brush.hidden = false;
    brush.style.left = `${Math.min(pixel, press.pixel)}px`;
    brush.style.width = `${Math.abs(pixel - press.pixel)}px`;
  });
  plot.addEventListener("pointerup", (event) => {
    if (!press) return;
    const [left, right] = [
      Math.min(press.pixel, pixelOf(event)),
      Math.max(press.pixel, pixelOf(event)),
    ];
    if (right - left >= LEAST_DRAG) onDrag?.({ start: timeAt(left), end: timeAt(right) });
    else if (press.name) onSelect?.(press.name);
    release();
  });
  plot.addEventListener("pointercancel", release);

  return {
    element: h("div", {}, plot, h("div", { class: "heading" }, key, readout)),
    /** @param {Calendar} calendar */
    draw(calendar) {
      shown = calendar;
      const { reservations = [], outages = [], draft, span } = calendar;
      const hasHold = reservations.some(({ state }) => state === "RESERVATION_STATE_HELD");
      frame.draw((width) => picture(calendar, width, frame.element.clientHeight));
      fill(
        key,
        legend({
          capacity: "Capacity",
          booked: "Booked in all",
          "band colour-0": reservations.length > 0 && "A reservation",
          "band colour-0 held": hasHold && "A hold",
          draft: draft && "This request",
          outage: outages.some((outage) => overlaps(spanOf(outage), span)) && "Outage",
        }),
      );
    },
  };
}
