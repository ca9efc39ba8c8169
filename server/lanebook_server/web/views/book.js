// Booking: a request is tried as a dry run and drawn, and only then confirmed.

import { listOutages, listPaths, readLoad, spanOf, stepsOf } from "../api/calendar.js";
import { call, idOf, newId } from "../api/calls.js";
import { refresher } from "../api/changes.js";
import { timeline } from "../charts/timeline.js";
import { counted, formatSize } from "../values/amounts.js";
import { formatSpan, timeOf, ZONE } from "../values/times.js";
import { form, outcome } from "../widgets/actions.js";
import { impactTable, refusalReport, reservationFacts } from "../widgets/decisions.js";
import { button, card, h, quiet, row } from "../widgets/elements.js";
import { badge, notice } from "../widgets/notices.js";
import { pathLink, reservationLink, tableOf } from "../widgets/tables.js";
import { demandControls, optionControls, placeControls } from "./book-form.js";
import { around } from "./zoom.js";

const MOST_CHARTS = 4;

/**
 * Draws a request on top of what its paths carry. Of many paths, the fullest are drawn.
 * @param {string[]} paths @param {Span} focus @param {Step[] | undefined} draft
 * @param {Shortfall[]} [shortfalls]
 */
async function pictures(paths, focus, draft, shortfalls = []) {
  const span = around(focus);
  const [outages, loads] = await Promise.all([
    listOutages(),
    Promise.all(paths.map(async (path) => ({ path, load: await readLoad(path, span) }))),
  ]);
  /** @param {{load: LoadStep[]}} one */
  const leastFree = ({ load }) =>
    load.reduce((least, step) => Math.min(least, step.capacity - step.booked), Infinity);
  const fullest = loads.toSorted((a, b) => leastFree(a) - leastFree(b)).slice(0, MOST_CHARTS);
  const charts = fullest.map(({ path, load }) => {
    const chart = timeline();
    const tight = shortfalls.filter((short) => short.path === path).map(spanOf);
    chart.draw({
      span,
      load,
      draft,
      tight,
      outages: outages.filter((o) => o.paths.includes(path)),
    });
    return h("div", {}, h("h3", {}, pathLink(path)), chart.element);
  });
  return [
    paths.length > MOST_CHARTS && quiet(`The ${MOST_CHARTS} fullest of its ${paths.length} paths:`),
    h("div", { class: "small-charts" }, charts),
  ];
}

/**
 * Returns the steps that a request asks for, if it gives their times.
 * @param {ReserveRequest} request
 */
function askedSteps({ fixed, stepped }) {
  return (fixed ? [fixed] : stepped?.steps)?.map((step) => ({
    start: timeOf(step.startTime) || Date.now(),
    end: timeOf(step.endTime),
    rate: Number(step.rateBps),
  }));
}

/** @param {ReserveResponse} answer @returns {Child} */
function sideEffects({ notes, preemptedCount, preemptedBytes, impacts }) {
  return [
    notes?.map((note) => notice("note", note)),
    preemptedCount &&
      notice(
        "note",
        `It displaces ${counted(preemptedCount, "reservation")}.`,
        `They lose ${formatSize(preemptedBytes)}.`,
      ),
    impactTable(impacts),
  ];
}

/** @param {Occurrence[]} [occurrences] */
function occurrenceTable(occurrences = []) {
  /** @type {Columns<Occurrence>} */
  const columns = {
    Window: (one) => formatSpan(spanOf(one)),
    Result: (one) => [badge(one.refusal ? "refused" : "fits"), one.refusal],
  };
  const refusedFirst = occurrences.toSorted((a, b) => Number(!a.refusal) - Number(!b.refusal));
  return tableOf(columns)(refusedFirst);
}

/** @returns {View} */
export function bookView() {
  const place = placeControls();
  const demand = demandControls();
  const options = optionControls(demand.cheapest);
  const result = outcome(
    quiet(
      "Preview draws the request on top of what is booked. Nothing is booked until you confirm.",
    ),
  );

  /** @param {ReserveRequest} request @param {Refusal} refusal @returns {Promise<Child>} */
  async function refused(request, refusal) {
    const { shortfalls = [], earliestStartTime: startTime, earliestEndTime: endTime } = refusal;
    const fit = spanOf({ startTime, endTime });
    function accept() {
      demand.moveTo(fit);
      result.preview(preview);
    }
    const offer =
      startTime &&
      row(
        `It would fit ${formatSpan(fit)}.`,
        button("Try that time", accept, { class: "primary" }),
      );
    const asked = askedSteps(request);
    const spans = [...(asked ?? []), ...shortfalls.map(spanOf)];
    const focus = {
      start: Math.min(...spans.map((span) => span.start)),
      end: Math.max(...spans.map((span) => span.end)),
    };
    const paths = shortfalls.flatMap((short) => short.path ?? []);
    return [
      refusalReport(refusal, offer),
      paths.length > 0 && (await pictures(paths, focus, asked, shortfalls)),
    ];
  }

  /** @param {ReserveRequest} request @returns {Promise<Child>} */
  async function book(request) {
    const answer = await call("ReservationService/Reserve", request);
    const { reservation, refusal = {} } = answer;
    if (!reservation) return refused(request, refusal);
    const title = answer.replayed ? "Booked before" : reservation.expireTime ? "Held" : "Booked";
    return [
      notice("good", title, reservationLink(reservation), " ", badge(reservation.state)),
      reservationFacts(reservation),
      sideEffects(answer),
    ];
  }

  /** @param {ReserveRequest} request @returns {Promise<Child>} */
  async function previewOne(request) {
    const answer = await call("ReservationService/Reserve", { ...request, dryRun: true });
    const { reservation, refusal = {} } = answer;
    if (!reservation) return refused(request, refusal);
    if (answer.replayed) {
      return notice(
        "note",
        "Booked before",
        reservationLink(reservation),
        " ",
        badge(reservation.state),
      );
    }
    return [
      notice("good", "It fits", "Nothing is booked yet."),
      reservationFacts(reservation),
      sideEffects(answer),
      row(result.confirmButton("Confirm booking", () => book(request))),
      answer.impacts && quiet("The others are drawn where they are now, before they make room."),
      await pictures(reservation.paths, spanOf(reservation), stepsOf(reservation)),
    ];
  }

  /**
   * @param {Rpcs["RecurrenceService/CreateRecurrence"][0]} request
   * @returns {Promise<Child>}
   */
  async function repeat(request) {
    const { accepted, recurrence = {} } = await call("RecurrenceService/CreateRecurrence", request);
    const { occurrences = [], name = "" } = recurrence;
    const misses = occurrences.filter((one) => one.refusal).length;
    const fits = counted(occurrences.length - misses, "occurrence");
    if (accepted && !request.dryRun) {
      return [notice("good", "Booked", `${fits} of ${idOf(name)}.`), occurrenceTable(occurrences)];
    }
    const confirm = () => repeat({ ...request, dryRun: false, allowPartial: misses > 0 });
    return [
      misses
        ? notice(
            "bad",
            `No room for ${counted(misses, "occurrence")}`,
            `There is room for ${fits}.`,
          )
        : notice("good", "It fits", `There is room for ${fits}. Nothing is booked yet.`),
      misses < occurrences.length &&
        row(result.confirmButton(misses ? "Book those that fit" : "Confirm booking", confirm)),
      occurrenceTable(occurrences),
    ];
  }

  function preview() {
    const request = { ...place.read(), ...demand.read(), ...options.read() };
    if (request.cheapestSeries && request.paths && !request.cheapestSeries.includes("/")) {
      request.cheapestSeries = `${request.paths[0]}/series/${request.cheapestSeries}`;
    }
    const id = options.id() ?? newId();
    const rule = options.rule();
    if (!rule) return previewOne({ ...request, reservationId: id });
    return repeat({ recurrenceId: id, rule, timeZone: ZONE, request, dryRun: true });
  }

  const controls = [place.element, demand.element, options.element];
  const request = form("Preview", () => result.preview(preview), controls);
  request.addEventListener("input", result.clear);
  const element = h(
    "div",
    { class: "stack" },
    h("h1", {}, "Book"),
    h(
      "div",
      { class: "with-form" },
      card("Request", undefined, request),
      card("Answer", undefined, result.element),
    ),
  );
  return { title: "Book", element, refresh: refresher(listPaths, place.suggest) };
}
