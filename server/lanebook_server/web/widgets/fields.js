// Form controls. A field reads its text as it is typed, and says what it has understood.

import { formatRate, formatSize, parseRate, parseSize } from "../values/amounts.js";
import { formatDuration, formatTime, parseDuration, parseTime } from "../values/times.js";
import { button, h } from "./elements.js";

let lastId = 0;

/** The viewer's input is wrong, and its field already says why. */
export class FieldError extends Error {}

/**
 * @typedef {object} FieldOptions
 * @property {string} [value]
 * @property {string} [placeholder]
 * @property {string} [list] The id of a list of suggestions.
 * @property {string} [type]
 * @property {boolean} [multiline]
 */

/**
 * @template T
 * @param {string} label
 * @param {(text: string) => T} parse Throws a RangeError that tells what to write.
 * @param {FieldOptions} [options]
 * @param {(value: T) => string} [explain]
 */
export function field(label, parse, options = {}, explain = () => "") {
  const { value = "", multiline, ...attributes } = options;
  const id = `field-${++lastId}`;
  const hint = h("small", { id: `${id}-hint` });
  const input = h(multiline ? "textarea" : "input", {
    id,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    "aria-describedby": hint.id,
    ...attributes,
  });
  input.addEventListener("input", () => interpret(false));
  input.addEventListener("change", () => interpret(true));

  /** @param {string} text @param {boolean} isWrong */
  function say(text, isWrong) {
    hint.textContent = text;
    input.setAttribute("aria-invalid", String(isWrong));
  }

  /** @param {boolean} complain Whether the viewer has finished typing. */
  function interpret(complain) {
    const text = input.value.trim();
    try {
      const parsed = text ? parse(text) : undefined;
      say(parsed === undefined ? "" : explain(parsed), false);
      return parsed;
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      say(complain ? error.message : "", complain);
      return undefined;
    }
  }

  /** @param {string} text */
  function set(text) {
    input.value = text;
    interpret(false);
  }

  function required() {
    const parsed = interpret(true);
    if (parsed !== undefined) return parsed;
    if (!input.value.trim()) say("This is needed.", true);
    input.closest("details")?.setAttribute("open", "");
    input.focus();
    throw new FieldError();
  }

  set(value);
  return {
    element: h("div", { class: "field" }, h("label", { for: id }, label), input, hint),
    input,
    set,
    required,
    optional: () => (input.value.trim() ? required() : undefined),
    /** The value so far, with no complaint if there is none. */
    peek: () => interpret(input.ariaInvalid === "true"),
  };
}

/** @param {string} label @param {FieldOptions} [options] */
export function textField(label, options) {
  return field(label, (text) => text, options);
}

/** @param {string} label @param {FieldOptions} [options] */
export function rateField(label, options) {
  return field(label, parseRate, { placeholder: "e.g. 10 Gbps", ...options }, formatRate);
}

/** @param {string} label */
export function sizeField(label) {
  return field(label, parseSize, { placeholder: "e.g. 1.5 TB" }, formatSize);
}

/** @param {string} label @param {FieldOptions} [options] */
export function durationField(label, options) {
  return field(label, parseDuration, { placeholder: "e.g. 2h", ...options }, formatDuration);
}

/**
 * @param {string} label
 * @param {FieldOptions} [options]
 * @param {() => number | undefined} [after] The time that a bare time of day comes after.
 */
export function timeField(label, options, after) {
  return field(label, (text) => parseTime(text, after?.()), options, formatTime);
}

/** @param {string} label */
export function checkbox(label) {
  const input = h("input", { type: "checkbox" });
  return { element: h("label", { class: "checkbox" }, input, label), input };
}

/**
 * @param {string} label
 * @param {Record<string, string>} choices The text for each value.
 * @param {string} value
 * @param {(value: string) => unknown} [onChange]
 */
export function menu(label, choices, value, onChange) {
  const options = Object.entries(choices).map(([key, text]) =>
    h("option", { value: key, selected: key === value }, text),
  );
  const select = h("select", { "aria-label": label }, options);
  select.addEventListener("change", () => onChange?.(select.value));
  return select;
}

/**
 * Radio buttons, drawn as one bar.
 * @template {string} K
 * @param {string} label
 * @param {Record<K, string>} choices
 * @param {string} first The value at first; the first choice if it is none of them.
 * @param {(value: K) => unknown} [onChange]
 */
export function choice(label, choices, first, onChange) {
  const name = `choice-${++lastId}`;
  const keys = /** @type {K[]} */ (Object.keys(choices));
  let value = /** @type {K} */ (keys.find((key) => key === first) ?? keys[0]);
  const radios = keys.map((key) => {
    const input = h("input", { type: "radio", name, checked: key === value });
    input.addEventListener("change", () => {
      value = key;
      onChange?.(key);
    });
    return h("label", {}, input, choices[key]);
  });
  const element = h("div", { class: "choice", role: "radiogroup", "aria-label": label }, radios);
  return { element, value: () => value };
}

/**
 * One or more copies of some controls, with buttons to add and remove them.
 * @template {{element: HTMLElement}} T
 * @param {string} noun
 * @param {(index: number) => T} make
 */
export function repeated(noun, make) {
  /** @type {Set<T>} */
  const items = new Set();
  const list = h("div");
  const announce = () => list.dispatchEvent(new Event("input", { bubbles: true }));
  const adder = button(`Add a ${noun}`, () => add().querySelector("input")?.focus(), {
    class: "link",
  });
  function add() {
    const item = make(items.size);
    const line = h("div", { class: "repeated" }, item.element);
    function remove() {
      items.delete(item);
      line.remove();
      adder.focus();
      announce();
    }
    if (items.size) line.append(button("×", remove, { "aria-label": `Remove this ${noun}` }));
    items.add(item);
    list.append(line);
    announce();
    return line;
  }
  add();
  return { element: h("div", { class: "repeats" }, list, adder), items: () => [...items] };
}

/** Suggestions for the fields whose `list` is its `id`. */
export function suggestions() {
  const element = h("datalist", { id: `list-${++lastId}` });
  /** @param {Iterable<string>} values */
  function set(values) {
    element.replaceChildren(...Array.from(values, (value) => h("option", { value })));
  }
  return { element, id: element.id, set };
}
