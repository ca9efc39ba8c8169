// Forms and buttons that call the server, and the place where they show what came of it.

import { CallError } from "../api/calls.js";
import { readAgain } from "../api/changes.js";
import { button, fill, h } from "./elements.js";
import { FieldError } from "./fields.js";
import { notice } from "./notices.js";

/** @typedef {() => Promise<Child>} Action Returns what to show. */
/** @typedef {ReturnType<typeof outcome>} Outcome */

/** @param {unknown} error */
function explain(error) {
  if (error instanceof FieldError) return undefined;
  if (!(error instanceof CallError)) throw error;
  if (error.code === "aborted") {
    return notice("bad", "Someone has changed it meanwhile.", "Look at it again, and start over.");
  }
  if (!error.isConnectionLost) return notice("bad", error.message);
  return notice("bad", error.message, "It may or may not have been done. Trying again is safe.");
}

/** @param {Child} [placeholder] What to show while there is no result. */
export function outcome(placeholder) {
  const result = h("div", { class: "stack" }, placeholder);
  const failure = h("div");
  const element = h(
    "div",
    { class: "outcome stack", tabindex: -1, "aria-live": "polite" },
    failure,
    result,
  );
  let turns = 0;

  function clear() {
    turns++;
    element.removeAttribute("aria-busy");
    fill(failure);
    fill(result, placeholder);
  }

  /** @param {Child} content */
  function show(content) {
    clear();
    fill(result, content);
    element.focus({ preventScroll: true });
    element.scrollIntoView({ block: "nearest" });
  }

  /**
   * A failure leaves the last result in place, so that its button can be pressed again.
   * @param {Action} action
   * @param {boolean} isChange The result of a change is shown even if the form was edited since.
   */
  async function run(action, isChange) {
    if (element.ariaBusy) return;
    const turn = ++turns;
    element.ariaBusy = "true";
    try {
      const content = await action();
      if (isChange || turn === turns) show(content);
    } catch (error) {
      element.removeAttribute("aria-busy");
      if (isChange || turn === turns) fill(failure, explain(error));
      if (error instanceof CallError) failure.scrollIntoView({ block: "nearest" });
    }
    if (isChange) readAgain();
  }

  return {
    element,
    clear,
    show,
    /** @param {Action} action */
    preview: (action) => run(action, false),
    /** @param {Action} action */
    change: (action) => run(action, true),
    /** @param {string} label @param {Action} action */
    confirmButton: (label, action, tone = "primary") =>
      button(label, () => run(action, true), { class: tone }),
  };
}

/** @param {string} submitLabel @param {() => unknown} onSubmit @param {Child[]} children */
export function form(submitLabel, onSubmit, ...children) {
  const submit = h("button", { class: "primary" }, submitLabel);
  const element = h("form", {}, children, submit);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    onSubmit();
  });
  return element;
}
