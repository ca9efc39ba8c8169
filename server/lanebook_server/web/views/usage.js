// What has been booked, and how near each owner is to their quota.

import { parameter, remember } from "../address.js";
import { call, listAll } from "../api/calls.js";
import { readAgain, refresher } from "../api/changes.js";
import { may } from "../api/session.js";
import { exactRate, exactSize, formatPercent, formatRate, formatSize } from "../values/amounts.js";
import { DAY, formatDuration, lengthOf, timestamp } from "../values/times.js";
import { card, fill, h, quiet, row } from "../widgets/elements.js";
import { choice, menu } from "../widgets/fields.js";
import { badge } from "../widgets/notices.js";
import { meter, pathLink, tableOf } from "../widgets/tables.js";

const EVERYONE = "*";
const MOST_OWNERS = 50;
const RANGES = {
  ahead: "From now on",
  7: "The next 7 days",
  "-7": "The last 7 days",
  "-30": "The last 30 days",
  all: "All time",
};
const KEYS = { owner: "Owner", path: "Path", label: "Label" };

/** @param {string} range */
function timesOf(range) {
  const now = Date.now();
  const other = now + Number(range) * DAY;
  if (range === "all") return {};
  if (Number.isNaN(other)) return { startTime: timestamp(now) };
  return { startTime: timestamp(Math.min(now, other)), endTime: timestamp(Math.max(now, other)) };
}

/**
 * Returns the rate that an owner may have on a path, by the server's rule.
 * @param {Quota[]} quotas @param {string} owner @param {string} path
 */
function allowedRate(quotas, owner, path) {
  for (const name of [owner, EVERYONE]) {
    const own = quotas.filter((quota) => quota.owner === name);
    const here = own.find((quota) => quota.path === path);
    const anywhere = own.find((quota) => !quota.path);
    if (here || anywhere) return here?.maxRateBps ?? anywhere?.maxRateBps;
  }
  return undefined;
}

/** @type {Promise<UsageRow[]> | undefined} */
let ownersAhead;

/** Both cards need each owner's usage from now on, so they share a call that is under way. */
function readOwnersAhead() {
  ownersAhead ??= call("QuotaService/GetUsage", timesOf("ahead"))
    .then(({ rows = [] }) => rows)
    .finally(() => {
      ownersAhead = undefined;
    });
  return ownersAhead;
}

/**
 * Finds where an owner comes nearest to their quota, from now on. The path is empty if the quota is
 * the same on each.
 * @param {Quota[]} quotas @param {UsageRow} usage
 */
async function nearestLimit(quotas, { key: owner = "", peakBps }) {
  let peaks = [{ path: "", peakBps }];
  if (quotas.some((quota) => quota.path && [owner, EVERYONE].includes(quota.owner ?? ""))) {
    const request = { owner, ...timesOf("ahead") };
    const { rows = [] } = await call("QuotaService/GetUsage", {
      key: "USAGE_KEY_PATH",
      ...request,
    });
    peaks = rows.map(({ key, peakBps }) => ({ path: `paths/${key}`, peakBps }));
  }
  const limits = peaks.flatMap((peak) => {
    const allowed = allowedRate(quotas, owner, peak.path);
    const share = Number(peak.peakBps) / Number(allowed) || 0;
    return allowed ? [{ ...peak, owner, allowed, share }] : [];
  });
  return limits.sort((a, b) => b.share - a.share).slice(0, 1);
}

/** @typedef {Awaited<ReturnType<typeof nearestLimit>>[number]} Limit */

async function readQuotas() {
  const [quotas, rows] = await Promise.all([
    listAll("QuotaService/ListQuotas", {}, (page) => page.quotas),
    readOwnersAhead(),
  ]);
  const nearest = rows.slice(0, MOST_OWNERS).map((usage) => nearestLimit(quotas, usage));
  const limits = (await Promise.all(nearest)).flat().sort((a, b) => b.share - a.share);
  return { quotas, limits, isCut: rows.length > MOST_OWNERS };
}

function quotaCards() {
  /** @type {Columns<Limit>} */
  const limitColumns = {
    Owner: ({ owner }) => owner || "(none)",
    "Of the quota": ({ share }) => [
      meter(share, share === Infinity ? "all" : undefined),
      share >= 1 && badge(share > 1 ? "over" : "full"),
    ],
    ">Peak": ({ peakBps }) => formatRate(peakBps),
    ">Allowed": ({ allowed }) => formatRate(allowed),
    On: ({ path }) => (path ? pathLink(path) : "Their busiest path"),
  };
  /** @type {Columns<Quota>} */
  const quotaColumns = {
    Owner: ({ owner }) => (owner === EVERYONE ? "Anyone with none of their own" : owner),
    Path: ({ path }) => (path ? pathLink(path) : "Each path"),
    ">Rate": ({ maxRateBps }) => (maxRateBps ? exactRate(maxRateBps) : "–"),
    ">Duration": ({ maxDuration }) => (maxDuration ? formatDuration(lengthOf(maxDuration)) : "–"),
    ">Priority": ({ maxPriority }) => String(maxPriority ?? "–"),
  };
  const [limitTable, quotaTable] = [tableOf(limitColumns), tableOf(quotaColumns)];
  const element = h("div", { class: "stack" });
  const command = h("code", {}, "lanebook quota set");
  const none = quiet("No quota applies.", may("admin") && [" Set one with ", command, "."]);
  const refresh = refresher(readQuotas, ({ quotas, limits, isCut }) => {
    const cut = isCut && quiet(`These are the ${MOST_OWNERS} owners who have booked the most.`);
    fill(
      element,
      limits.length > 0 && card("Against quotas, from now on", undefined, limitTable(limits), cut),
      card("Quotas", undefined, quotas.length ? quotaTable(quotas) : none),
    );
  });
  return { element, refresh };
}

function bookedCard() {
  const key = choice("Add up by", KEYS, parameter("by"), changed);
  const range = menu("Range", RANGES, parameter("range") || "ahead", changed);
  const label = h("input", {
    "aria-label": "The label's key",
    value: parameter("label") || "team",
    hidden: key.value() !== "label",
    onchange: changed,
  });
  const body = h("div");
  let [total, most] = [0, 0];

  function changed() {
    label.hidden = key.value() !== "label";
    remember({ by: key.value(), range: range.value, label: label.hidden ? "" : label.value });
    readAgain();
  }

  /** @type {Columns<UsageRow>} */
  const columns = {
    Name: ({ key: name }) =>
      name && key.value() === "path" ? pathLink(`paths/${name}`) : name || "(none)",
    Share: ({ bookedBytes }) =>
      meter(Number(bookedBytes) / most || 0, formatPercent(Number(bookedBytes) / total || 0)),
    ">Booked": ({ bookedBytes }) =>
      h("span", { title: exactSize(bookedBytes) }, formatSize(bookedBytes)),
    ">Peak on one path": ({ peakBps }) => formatRate(peakBps),
  };
  const table = tableOf(columns);

  /** @returns {Promise<Rpcs["QuotaService/GetUsage"][1]>} */
  async function read() {
    if (key.value() === "owner" && range.value === "ahead")
      return { rows: await readOwnersAhead() };
    /** @type {Record<keyof typeof KEYS, Rpcs["QuotaService/GetUsage"][0]>} */
    const requests = {
      owner: { key: "USAGE_KEY_OWNER" },
      path: { key: "USAGE_KEY_PATH" },
      label: { key: "USAGE_KEY_LABEL", label: label.value },
    };
    return call("QuotaService/GetUsage", { ...requests[key.value()], ...timesOf(range.value) });
  }

  const refresh = refresher(read, ({ rows = [], estimated }) => {
    most = Number(rows[0]?.bookedBytes);
    total = rows.reduce((sum, usage) => sum + Number(usage.bookedBytes), 0);
    fill(
      body,
      rows.length ? table(rows) : quiet("Nothing is booked in this range."),
      estimated &&
        quiet("The range cuts a day of which only totals are kept, so this is an estimate."),
    );
  });
  return { element: card("Booked", row(label, key.element, range), body), refresh };
}

/** @returns {View} */
export function usageView() {
  const parts = [quotaCards(), bookedCard()];
  return {
    title: "Usage",
    element: h(
      "div",
      { class: "stack" },
      h("h1", {}, "Usage"),
      parts.map((part) => part.element),
    ),
    async refresh() {
      await Promise.all(parts.map((part) => part.refresh()));
    },
  };
}
