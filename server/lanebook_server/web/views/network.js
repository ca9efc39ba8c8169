// Every path's load over the coming days, and the topology at one time.

import { parameter, remember } from "../address.js";
import { listOutages, listPaths, spanOf } from "../api/calendar.js";
import { call, idOf } from "../api/calls.js";
import { readAgain, refresher } from "../api/changes.js";
import { may } from "../api/session.js";
import { overlaps } from "../charts/axes.js";
import { heatMap, partOf } from "../charts/heat-map.js";
import { FULL, levelOf } from "../charts/loads.js";
import { topology } from "../charts/topology.js";
import { formatCount, formatPercent, formatRate } from "../values/amounts.js";
import { DAY, formatSpan, timeOf, timestamp } from "../values/times.js";
import { card, fill, h, quiet, row } from "../widgets/elements.js";
import { choice } from "../widgets/fields.js";
import { howToBegin } from "../widgets/notices.js";
import { tiles } from "../widgets/tables.js";

const RANGES = { "1d": "Day", "3d": "3 days", "7d": "Week", "30d": "Month" };
const PARTS = { "1d": 96, "3d": 72, "7d": 84, "30d": 90 };

/** @param {keyof typeof RANGES} range */
async function read(range) {
  const parts = PARTS[range];
  const length = Number.parseInt(range, 10) * DAY;
  const midnight = new Date().setHours(0, 0, 0, 0);
  const start = Date.now() - ((Date.now() - midnight) % (length / parts));
  const request = { startTime: timestamp(start), endTime: timestamp(start + length), parts };
  const [summary, paths, outages] = await Promise.all([
    call("PathService/SummarizeLoad", request),
    listPaths(),
    listOutages(),
  ]);
  const span = { start, end: start + length };
  const loads = summary.paths ?? [];
  markOutages(loads, outages, span);
  return { range, span, parts, loads, paths, outages };
}

/**
 * Marks every part that an outage touches, since a part's peak load would hide a short one.
 * @param {PathLoad[]} loads @param {Outage[]} outages @param {Span} span
 */
function markOutages(loads, outages, span) {
  const byPath = new Map(loads.map((load) => [load.path, load.partLoads]));
  for (const outage of outages.filter((one) => overlaps(spanOf(one), span))) {
    const { start, end } = spanOf(outage);
    for (const parts of outage.paths.map((path) => byPath.get(path) ?? [])) {
      const length = (span.end - span.start) / parts.length;
      const first = Math.max(0, Math.floor((start - span.start) / length));
      parts.fill(-1, first, Math.ceil((end - span.start) / length));
    }
  }
}

/** @typedef {Awaited<ReturnType<typeof read>>} Network */

/** @param {Network} network */
function headlines({ loads, paths, outages, span }) {
  const capacity = loads.reduce((sum, load) => sum + BigInt(load.capacityBps ?? 0), 0n);
  const booked = loads.reduce(
    (sum, load) => sum + (load.meanLoad ?? 0) * Number(load.capacityBps ?? 0),
    0,
  );
  const full = loads.filter((load) => levelOf(load.peakLoad ?? 0) === FULL);
  return tiles({
    Paths: formatCount(paths.length),
    Capacity: formatRate(capacity),
    "Mean load": formatPercent(booked / Number(capacity) || 0),
    "Paths over 95%": formatCount(full.length),
    Outages: formatCount(outages.filter((outage) => overlaps(spanOf(outage), span)).length),
  });
}

function emptyNetwork() {
  const who = may("admin") ? "Create" : "An administrator can create";
  return howToBegin(
    "There are no paths yet",
    `A path is a link whose capacity can be booked. ${who} one, or a whole network from a file ` +
      "with the columns name, from, to and capacity. It appears here at once.",
    [
      "lanebook path create backbone --capacity 100Gbps",
      "lanebook path create --file links.csv",
      "lanebook reserve backbone --rate 40Gbps --duration 2h",
    ],
  );
}

/** @returns {View} */
export function networkView() {
  /** @type {Network | undefined} */
  let network;
  const search = h("input", {
    type: "search",
    placeholder: "Search paths and sites",
    "aria-label": "Search paths and sites",
    value: parameter("search"),
  });
  search.addEventListener("input", () => searchFor(search.value));
  const range = choice("Range", RANGES, parameter("range") || "7d", (value) => {
    remember({ range: value });
    readAgain();
  });
  const slider = h("input", { type: "range", min: 0, "aria-label": "Time shown in the topology" });
  slider.addEventListener("input", () => pick(slider.valueAsNumber));
  let chosenTime = timeOf(parameter("at"));
  const when = h("output");
  const heat = heatMap(pick);
  const graph = topology((site) => searchFor(search.value === site ? "" : site));
  const figures = h("div");
  const partial = h("div");
  const graphCard = card("Topology", when, slider, graph.element);
  const heatCard = card("Peak load, busiest first", undefined, heat.element, partial);
  const cards = h("div", { class: "network" }, heatCard, graphCard);
  const tools = row(search, range.element);
  const body = h("div", { class: "stack" });

  /** @param {string} text */
  function searchFor(text) {
    search.value = text;
    remember({ search: text });
    drawHeat();
    drawGraph();
  }

  /** @param {number} part */
  function pick(part) {
    if (!network) return;
    chosenTime = partOf(network.span, part, network.parts).start;
    remember({ at: part ? timestamp(chosenTime) : "" });
    drawGraph();
  }

  /** @param {Path} path */
  function isFound({ name, fromNode = "", toNode = "" }) {
    const text = `${idOf(name)} ${fromNode} ${toNode}`.toLowerCase();
    const words = search.value.toLowerCase().split(" ");
    return words.every((word) => text.includes(word));
  }

  function drawHeat() {
    if (!network) return;
    const found = new Set(network.paths.filter(isFound).map((path) => path.name));
    const loads = network.loads.filter((load) => found.has(load.path));
    heat.draw(loads, network.span, { range: network.range });
  }

  function drawGraph() {
    if (!network) return;
    const { span, parts, paths } = network;
    const share = (chosenTime - span.start) / (span.end - span.start);
    const part = share > 0 && share < 1 ? Math.floor(share * parts + 1e-6) : 0;
    const loads = new Map(network.loads.map((load) => [load.path, load.partLoads[part]]));
    const links = paths.flatMap((path) => {
      const { name, fromNode: from, toNode: to } = path;
      const load = loads.get(name) ?? 0;
      return from && to ? [{ path: name, from, to, load, isFound: isFound(path) }] : [];
    });
    slider.max = String(parts - 1);
    slider.value = String(part);
    slider.ariaValueText = when.value = formatSpan(partOf(span, part, parts));
    heat.mark(part, parts);
    if (links.length) graph.draw(links);
  }

  /** @param {Network} data */
  function draw(data) {
    network = data;
    tools.hidden = !data.paths.length;
    if (!data.paths.length) return fill(body, emptyNetwork());
    if (!cards.isConnected) fill(body, figures, cards);
    const note = `One reply holds only the ${formatCount(data.loads.length)} busiest paths.`;
    fill(figures, headlines(data));
    fill(partial, data.loads.length < data.paths.length && quiet(note));
    graphCard.hidden = !data.paths.some((path) => path.fromNode);
    drawHeat();
    drawGraph();
  }

  const heading = h("div", { class: "heading" }, h("h1", {}, "Network"), tools);
  return {
    title: "Network",
    element: h("div", { class: "stack" }, heading, body),
    refresh: refresher(() => read(range.value()), draw),
  };
}
