// The address bar holds the view and its settings, so that any view can be shared or reloaded.

/** @param {string} name */
export function parameter(name) {
  return new URLSearchParams(location.search).get(name) ?? "";
}

/**
 * Returns the address of a view in the current namespace. Empty settings are left out.
 * @param {string} view
 * @param {Record<string, string | undefined>} [settings]
 */
export function addressOf(view, settings) {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries({ namespace: parameter("namespace"), ...settings })) {
    if (value) query.set(name, value);
  }
  return query.size ? `${view}?${query}` : view;
}

/**
 * Records settings of the current view, with no new entry in the history.
 * @param {Record<string, string | undefined>} settings
 */
export function remember(settings) {
  const current = Object.fromEntries(new URLSearchParams(location.search));
  history.replaceState(null, "", addressOf(location.pathname, { ...current, ...settings }));
}

/**
 * Opens the page's own links without loading it again.
 * @param {() => void} onNavigate
 */
export function followLinks(onNavigate) {
  addEventListener("popstate", onNavigate);
  document.addEventListener("click", (event) => {
    const link = event.target instanceof Element && event.target.closest("a[href^='/']");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    history.pushState(null, "", link.getAttribute("href"));
    scrollTo(0, 0);
    onNavigate();
  });
}
