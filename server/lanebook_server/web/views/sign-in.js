import { CallError, call } from "../api/calls.js";
import { session, switchToken } from "../api/session.js";
import { form, outcome } from "../widgets/actions.js";
import { h, quiet } from "../widgets/elements.js";
import { field } from "../widgets/fields.js";
import { notice } from "../widgets/notices.js";

/** @param {string} text */
function parseToken(text) {
  if (!/^[!-~]+$/.test(text)) throw new RangeError("A token has no spaces or accents.");
  return text;
}

/** @returns {View} */
export function signInView() {
  const token = field("Token", parseToken, { type: "password" });
  const result = outcome(session.token && notice("note", "Your token is no longer valid."));

  async function signIn() {
    session.token = token.required();
    try {
      await call("CallerService/GetCaller", {});
    } catch (error) {
      if (!(error instanceof CallError) || error.code !== "unauthenticated") throw error;
      return notice("bad", "The server does not know that token.");
    }
    switchToken(session.token);
    return undefined;
  }

  const element = h(
    "section",
    { class: "card begin stack" },
    h("h1", {}, "Sign in"),
    form("Sign in", () => result.preview(signIn), token.element),
    result.element,
    quiet(
      "An administrator makes a token with ",
      h("code", {}, "lanebook-admin token create"),
      ".",
    ),
  );
  requestAnimationFrame(() => token.input.focus());
  return { title: "Sign in", element };
}
