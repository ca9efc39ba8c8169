// The controls that make a ReserveRequest: where, what, and the options.

import { parameter } from "../address.js";
import { idOf } from "../api/calls.js";
import { parseCount } from "../values/amounts.js";
import { parseLabels } from "../values/labels.js";
import { duration, editableTime, timestamp } from "../values/times.js";
import { fill, h, quiet } from "../widgets/elements.js";
import {
  checkbox,
  choice,
  durationField,
  field,
  rateField,
  repeated,
  sizeField,
  suggestions,
  textField,
  timeField,
} from "../widgets/fields.js";

/** @param {{element: HTMLElement}[]} controls */
function sideBySide(...controls) {
  return h(
    "div",
    { class: "side-by-side" },
    controls.map((control) => control.element),
  );
}

/** @param {number | undefined} time */
function optionalTimestamp(time) {
  return time === undefined ? undefined : timestamp(time);
}

/** @param {string} text */
function parseNames(text) {
  return text.split(",").flatMap((name) => name.trim() || []);
}

export function placeControls() {
  const [pathIds, sites] = [suggestions(), suggestions()];
  const paths = repeated("path", (index) =>
    textField("Path", { list: pathIds.id, value: index ? "" : parameter("path") }),
  );
  const modes = { PATH_MODE_ALL: "All, as a route", PATH_MODE_ANY: "Any one of them" };
  const mode = choice("How to use the paths", modes, "");
  const [from, to] = [textField("From", { list: sites.id }), textField("To", { list: sites.id })];
  const via = field("Via", parseNames, { placeholder: "site, site" });
  const avoid = field("Avoid", parseNames, { placeholder: "site or path" });
  const maxHops = field("Most hops", parseCount);
  const protect = checkbox("Protect: also book a route that shares no link");
  const routing = [sideBySide(via, avoid, maxHops), protect.element];
  const sections = {
    paths: [paths.element, mode.element],
    ends: [sideBySide(from, to), h("details", {}, h("summary", {}, "Routing"), routing)],
  };
  const section = h("div", {}, sections.paths);
  const kind = choice("Where", { paths: "On a path", ends: "Between two sites" }, "", (value) =>
    fill(section, sections[value]),
  );
  mode.element.hidden = true;
  paths.element.addEventListener("input", () => {
    mode.element.hidden = paths.items().length < 2;
  });
  return {
    element: h(
      "fieldset",
      {},
      h("legend", {}, "Where"),
      kind.element,
      section,
      pathIds.element,
      sites.element,
    ),
    /** @param {Path[]} known */
    suggest(known) {
      pathIds.set(known.map((path) => idOf(path.name)));
      sites.set(
        new Set(known.flatMap((path) => [path.fromNode ?? [], path.toNode ?? []].flat()).sort()),
      );
    },
    /** @returns {ReserveRequest} */
    read() {
      if (kind.value() === "paths") {
        const names = paths.items().map((path) => `paths/${path.required()}`);
        return { paths: names, pathMode: names.length > 1 ? mode.value() : undefined };
      }
      const ends = { fromNode: from.required(), toNode: to.required() };
      const limits = { via: via.optional(), avoid: avoid.optional(), maxHops: maxHops.optional() };
      return { ends: { ...ends, ...limits, protect: protect.input.checked } };
    },
  };
}

function stepControls() {
  const start = timeField("Start", { placeholder: "e.g. 22:00" });
  const end = timeField("End", { placeholder: "e.g. 06:00" }, start.peek);
  const rate = rateField("Rate");
  return { element: sideBySide(start, end, rate), start, end, rate };
}

export function demandControls() {
  const rate = rateField("Rate");
  const size = sizeField("Size");
  const maxRate = rateField("Highest rate", { placeholder: "no cap" });
  const length = durationField("Duration");
  const start = timeField("Start", { placeholder: "now" });
  const end = timeField("End", { placeholder: "e.g. +2h" }, start.peek);
  const earliest = timeField("Not before", { placeholder: "now" });
  const deadline = timeField("Deadline", { placeholder: "none" }, earliest.peek);
  const latest = checkbox("As late as it fits");
  const constant = checkbox("One unbroken stretch at one rate");
  const movable = checkbox("Movable: the broker may shift it inside its window");
  const cheapest = textField("Cheapest by the series", { placeholder: "e.g. price" });
  const steps = repeated("step", stepControls);
  const inWindow = () => [sideBySide(earliest, deadline), movable.element];
  const sections = {
    fixed: () => [quiet("A rate between two times."), rate.element, sideBySide(start, end)],
    flexible: () => [
      quiet("A rate for a duration, as early as it fits."),
      sideBySide(rate, length),
      inWindow(),
      latest.element,
    ],
    volume: () => [
      quiet("An amount of data, finished as early as possible."),
      sideBySide(size, maxRate),
      inWindow(),
      constant.element,
    ],
    stepped: () => [quiet("Given rates at given times."), steps.element],
  };
  const section = h("div", {}, sections.fixed());
  const kinds = { fixed: "Fixed", flexible: "Flexible", volume: "Volume", stepped: "Stepped" };
  const kind = choice("Kind of demand", kinds, "", (value) => {
    fill(section, sections[value]());
    cheapest.element.hidden = value === "fixed" || value === "stepped";
  });
  cheapest.element.hidden = true;

  const readWindow = () => ({
    earliestStartTime: optionalTimestamp(earliest.optional()),
    deadlineTime: optionalTimestamp(deadline.optional()),
  });
  const readPlacing = () => ({
    movable: movable.input.checked,
    cheapestSeries: cheapest.optional(),
  });
  /** @type {Record<keyof typeof kinds, () => ReserveRequest>} */
  const readers = {
    fixed: () => ({
      fixed: {
        rateBps: rate.required(),
        startTime: optionalTimestamp(start.optional()),
        endTime: timestamp(end.required()),
      },
    }),
    flexible: () => ({
      flexible: {
        rateBps: rate.required(),
        duration: duration(length.required()),
        placement: latest.input.checked ? "PLACEMENT_LATEST" : undefined,
        ...readWindow(),
      },
      ...readPlacing(),
    }),
    volume: () => ({
      volume: {
        sizeBytes: size.required(),
        maxRateBps: maxRate.optional(),
        constantRate: constant.input.checked,
        ...readWindow(),
      },
      ...readPlacing(),
    }),
    stepped: () => ({
      stepped: {
        steps: steps.items().map((step) => ({
          startTime: timestamp(step.start.required()),
          endTime: timestamp(step.end.required()),
          rateBps: step.rate.required(),
        })),
      },
    }),
  };

  return {
    element: h("fieldset", {}, h("legend", {}, "What"), kind.element, section),
    /** An option that only some kinds have. */
    cheapest: cheapest.element,
    read: () => readers[kind.value()](),
    /** @param {Span} span The time that a refusal has offered. */
    moveTo(span) {
      if (kind.value() === "fixed") {
        start.set(editableTime(span.start));
        end.set(editableTime(span.end));
      } else if (kind.value() === "stepped") {
        const times = steps.items().flatMap((step) => [step.start, step.end]);
        const old = times.map((time) => time.required());
        const shift = span.start - Math.min(...old);
        for (const [at, time] of times.entries()) time.set(editableTime((old[at] ?? 0) + shift));
      } else deadline.set(editableTime(span.end));
    },
  };
}

/** @param {HTMLElement} demandOptions */
export function optionControls(demandOptions) {
  const id = textField("Name", { placeholder: "chosen for you" });
  const hold = durationField("Only hold it for", { placeholder: "e.g. 5m" });
  const labels = field("Labels", parseLabels, {
    multiline: true,
    placeholder: "e.g. team=physics",
  });
  const priority = field("Priority", parseCount, { placeholder: "0" });
  const preempt = checkbox("Displace lower priorities if it must");
  const rules = suggestions();
  rules.set(["daily", "weekdays", "weekly", "FREQ=WEEKLY;BYDAY=MO,TH;COUNT=10"]);
  const rule = textField("Repeat", { list: rules.id, placeholder: "never" });
  return {
    element: h(
      "details",
      {},
      h("summary", {}, "More options"),
      sideBySide(id, rule),
      labels.element,
      sideBySide(hold, priority),
      preempt.element,
      demandOptions,
      rules.element,
    ),
    id: id.optional,
    rule: rule.optional,
    /** @returns {ReserveRequest} */
    read() {
      const held = hold.optional();
      return {
        holdDuration: held === undefined ? undefined : duration(held),
        labels: labels.optional(),
        priority: priority.optional(),
        preempt: preempt.input.checked,
      };
    },
  };
}
