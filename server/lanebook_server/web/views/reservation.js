// The selected reservation: what it is, and the ways to change it.

import { spanOf } from "../api/calendar.js";
import { call, idOf, newId } from "../api/calls.js";
import { may } from "../api/session.js";
import { exactRate } from "../values/amounts.js";
import { formatLabels, parseLabels } from "../values/labels.js";
import { duration, editableTime, timestamp } from "../values/times.js";
import { form, outcome } from "../widgets/actions.js";
import { impactTable, refusalReport, reservationFacts } from "../widgets/decisions.js";
import { button, fill, h, quiet, row } from "../widgets/elements.js";
import { durationField, field, rateField, timeField } from "../widgets/fields.js";
import { badge, notice } from "../widgets/notices.js";

/** @import {Outcome} from "../widgets/actions.js" */

/**
 * Sends a change. The form stays if it is refused, so that it can be corrected.
 * @param {string} submitLabel
 * @param {Outcome} result
 * @param {() => Rpcs["ReservationService/ModifyReservation"][0]} request
 * @param {Child} controls
 */
function changeForm(submitLabel, result, request, controls) {
  let requestId = newId();
  async function submit() {
    const answer = await call("ReservationService/ModifyReservation", { ...request(), requestId });
    if (answer.refusal) return [element, refusalReport(answer.refusal)];
    return [notice("good", "Changed"), impactTable(answer.impacts)];
  }
  const element = form(submitLabel, () => result.change(submit), controls);
  element.addEventListener("input", () => {
    requestId = newId();
  });
  return element;
}

/** @param {Reservation} reservation @param {Outcome} result */
function editForm(reservation, result) {
  const { name, etag } = reservation;
  const span = spanOf(reservation);
  const start = timeField("Start", { value: editableTime(span.start) });
  const fields = {
    rateBps: rateField("Rate", { value: exactRate(reservation.rateBps) }),
    startTime: start,
    endTime: timeField("End", { value: editableTime(span.end) }, start.peek),
    labels: field("Labels", parseLabels, {
      value: formatLabels(reservation.labels, "\n"),
      multiline: true,
    }),
  };
  const controls = Object.entries(fields);
  const before = controls.map(([, { input }]) => input.value);
  function request() {
    const edited = controls.filter(([, { input }], index) => input.value !== before[index]);
    const values = {
      rateBps: fields.rateBps.required(),
      startTime: timestamp(start.required()),
      endTime: timestamp(fields.endTime.required()),
      labels: fields.labels.optional(),
    };
    // An empty mask would mean every field, and a rate flattens the steps.
    const updateMask = edited.map(([key]) => key).join() || "labels";
    return { reservation: { name, etag, ...values }, updateMask };
  }
  return changeForm("Save", result, request, [
    reservation.steps && quiet("A new rate replaces the steps that lie ahead."),
    controls.map(([, control]) => control.element),
  ]);
}

/** @param {Reservation} reservation @param {Outcome} result */
function extendForm({ name, etag, steps, rateBps }, result) {
  const extra = durationField("Extend by");
  const request = () => ({
    reservation: { name, etag, rateBps: steps && rateBps },
    extendDuration: duration(extra.required()),
  });
  return changeForm("Extend", result, request, [
    steps && quiet(`Its steps become one rate, ${exactRate(rateBps)}.`),
    extra.element,
  ]);
}

/** @param {Reservation} reservation @param {Outcome} result */
function cancelQuestion({ name, etag }, result) {
  async function cancel() {
    await call("ReservationService/CancelReservation", { name, etag });
    return notice("good", "Cancelled");
  }
  return [
    notice("note", `Cancel ${idOf(name)}?`, "Others can then book its capacity."),
    row(result.confirmButton("Cancel it", cancel, "danger"), button("Keep it", result.clear)),
  ];
}

/** @param {Reservation} reservation @param {Outcome} result */
function actions(reservation, result) {
  const { name, etag, state } = reservation;
  const isHeld = state === "RESERVATION_STATE_HELD";
  if (!may("user") || !(isHeld || state === "RESERVATION_STATE_CONFIRMED")) return undefined;
  async function commit() {
    await call("ReservationService/CommitReservation", { name, etag });
    return notice("good", "Confirmed");
  }
  return row(
    isHeld && result.confirmButton("Confirm the hold", commit),
    button("Change…", () => result.show(editForm(reservation, result))),
    button("Extend…", () => result.show(extendForm(reservation, result))),
    button("Cancel…", () => result.show(cancelQuestion(reservation, result))),
  );
}

/** @param {() => void} onClose */
export function reservationPanel(onClose) {
  const details = h("div", { class: "stack" });
  const result = outcome();
  const element = h(
    "section",
    { class: "card stack panel", "aria-label": "Selected reservation", tabindex: -1, hidden: true },
    details,
    result.element,
  );
  let shownId = "";
  return {
    element,
    /** @param {string} id Empty for none. @param {Reservation | undefined} reservation */
    show(id, reservation) {
      if (id !== shownId) result.clear();
      shownId = id;
      element.hidden = !id;
      const title = row(h("h2", {}, id), reservation && badge(reservation.state));
      fill(
        details,
        h("div", { class: "heading" }, title, button("×", onClose, { "aria-label": "Close" })),
        reservation
          ? [reservationFacts(reservation, { reservation: id }), actions(reservation, result)]
          : quiet("It is not on record, or is not yours."),
      );
    },
  };
}
