// Messages and states. Each has a word or a sign as well as a colour.

import { lastWord } from "../values/labels.js";
import { h } from "./elements.js";

/** @param {"good" | "bad" | "note"} tone @param {string} title @param {Child[]} children */
export function notice(tone, title, ...children) {
  const sign = h("span", { "aria-hidden": "true" }, { good: "✓", bad: "!", note: "i" }[tone]);
  const body = h("div", {}, h("strong", {}, title), h("div", {}, children));
  return h("div", { class: `notice ${tone}` }, sign, body);
}

/** @param {string | undefined} state A word, or the name of an enum's value. */
export function badge(state) {
  return h("span", { class: "badge", "data-state": lastWord(state) }, lastWord(state));
}

/** @param {string} title @param {string} text @param {string[]} commands */
export function howToBegin(title, text, commands) {
  const listing = h("pre", { tabindex: 0 }, commands.join("\n"));
  return h("section", { class: "card begin" }, h("h2", {}, title), h("p", {}, text), listing);
}
