// The bar at the top: the views, the connection, the time zone, the theme and the caller.

import { addressOf } from "../address.js";
import { idOf } from "../api/calls.js";
import { may, session, switchToken } from "../api/session.js";
import { lastWord } from "../values/labels.js";
import { offsetAt, ZONE } from "../values/times.js";
import { button, fill, h } from "./elements.js";
import { menu } from "./fields.js";

const THEME_KEY = "lanebook-theme";
/** @type {Record<string, string>} The tab under which a view without its own belongs. */
const PARENTS = { "/path": "/", "/plan": "/plans" };

function themeMenu() {
  const themes = { system: "System theme", light: "Light", dark: "Dark" };
  const { dataset } = document.documentElement;
  dataset.theme = localStorage.getItem(THEME_KEY) ?? "system";
  return menu("Theme", themes, dataset.theme, (theme) => {
    dataset.theme = theme;
    localStorage.setItem(THEME_KEY, theme);
  });
}

function namespaceMenu() {
  const ids = new Set([session.namespace, ...session.namespaces.map(idOf)]);
  if (ids.size < 2) return undefined;
  const choices = Object.fromEntries([...ids].map((id) => [id, id]));
  return menu("Namespace", choices, session.namespace, (namespace) => {
    location.assign(addressOf("/", { namespace }));
  });
}

function tabs() {
  const current = PARENTS[location.pathname] ?? location.pathname;
  const titles = {
    "/": "Network",
    ...(may("user") && { "/book": "Book" }),
    "/outages": "Outages",
    "/plans": "Plans",
    "/usage": "Usage",
  };
  return Object.entries(titles).map(([view, title]) =>
    h("a", { href: addressOf(view), "aria-current": view === current && "page" }, title),
  );
}

export function header() {
  const nav = h("nav", { "aria-label": "Views" });
  const connection = h("span", { class: "connection", role: "status" });
  const account = h("span", { class: "row" });
  const offset = ZONE === "UTC" ? "" : ` (UTC${offsetAt(Date.now())})`;
  const zone = h("span", { class: "zone" }, `Times in ${ZONE}${offset}`);
  const element = h(
    "header",
    {},
    h("span", { class: "brand" }, h("img", { src: "/icon.svg", alt: "" }), "Lanebook"),
    nav,
    h("div", { class: "row" }, connection, zone, themeMenu(), account),
  );
  return {
    element,
    update() {
      const { caller } = session;
      connection.hidden = !caller;
      fill(nav, caller && tabs());
      fill(
        account,
        caller && namespaceMenu(),
        caller?.name && [
          h("span", {}, `${caller.name} (${lastWord(caller.role)})`),
          button("Sign out", () => switchToken("")),
        ],
      );
    },
    /** @param {boolean} isConnected */
    setConnected(isConnected) {
      const text = isConnected ? "Live" : "Offline";
      if (connection.textContent !== text) connection.textContent = text;
      connection.dataset.state = text.toLowerCase();
    },
  };
}
