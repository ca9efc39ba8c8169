// A cost plan: its totals, its picture and its leases.

import { valueTicks } from "../charts/axes.js";
import { laneChart } from "../charts/lanes.js";
import { formatCount, formatMoney } from "../values/amounts.js";
import { card, quiet } from "../widgets/elements.js";
import { tableOf, tiles } from "../widgets/tables.js";

/** @param {CostPlan} plan @returns {Child} */
export function costReport(plan) {
  const { providers = [], providerNames, starts = [], ends = [], costs = [] } = plan.schedule ?? {};
  const money = (/** @type {string | undefined} */ units) => formatMoney(units, plan.moneyScale);
  const stretches = providers.map((provider, at) => {
    const name = provider < 0 ? "Default link" : providerNames?.[at] || `Provider ${provider}`;
    return {
      at,
      name,
      isLease: provider >= 0,
      start: Number(starts[at]),
      end: Number(ends[at]),
      className: provider < 0 ? "band colour-1" : "band colour-0",
      title: `${name}\n${money(costs[at])}`,
    };
  });
  const lanes = [
    { name: "Leases", bars: stretches.filter((stretch) => stretch.isLease) },
    { name: "Default link", bars: stretches.filter((stretch) => !stretch.isLease) },
  ];
  const end = stretches.at(-1)?.end ?? 1;
  const ticks = valueTicks(end).map((value) => ({ value, label: formatCount(value) }));
  /** @type {Columns<typeof stretches[number]>} */
  const columns = {
    Carrier: ({ name }) => name,
    ">From": ({ at }) => formatCount(starts[at]),
    ">To": ({ at }) => formatCount(ends[at]),
    ">Cost": ({ at }) => money(costs[at]),
  };
  const part = end < Number(plan.fileCount) ? ` These are the first ${formatCount(end)}.` : "";
  return [
    tiles({
      Cost: money(plan.totalCost),
      "On the link alone": money(plan.linkOnlyCost),
      Saving: money(plan.saving),
      Files: formatCount(plan.fileCount),
      Leases: formatCount(plan.leaseCount),
    }),
    card(
      "Schedule",
      undefined,
      laneChart(lanes, { start: 0, end }, () => ticks),
      quiet(`Time is counted in files.${part}`),
    ),
    card("Stretches", undefined, tableOf(columns)(stretches)),
  ];
}
