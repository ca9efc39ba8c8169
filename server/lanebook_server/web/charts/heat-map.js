// A row of cells for each path, which show its highest load in each part of a span.

import { idOf } from "../api/calls.js";
import { formatPercent, formatRate } from "../values/amounts.js";
import { formatSpan } from "../values/times.js";
import { fill, h, quiet, svg } from "../widgets/elements.js";
import { pathLink } from "../widgets/tables.js";
import { chartFrame, scale, timeTicks } from "./axes.js";
import { describeLoad, loadLegend, loadStrip } from "./loads.js";

const FEW_ROWS = 16;
const LEAST_ROW_HEIGHT = 20;

/** @param {Span} span @param {number} part @param {number} parts @returns {Span} */
export function partOf({ start, end }, part, parts) {
  const length = (end - start) / parts;
  return { start: start + part * length, end: start + (part + 1) * length };
}

/** @param {(part: number) => void} onPick Told of a click on a cell. */
export function heatMap(onPick) {
  const axis = chartFrame("heat-axis");
  const rows = h("div", { class: "heat-rows" });
  const readout = h("p", { class: "readout" }, "Point at a cell to see its load.");
  const titles = ["Path", axis.element, "Mean", "Peak"].map((title) => h("span", {}, title));
  const head = h("div", { class: "heat-row heat-head" }, titles);
  const scroller = h("div", { class: "heat-map" }, head, rows);
  /** @type {PathLoad[]} */
  let listed = [];

  /** Draws the cells of the rows that are in sight, or nearly. All rows have the same height. */
  function drawCells() {
    const first = Math.floor((scroller.scrollTop / scroller.scrollHeight) * listed.length) || 0;
    const end = first + Math.ceil(Math.max(screen.height, innerHeight) / LEAST_ROW_HEIGHT);
    for (let at = Math.max(0, first - 5); at < Math.min(end, listed.length); at++) {
      const cells = rows.children[at]?.querySelector(".heat-cells:empty");
      cells?.append(loadStrip(listed[at]?.partLoads ?? []));
    }
  }

  scroller.addEventListener("scroll", drawCells);
  // The list is one stop for the Tab key, and the arrow keys move within it.
  rows.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    const links = [...rows.querySelectorAll("a")];
    links[links.findIndex((link) => link.matches(":focus")) + step]?.focus();
    event.preventDefault();
  });

  /** @param {PathLoad} load @param {Span} span @param {Record<string, string>} linkSettings */
  function heatRow({ path, partLoads, meanLoad, peakLoad, capacityBps }, span, linkSettings) {
    /** @param {MouseEvent} event */
    function partAt({ clientX }) {
      const { left, width } = cells.getBoundingClientRect();
      const part = Math.floor(((clientX - left) / width) * partLoads.length);
      return Math.max(0, Math.min(partLoads.length - 1, part));
    }
    const cells = h("span", { class: "heat-cells" });
    cells.addEventListener("click", (event) => onPick(partAt(event)));
    cells.addEventListener("pointermove", (event) => {
      const part = partAt(event);
      const when = formatSpan(partOf(span, part, partLoads.length));
      readout.textContent = `${idOf(path)} · ${when} · ${describeLoad(partLoads[part] ?? 0)}`;
    });
    return h(
      "div",
      { class: "heat-row" },
      h(
        "span",
        { title: `${idOf(path)}, ${formatRate(capacityBps)}` },
        pathLink(path, linkSettings),
      ),
      cells,
      h("span", {}, formatPercent(meanLoad)),
      h("span", {}, formatPercent(peakLoad)),
    );
  }

  return {
    element: h("div", {}, scroller, readout, loadLegend()),
    /** @param {PathLoad[]} loads @param {Span} span @param {Record<string, string>} linkSettings */
    draw(loads, span, linkSettings) {
      const { scrollTop } = scroller;
      const drawn = loads.map((load) => heatRow(load, span, linkSettings));
      fill(rows, drawn.length ? drawn : quiet("No path or site has that in its name."));
      for (const link of [...rows.querySelectorAll("a")].slice(1)) link.tabIndex = -1;
      rows.classList.toggle("few", loads.length <= FEW_ROWS);
      scroller.scrollTop = scrollTop;
      listed = loads;
      drawCells();
      axis.draw((width) => {
        const x = scale(span, 0, width);
        const ticks = timeTicks(span, width).map(({ time, label }) => [
          svg("path", { class: "tick", d: `M${x(time)} 4V22` }),
          x(time) + 6.5 * label.length < width && svg("text", { x: x(time) + 4, y: 15 }, label),
        ]);
        return svg("svg", { width, height: 22 }, ticks);
      });
    },
    /** @param {number} part @param {number} parts */
    mark(part, parts) {
      head.style.setProperty("--cursor", `${((part + 0.5) / parts) * 100}%`);
    },
  };
}
