// Starts the page: finds out who the viewer is, shows the view in the address, and keeps it fresh.

import { followLinks, parameter } from "./address.js";
import { CallError, call, listAll } from "./api/calls.js";
import { followChanges, waitToRetry } from "./api/changes.js";
import { may, session } from "./api/session.js";
import { bookView } from "./views/book.js";
import { networkView } from "./views/network.js";
import { outagesView } from "./views/outages.js";
import { pathView } from "./views/path.js";
import { planView } from "./views/plan.js";
import { plansView } from "./views/plans.js";
import { signInView } from "./views/sign-in.js";
import { usageView } from "./views/usage.js";
import { fill, h } from "./widgets/elements.js";
import { header } from "./widgets/header.js";
import { notice } from "./widgets/notices.js";

/** @type {Record<string, () => View>} */
const VIEWS = {
  "/": networkView,
  "/path": pathView,
  "/book": () => (may("user") ? bookView() : deadEnd("Your role cannot book")),
  "/outages": outagesView,
  "/plans": plansView,
  "/plan": planView,
  "/usage": usageView,
};

const top = header();
const trouble = h("div", { class: "trouble", role: "alert" });
const main = h("main", { tabindex: -1 });
/** @type {View} */
let view = { ...deadEnd("Connecting…"), async refresh() {} };

/** @param {string} title @returns {View} */
function deadEnd(title) {
  return { title, element: h("h1", {}, title) };
}

/** @param {View} next */
function show(next) {
  view = next;
  document.title = `${view.title} · Lanebook`;
  top.update();
  fill(trouble);
  main.replaceChildren(view.element);
  main.setAttribute("aria-busy", String(Boolean(view.refresh)));
}

function showAddress() {
  show(VIEWS[location.pathname]?.() ?? deadEnd("There is no such page"));
}

async function identify() {
  const caller = await call("CallerService/GetCaller", {});
  session.namespace = parameter("namespace") || caller.namespaces?.[0] || "default";
  const namespaces = await listAll("NamespaceService/ListNamespaces", {}, (p) => p.namespaces);
  session.namespaces = namespaces.map((namespace) => namespace.name);
  session.caller = caller;
  showAddress();
}

/** @param {unknown} error */
function report(error) {
  if (!(error instanceof CallError)) throw error;
  if (error.code === "unauthenticated") {
    session.caller = undefined;
    show(signInView());
  } else if (error.isConnectionLost) {
    top.setConnected(false);
    const title = "The connection is lost. What you see may be out of date.";
    fill(trouble, notice("bad", title, `${error.message} Trying again…`));
  } else {
    fill(trouble, notice("bad", error.message));
  }
}

async function refresh() {
  const refreshed = view;
  try {
    await refreshed.refresh?.();
    if (refreshed === view) fill(trouble);
  } catch (error) {
    if (refreshed === view) report(error);
  }
  if (refreshed === view) main.setAttribute("aria-busy", "false");
}

async function start() {
  document.body.append(top.element, trouble, main);
  show(view);
  followLinks(() => {
    if (!session.caller) return;
    showAddress();
    main.focus({ preventScroll: true });
    refresh();
  });
  document.addEventListener("stale", refresh);
  while (!session.caller) {
    try {
      await identify();
    } catch (error) {
      report(error);
      if (!(error instanceof CallError && error.isConnectionLost)) return;
      await waitToRetry();
    }
  }
  await followChanges({
    onChange() {
      top.setConnected(true);
      return refresh();
    },
    onError(error) {
      top.setConnected(false);
      report(error);
    },
    patience: () => view.refreshMs?.() ?? 15_000,
  });
}

start();
