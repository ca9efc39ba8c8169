// A profit plan: its totals, its picture and its transfers.

import { spanOf } from "../api/calendar.js";
import { legend, timeTicks, valueTicks } from "../charts/axes.js";
import { laneChart } from "../charts/lanes.js";
import { formatCount, formatMoney, formatSize } from "../values/amounts.js";
import { formatSpan } from "../values/times.js";
import { card, h, quiet } from "../widgets/elements.js";
import { meter, tableOf, tiles } from "../widgets/tables.js";

const MOST_LANES = 40;

/** @param {PlannedPath | undefined} path @param {number} index */
function nameOf(path, index) {
  return path?.name?.replaceAll("paths/", "") ?? `Path ${index}`;
}

/**
 * A transfer's start and end are times if its path has times, and else bytes along its path.
 * @param {ProfitPlan} plan
 */
function transfersOf({ schedule = {} }) {
  const { files = [], fileNames, rawFileNames, startMicros, endMicros } = schedule;
  const { startBytes = [], endBytes = [] } = schedule;
  /** @param {string} base64 */
  const decode = (base64) =>
    new TextDecoder().decode(Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0)));
  return files.map((file, at) => ({
    name: fileNames?.[at] || decode(rawFileNames?.[at] ?? "") || `File ${file}`,
    path: schedule.paths?.[at] ?? 0,
    size: BigInt(endBytes[at] ?? 0) - BigInt(startBytes[at] ?? 0),
    profit: schedule.profits?.[at],
    start: startMicros ? Number(startMicros[at]) / 1000 : Number(startBytes[at]),
    end: endMicros ? Number(endMicros[at]) / 1000 : Number(endBytes[at]),
  }));
}

/** @typedef {ReturnType<typeof transfersOf>[number]} Transfer */

/**
 * For a path with no steps, returns the part of its window that carries some bytes at an even rate.
 * @param {PlannedPath} path @param {string | undefined} bytes
 * @returns {Span[]}
 */
function firstPart(path, bytes) {
  const { start, end } = spanOf(path);
  const share = Number(bytes) / Number(path.capacityBytes);
  return bytes ? [{ start, end: start + share * (end - start) }] : [];
}

/** @param {PlannedPath[]} paths @param {Transfer[]} transfers @param {boolean} hasTimes */
function picture(paths, transfers, hasTimes) {
  /** @param {string | undefined} bytes @returns {Span[]} */
  const upTo = (bytes) => (bytes ? [{ start: 0, end: Number(bytes) }] : []);
  const lanes = paths.slice(0, MOST_LANES).map((path, index) => {
    const room = hasTimes
      ? (path.freeSteps?.map(spanOf) ?? firstPart(path, path.capacityBytes))
      : upTo(path.capacityBytes);
    const used = hasTimes
      ? (path.steps?.map(spanOf) ?? firstPart(path, path.usedBytes))
      : upTo(path.usedBytes);
    const files = transfers.filter((transfer) => transfer.path === index);
    const named = files.map((file) => ({
      ...file,
      title: `${file.name}\n${formatSize(file.size)}`,
    }));
    const className = `band colour-${index % 6}`;
    const bars = (transfers.length ? named : used).map((bar) => ({ ...bar, className }));
    const free = room.map((span) => ({ ...span, className: "booked" }));
    return { name: nameOf(path, index), bars: [...free, ...bars] };
  });
  const all = lanes.flatMap((lane) => lane.bars);
  if (!all.length) return quiet("The paths have no room.");
  const span = {
    start: all.reduce((least, bar) => Math.min(least, bar.start), Infinity),
    end: all.reduce((most, bar) => Math.max(most, bar.end), 0),
  };
  const chart = laneChart(lanes, span, (width) =>
    hasTimes
      ? timeTicks(span, width * 0.8).map(({ time, label }) => ({ value: time, label }))
      : valueTicks(span.end).map((value) => ({ value, label: formatSize(value) })),
  );
  return [
    hasTimes && quiet(formatSpan(span)),
    chart,
    legend({ "band colour-0": transfers.length ? "A file" : "Files", booked: "Room left" }),
    paths.length > MOST_LANES && quiet(`These are the first ${MOST_LANES} paths.`),
  ];
}

/** @param {ProfitPlan} plan @returns {Child} */
export function profitReport(plan) {
  const { paths = [], moneyScale } = plan;
  const transfers = transfersOf(plan);
  const hasTimes = paths.some((path) => path.startTime);
  /** @type {Columns<PlannedPath>} */
  const pathColumns = {
    Path: (path) => nameOf(path, paths.indexOf(path)),
    ">Sends": (path) => formatSize(path.usedBytes),
    ">Could send": (path) => formatSize(path.capacityBytes),
    Filled: (path) => meter(Number(path.usedBytes) / Number(path.capacityBytes) || 0),
  };
  /** @type {Columns<Transfer>} */
  const fileColumns = {
    File: (file) => file.name,
    Path: (file) => nameOf(paths[file.path], file.path),
    ">Size": (file) => formatSize(file.size),
    ">Profit": (file) => formatMoney(file.profit, moneyScale),
    ...(hasTimes && { When: formatSpan }),
  };
  return [
    tiles({
      Profit: formatMoney(plan.totalProfit, moneyScale),
      "Best possible": plan.optimal ? "This one" : `≤ ${formatMoney(plan.upperBound, moneyScale)}`,
      "Files sent": formatCount(plan.transferCount),
      "Files left out": formatCount(plan.rejectedCount),
    }),
    card("Schedule", undefined, picture(paths, transfers, hasTimes)),
    card("Paths", undefined, tableOf(pathColumns)(paths)),
    plan.schedule
      ? card("Transfers", undefined, tableOf(fileColumns)(transfers))
      : quiet(
          "There are too many files to list here. See ",
          h("code", {}, "lanebook job wait"),
          ".",
        ),
  ];
}
