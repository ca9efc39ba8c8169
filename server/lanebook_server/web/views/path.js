// One path: its calendar, and the reservations on it.

import { addressOf, parameter, remember } from "../address.js";
import { listOutages, readLoad, spanOf } from "../api/calendar.js";
import { CallError, call, idOf, listAll } from "../api/calls.js";
import { readAgain, refresher } from "../api/changes.js";
import { may, session } from "../api/session.js";
import { overlaps } from "../charts/axes.js";
import { timeline } from "../charts/timeline.js";
import { formatCount, formatPercent, formatRate } from "../values/amounts.js";
import { formatLabels } from "../values/labels.js";
import {
  formatDuration,
  formatSpan,
  lengthOf,
  MINUTE,
  timeOf,
  timestamp,
} from "../values/times.js";
import { button, card, fill, h, quiet, row } from "../widgets/elements.js";
import { badge } from "../widgets/notices.js";
import { tableOf, tiles } from "../widgets/tables.js";
import { reservationPanel } from "./reservation.js";
import { around, zoom } from "./zoom.js";

/** With more reservations than this in view, the chart shows only their total. */
const MOST_DRAWN = 500;

/** @param {string} path @param {Span} span */
function listReservations(path, { start, end }) {
  return listAll(
    "ReservationService/ListReservations",
    {
      path,
      states: [
        "RESERVATION_STATE_HELD",
        "RESERVATION_STATE_CONFIRMED",
        "RESERVATION_STATE_COMPLETED",
      ],
      startTime: timestamp(start),
      endTime: timestamp(end),
      pageSize: MOST_DRAWN + 1,
    },
    (page) => page.reservations,
    MOST_DRAWN,
  );
}

/** @param {string} id */
async function findReservation(id) {
  try {
    return await call("ReservationService/GetReservation", { name: `reservations/${id}` });
  } catch (error) {
    if (error instanceof CallError && error.code === "not_found") return undefined;
    throw error;
  }
}

/** @param {Path} path @param {PathLoad | undefined} summary */
function headlines(path, summary) {
  return tiles({
    "Capacity now": formatRate(path.capacityBps),
    "Mean in view": formatPercent(summary?.meanLoad),
    "Peak in view": formatPercent(summary?.peakLoad),
    "Free throughout": formatRate(summary?.freeBps),
    "Slot and horizon": [path.slotDuration, path.horizon]
      .map((length) => formatDuration(lengthOf(length)))
      .join(" · "),
  });
}

/** @returns {View} */
export function pathView() {
  const id = parameter("id");
  const name = `paths/${id}`;
  let selectedId = parameter("reservation");
  // A link to a reservation shows its time, and a click on one moves the focus to its panel.
  let shouldReveal = Boolean(selectedId) && !parameter("from");
  let shouldFocus = false;
  const range = zoom(readAgain);
  const chart = timeline({ onDrag: range.show, onSelect: (picked) => select(idOf(picked)) });
  const panel = reservationPanel(() => select(""));
  const [ends, figures, when, list] = [h("span", { class: "quiet" }), h("div"), h("h2"), h("div")];

  /** @param {string} reservationId */
  function select(reservationId) {
    shouldFocus = reservationId !== selectedId;
    selectedId = reservationId;
    remember({ reservation: reservationId });
    readAgain();
  }

  /** @type {Columns<Reservation>} */
  const columns = {
    Reservation: (one) =>
      button(idOf(one.name), () => select(idOf(one.name)), {
        class: "link",
        "aria-current": idOf(one.name) === selectedId && "true",
      }),
    When: (one) => formatSpan(spanOf(one)),
    ">Rate": (one) => `${one.steps ? "up to " : ""}${formatRate(one.rateBps)}`,
    State: (one) => [badge(one.state), one.dips && badge("reduced")],
    Owner: (one) => one.owner,
    Labels: (one) => formatLabels(one.labels, ", "),
  };
  const table = tableOf(columns);

  async function read() {
    const wanted = selectedId;
    const [path, selected] = await Promise.all([
      call("PathService/GetPath", { name }),
      wanted ? findReservation(wanted) : undefined,
    ]);
    range.fitTo(path);
    const isOutOfView = shouldReveal && selected && !overlaps(spanOf(selected), range.span());
    shouldReveal = false;
    if (isOutOfView) range.show(around(spanOf(selected)));
    const span = range.span();
    const times = { startTime: timestamp(span.start), endTime: timestamp(span.end) };
    const [load, reservations, outages, summary] = await Promise.all([
      readLoad(name, span),
      listReservations(name, span),
      listOutages(name),
      call("PathService/SummarizeLoad", { paths: [name], ...times }),
    ]);
    // The minute makes the mark for now move, though nothing else has changed.
    const minute = Math.floor(Date.now() / MINUTE);
    return { minute, path, wanted, selected, span, load, reservations, outages, summary };
  }

  /** @param {Awaited<ReturnType<typeof read>>} data */
  function draw({ path, wanted, selected, span, load, reservations, outages, summary }) {
    const isCrowded = reservations.length > MOST_DRAWN;
    const drawn = isCrowded
      ? reservations.filter((one) => one.name === selected?.name)
      : reservations;
    fill(ends, path.fromNode && `${path.fromNode} → ${path.toNode}`);
    fill(figures, headlines(path, summary.paths?.[0]));
    fill(when, formatSpan(span));
    chart.draw({ span, load, outages, reservations: drawn, selected: selected?.name });
    fill(
      list,
      session.caller?.role === "ROLE_USER" && quiet("Only your own are listed. The total has all."),
      isCrowded &&
        quiet(
          `There are more than ${formatCount(MOST_DRAWN)}. Zoom in, or drag over the chart, to see each.`,
        ),
      reservations.length
        ? table(reservations.toSorted((a, b) => timeOf(a.startTime) - timeOf(b.startTime)))
        : quiet("There are none in this range."),
    );
    panel.show(wanted, selected);
    if (shouldFocus && wanted === selectedId) {
      (wanted ? panel.element : list.querySelector("button"))?.focus({ preventScroll: !wanted });
      shouldFocus = false;
    }
  }

  /** @param {string} view @param {string} text */
  const action = (view, text) =>
    h("a", { class: "button", href: addressOf(view, { path: id }) }, text);
  const element = h(
    "div",
    { class: "stack" },
    h(
      "div",
      { class: "heading" },
      row(h("h1", {}, id), ends),
      row(
        may("admin") && action("/outages", "Plan an outage"),
        may("user") && action("/book", "Book this path"),
      ),
    ),
    figures,
    h(
      "div",
      { class: "with-panel" },
      h(
        "section",
        { class: "card tall" },
        h("div", { class: "heading" }, when, range.element),
        chart.element,
      ),
      panel.element,
      card("Reservations in view", undefined, list),
    ),
  );
  return { title: id, element, refresh: refresher(read, draw) };
}
