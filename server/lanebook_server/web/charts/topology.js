// The network as a graph. A link's colour and thickness show its load.

import { addressOf } from "../address.js";
import { idOf } from "../api/calls.js";
import { counted } from "../values/amounts.js";
import { svg } from "../widgets/elements.js";
import { chartFrame, scale } from "./axes.js";
import { layOut } from "./layout.js";
import { describeLoad, levelOf } from "./loads.js";

/** @import {Site} from "./layout.js" */
/** @typedef {{path: string, from: string, to: string, load: number, isFound: boolean}} Link */
/** @typedef {{x: number, y: number}} Point */

const MARGIN = 36;
const ARROW = 8;
/** With more sites than this, marks are small and links have no arrows. */
const MANY_SITES = 40;
const LETTER_WIDTH = 6.6;

// The last layout is kept, with the links that it is for.
let laidOut = "";
/** @type {Map<string, Site>} */
let sites = new Map();

/**
 * Returns where each site goes for those in `focus` to fill the picture.
 * @param {Site[]} focus @param {number} width @param {number} height
 * @returns {(site: Site) => Point}
 */
function projection(focus, width, height) {
  /** @param {number[]} values @param {number} size */
  function axis(values, size) {
    const [least, most] = [Math.min(...values), Math.max(...values)];
    const factor = (size - 2 * MARGIN) / Math.max(most - least, 1);
    return (/** @type {number} */ value) => size / 2 + (value - (least + most) / 2) * factor;
  }
  const isUpright = height > width;
  const turned = (/** @type {Point} */ { x, y }) => (isUpright ? { x: y, y: x } : { x, y });
  const points = focus.map(turned);
  const x = axis(
    points.map((point) => point.x),
    width,
  );
  const y = axis(
    points.map((point) => point.y),
    height,
  );
  return (site) => ({ x: x(turned(site).x), y: y(turned(site).y) });
}

/**
 * A link bows to its right, so the two directions, and parallel links, lie side by side.
 * @param {Point} from @param {Point} to @param {number} lane @param {boolean} hasArrow
 */
function curve(from, to, lane, hasArrow) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.hypot(dx, dy) || 1;
  const bow = (Math.min(14, 1 + length / 16) * (1 + 1.4 * lane)) / length;
  const line = `M${from.x} ${from.y}q${dx / 2 - dy * bow} ${dy / 2 + dx * bow} ${dx} ${dy}`;
  if (!hasArrow) return line;
  const tip = `M${from.x + (dx - dy * bow) / 2} ${from.y + (dy + dx * bow) / 2}`;
  const [ux, uy] = [(dx / length) * ARROW, (dy / length) * ARROW];
  return `${line}${tip}l${-ux - uy * 0.7} ${-uy + ux * 0.7}${tip}l${-ux + uy * 0.7} ${-uy - ux * 0.7}`;
}

/**
 * Names as many sites as there is room for, the best connected first.
 * @param {Site[]} sites @param {(site: Site) => Point} place @param {number} width
 */
function siteLabels(sites, place, width) {
  /** @type {{x: number, y: number, half: number}[]} */
  const taken = [];
  const air = sites.length > MANY_SITES ? 16 : 0;
  const ranked = sites.toSorted((a, b) => b.neighbours.size - a.neighbours.size);
  return ranked.map((site) => {
    const half = (site.name.length * LETTER_WIDTH) / 2;
    const x = scale({ start: half, end: width - half }, half, width - half)(place(site).x);
    const y = place(site).y - 10;
    const collides = taken.some(
      (box) => Math.abs(box.x - x) < box.half + half + air && Math.abs(box.y - y) < 13 + air,
    );
    if (collides) return undefined;
    taken.push({ x, y, half });
    return svg("text", { class: "site-name", x, y }, site.name);
  });
}

/** @param {(site: string) => void} onPick Told of a click on a site. */
export function topology(onPick) {
  const frame = chartFrame("topology");
  const siteOf = (/** @type {string} */ name) => /** @type {Site} */ (sites.get(name));

  /** @param {Link[]} links @param {number} width */
  function picture(links, width) {
    const height = frame.element.clientHeight;
    const found = links.filter((link) => link.isFound);
    const names = (found.length ? found : links).flatMap(({ from, to }) => [from, to]);
    const focus = [...new Set(names)].map(siteOf);
    const isDense = focus.length > MANY_SITES;
    const place = projection(focus, width, height);
    /** @type {Map<string, number>} */
    const lanes = new Map();
    const curves = links.map((link) => {
      const ends = `${link.from}\n${link.to}`;
      const lane = lanes.get(ends) ?? 0;
      lanes.set(ends, lane + 1);
      const d = curve(place(siteOf(link.from)), place(siteOf(link.to)), lane, !isDense && !lane);
      return { ...link, d, level: levelOf(link.load) };
    });
    const lines = curves
      .sort((a, b) => a.level - b.level)
      .map(({ path, from, to, load, isFound, d, level }) =>
        svg(
          "a",
          { href: addressOf("/path", { id: idOf(path) }), tabindex: -1, class: !isFound && "dim" },
          svg("title", {}, `${idOf(path)}\n${from} → ${to}\n${describeLoad(load)}`),
          svg("path", { class: `link level-${level}`, d }),
        ),
      );
    const r = isDense ? 2.5 : 5;
    const dots = focus.map((site) => {
      const { x: cx, y: cy } = place(site);
      const onclick = () => onPick(site.name);
      return svg("circle", { class: "site", cx, cy, r, onclick }, svg("title", {}, site.name));
    });
    const label = `${counted(sites.size, "site")} and ${counted(links.length, "link")}`;
    return svg(
      "svg",
      { width, height, role: "img", "aria-label": label, class: isDense && "dense" },
      lines,
      dots,
      siteLabels(focus, place, width),
    );
  }

  return {
    element: frame.element,
    /** @param {Link[]} links */
    draw(links) {
      /** @type {[string, string][]} */
      const ends = links.map(({ from, to }) => [from, to]);
      if (JSON.stringify(ends) !== laidOut) sites = layOut(ends);
      laidOut = JSON.stringify(ends);
      frame.draw((width) => picture(links, width));
    },
  };
}
