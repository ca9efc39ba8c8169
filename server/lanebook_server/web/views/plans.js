// The planning jobs, and how far each has come.

import { addressOf } from "../address.js";
import { idOf, listAll } from "../api/calls.js";
import { refresher } from "../api/changes.js";
import { counted, formatMoney } from "../values/amounts.js";
import { lastWord } from "../values/labels.js";
import { formatTime, timeOf } from "../values/times.js";
import { card, fill, h } from "../widgets/elements.js";
import { badge, howToBegin } from "../widgets/notices.js";
import { meter, tableOf } from "../widgets/tables.js";

/** @param {Job} job @returns {Child} */
function summary({ done, metadata, error, response }) {
  if (!done) return meter(metadata.progress ?? 0);
  if (!response) return error?.message;
  const { totalCost, totalProfit, saving, transferCount, moneyScale } = response;
  if (metadata.kind === "JOB_KIND_COST") {
    return `Costs ${formatMoney(totalCost, moneyScale)}, and saves ${formatMoney(saving, moneyScale)}`;
  }
  return `Earns ${formatMoney(totalProfit, moneyScale)} with ${counted(transferCount, "file")}`;
}

function noJobs() {
  return howToBegin(
    "There are no plans yet",
    "A plan chooses which files to send for the most profit, or which providers to lease at the " +
      "least cost. Submit one, and follow it here.",
    [
      "lanebook plan profit files.csv --path backbone --end +6h",
      "lanebook plan cost link.csv providers.csv",
    ],
  );
}

/** @returns {View} */
export function plansView() {
  const body = h("div");
  let isWorking = false;
  /** @type {Columns<Job>} */
  const columns = {
    Job: ({ name }) => h("a", { href: addressOf("/plan", { id: idOf(name) }) }, idOf(name)),
    Kind: (job) => lastWord(job.metadata.kind),
    State: (job) => badge(job.metadata.state),
    Result: summary,
    Submitted: (job) => formatTime(timeOf(job.metadata.createTime)),
    Owner: (job) => job.metadata.owner,
  };
  const table = tableOf(columns);

  /** @param {Job[]} jobs */
  function draw(jobs) {
    isWorking = jobs.some((job) => !job.done);
    jobs.sort((a, b) => timeOf(b.metadata.createTime) - timeOf(a.metadata.createTime));
    fill(body, jobs.length ? card("Jobs, newest first", undefined, table(jobs)) : noJobs());
  }

  const read = () =>
    listAll("Operations/ListOperations", { pageSize: 1000 }, (page) => page.operations);
  return {
    title: "Plans",
    element: h("div", { class: "stack" }, h("h1", {}, "Plans"), body),
    refresh: refresher(read, draw),
    refreshMs: () => (isWorking ? 1000 : 4000),
  };
}
