// Who the viewer is. The token is kept for this tab only, and is sent only as a header.

const TOKEN_KEY = "lanebook-token";

export const session = {
  token: sessionStorage.getItem(TOKEN_KEY) ?? "",
  /** @type {Caller | undefined} */
  caller: undefined,
  namespace: "default",
  /** @type {string[]} The names of the namespaces that the caller may use. */
  namespaces: [],
};

/** @param {"user" | "admin"} role */
export function may(role) {
  const own = session.caller?.role;
  return own === "ROLE_ADMIN" || (role === "user" && own === "ROLE_USER");
}

/**
 * Loads the page again, so that nothing of the last caller stays on it.
 * @param {string} token Empty to sign out.
 */
export function switchToken(token) {
  sessionStorage.setItem(TOKEN_KEY, token);
  location.reload();
}
