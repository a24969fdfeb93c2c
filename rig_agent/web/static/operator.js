// Who is at this browser: a name that is asked for once, or the name of the token that was signed in with.

import { h, notice } from "./dom.js";
import { feed } from "./feed.js";

const KEY = "woehler.operator";
const MAX_LENGTH = 100;

// Null until the question is answered, and empty if it was skipped. It is the only copy where storage is off.
let remembered = null;
let changing = false;
let problem = null;

function storedName() {
  try {
    return localStorage.getItem(KEY) ?? remembered;
  } catch {
    return remembered;
  }
}

function remember(name) {
  [remembered, changing, problem] = [name, false, null];
  try {
    localStorage.setItem(KEY, name);
  } catch {
    // It then lasts until the page is closed.
  }
}

/** A header cannot hold every alphabet, so the name is percent-encoded. */
export function operatorHeader() {
  return storedName() ? { "X-Operator": encodeURIComponent(storedName()) } : {};
}

const asksForName = () => feed.connected && !feed.readOnly && !feed.operator;

/** The question stands above the page and covers nothing, since most visits are only to watch. */
export function operatorQuestion(redraw) {
  if (!asksForName() || (storedName() !== null && !changing)) return null;
  function submit(event) {
    event.preventDefault();
    const name = event.target.elements.operator.value.trim().replace(/\s+/g, " ");
    if (/\p{C}/u.test(name.replace(/[\u200c\u200d]/g, ""))) {
      problem = "That holds invisible characters. Type it again.";
    } else remember(name);
    redraw();
  }
  function skip() {
    remember(storedName() ?? "");
    redraw();
  }
  return h(
    "form.card",
    { onsubmit: submit },
    h("p", h("b", "Who is working here? "), "Your name is recorded with what you do in this browser."),
    h("input", {
      name: "operator",
      "aria-label": "Operator",
      placeholder: "Your name",
      value: storedName(),
      maxlength: MAX_LENGTH,
      autocomplete: "name",
    }),
    h("button.primary", "Remember"),
    h("button", { type: "button", onclick: skip }, changing ? "Leave as it is" : "Skip"),
    problem && notice("bad", problem),
  );
}

/** For the page's heading: the name in use, and the way to change it. */
export function operatorMenu(redraw) {
  function change() {
    changing = true;
    redraw();
    document.querySelector("#operator input").select();
  }
  const name = storedName();
  return [
    feed.connected && feed.operator && h("span.who", { title: "Signed in with this token" }, feed.operator),
    asksForName() &&
      name !== null &&
      h("button.quiet.who", { onclick: change, title: "Change the operator" }, name || "No operator"),
    feed.signedIn && h("form", { method: "post", action: "sign-out" }, h("button.quiet", "Sign out")),
  ];
}
