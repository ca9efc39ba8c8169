// Tables, lists of facts, and what goes in their cells.

import { addressOf } from "../address.js";
import { idOf } from "../api/calls.js";
import { formatCount, formatPercent } from "../values/amounts.js";
import { button, fill, h, quiet } from "./elements.js";

const FIRST_ROWS = 50;

/**
 * Returns a function that draws a table, and remembers how many rows the viewer has asked for.
 * A column with nothing in it is left out.
 * @template T
 * @param {Record<string, (item: T) => Child>} columns A title that starts with `>` is aligned right.
 * @returns {(items: T[]) => HTMLElement}
 */
export function tableOf(columns) {
  let shown = FIRST_ROWS;
  return (items) => {
    const element = h("div", { class: "table" });
    function showMore() {
      shown *= 4;
      draw();
    }
    function draw() {
      const visible = items.slice(0, shown);
      const filled = Object.entries(columns)
        .map(([key, cell]) => ({
          title: key.replace(">", ""),
          align: key.startsWith(">") && "number",
          cells: visible.map((item) => cell(item)),
        }))
        .filter(({ cells }) => cells.some(Boolean));
      const head = filled.map(({ title, align }) => h("th", { class: align }, title));
      const rows = visible.map((_, at) =>
        h(
          "tr",
          {},
          filled.map(({ title, align, cells }) =>
            h("td", { class: align, "data-title": title }, cells[at]),
          ),
        ),
      );
      fill(
        element,
        h("table", {}, h("thead", {}, h("tr", {}, head)), h("tbody", {}, rows)),
        items.length > shown &&
          quiet(`${shown} of ${formatCount(items.length)} `, button("Show more", showMore)),
      );
    }
    draw();
    return element;
  };
}

/** @param {Record<string, Child>} entries Empty ones are left out. */
export function facts(entries, className = "facts") {
  const pairs = Object.entries(entries).map(
    ([name, value]) => value && h("div", {}, h("dt", {}, name), h("dd", {}, value)),
  );
  return h("dl", { class: className }, pairs);
}

/** @param {Record<string, Child>} entries A view's headline figures. */
export function tiles(entries) {
  return facts(entries, "tiles");
}

/** @param {number} share @param {string} [text] */
export function meter(share, text = formatPercent(share)) {
  const bar = h("span");
  bar.style.width = `${Math.min(1, share) * 100}%`;
  return h("span", { class: "meter" }, h("span", { "aria-hidden": "true" }, bar), text);
}

/** @param {string} name @param {Record<string, string>} [settings] */
export function pathLink(name, settings) {
  return h("a", { href: addressOf("/path", { id: idOf(name), ...settings }) }, idOf(name));
}

/** @param {string[]} names @param {Record<string, string>} [settings] @returns {Child} */
export function pathLinks(names, settings) {
  return names.map((name, index) => [index > 0 && ", ", pathLink(name, settings)]);
}

/** @param {Reservation} reservation */
export function reservationLink({ name, paths: [path = ""] }) {
  const href = addressOf("/path", { id: idOf(path), reservation: idOf(name) });
  return h("a", { href }, idOf(name));
}
