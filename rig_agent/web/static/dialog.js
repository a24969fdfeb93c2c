// Asking the operator, and sending what they decide exactly once.

import { h, notice, patch } from "./dom.js";
import { readNumber } from "./format.js";
import { operatorHeader } from "./operator.js";
import { pointerReleased } from "./pointer.js";

const TOAST_MS = 7000;
const ANSWER_MS = 120000;

/** The agent said no, or the form is not fit to send: nothing was done. */
class Refusal extends Error {}

// A double click's first click opens or closes a form, so its second lands on whatever is there by then.
addEventListener(
  "click",
  (event) => {
    if (event.detail < 2 || !event.target.closest("button, .tick")) return;
    event.preventDefault();
    event.stopPropagation();
  },
  { capture: true },
);

// crypto.randomUUID is missing from pages served over plain HTTP beyond loopback.
export const newKey = () =>
  [...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(36)).join("-");

export async function ask(path, query = {}, options = {}) {
  const given = Object.entries(query).flatMap(([name, value]) =>
    [value ?? []].flat().map((one) => [name, one]),
  );
  const signal = AbortSignal.timeout(ANSWER_MS);
  options = { ...options, headers: { ...operatorHeader(), ...options.headers } };
  const answer = await fetch(`api/${path}?${new URLSearchParams(given)}`, { ...options, signal }).catch(
    () => {
      throw new Error(
        "The agent did not answer. Try again: what it has done already will not be done twice.",
      );
    },
  );
  if (answer.ok) return answer;
  const detail = (await answer.json().catch(() => ({}))).detail ?? `The agent answered ${answer.status}.`;
  throw answer.status < 500 ? new Refusal(detail) : new Error(detail);
}

/** Post an action, as JSON or as a file, and give the agent's sentence about it. */
export async function act(path, key, body, query) {
  const file = body instanceof Blob;
  const headers = {
    "Idempotency-Key": key,
    "Content-Type": file ? "application/octet-stream" : "application/json",
  };
  const answer = await ask(path, query, {
    method: "POST",
    headers,
    body: file ? body : JSON.stringify(body),
  });
  return (await answer.json()).text;
}

let toastTimer;

export function toast(text) {
  const element = document.getElementById("toast");
  element.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (element.textContent = ""), Math.max(TOAST_MS, 60 * text.length));
}

function control({ name, kind, value, options, optional, accept, placeholder }) {
  const common = { name, required: !optional };
  if (options) {
    return h(
      "select",
      common,
      options.map(([id, text]) => h("option", { value: id, selected: id === value }, text)),
    );
  }
  if (kind === "lines") return h("textarea", { ...common, rows: 4 }, value);
  if (kind === "file") return h("input", { ...common, type: "file", accept });
  if (kind === "time") return h("input", { ...common, type: "datetime-local" });
  const inputmode = { number: "decimal", whole: "numeric" }[kind];
  return h("input", { ...common, value, placeholder, inputmode, autocomplete: "off" });
}

function ticksView({ name, label, options, value }) {
  const tick = ([id, text]) =>
    h("label.field.tick", h("input", { name, type: "checkbox", value: id, checked: value.includes(id) }), text);
  return h("div.field.ticks", { role: "group", "aria-label": label }, h("span", label), h("div", options.map(tick)));
}

function fieldView(field) {
  if (field.fields) return h("details.group", { open: field.open }, h("summary", field.title), h("div", field.fields.map(fieldView)));
  if (field.kind === "ticks") return ticksView(field);
  const { name, label, kind, hint, half } = field;
  if (kind === "tick")
    return h("label.field.tick", h("input", { name, type: "checkbox", required: true }), label);
  return h(
    "label.field",
    { class: half && "half" },
    h("span", label),
    control(field),
    hint && h("small", hint),
  );
}

function valueOf(form, { name, label, kind, convert }) {
  if (kind === "ticks") return new FormData(form).getAll(name);
  const input = form.elements.namedItem(name);
  if (kind === "file") return input.files[0];
  if (kind === "tick") return input.checked;
  const text = input.value.trim();
  if (!text) return undefined;
  // A pasted table may begin with an empty cell.
  if (kind === "lines") return input.value;
  if (kind === "time") return new Date(text).toISOString();
  if (kind !== "number" && kind !== "whole") return text;
  const number = readNumber(text, kind === "whole");
  if (Number.isNaN(number)) {
    const wanted =
      kind === "whole"
        ? "a whole number, such as 250000 or 1e7"
        : "a plain number, such as 1250 or 212.5. If you mean three decimals, add a zero: 1.2500";
    throw new Refusal(`${label}: write ${wanted}.`);
  }
  return convert ? convert(number) : number;
}

const changesNoValue = (input) => ["confirmed", "note"].includes(input?.name);

/**
 * Open a form. Among `fields`, `{title, fields}` is a group that is folded away, unless it is `open`.
 * `more` are fields folded away at the end; `suggest(texts)` gives values for fields that were not typed
 * in; `preview(values)` describes what the values lead to, above the field `confirm`; `send(values, key)` acts
 * and gives a sentence. The key lasts until the agent has refused it, so neither a double click nor a second
 * try after a lost answer does anything twice.
 *
 * Gives a function to call when the suggestions have changed. A form that was typed in keeps its values.
 */
export function openForm({ title, text, fields = [], more = [], suggest, preview, confirm, verb, send }) {
  const dialog = document.getElementById("dialog");
  const all = [...fields.flatMap((field) => field.fields ?? field), ...more];
  const values = (form) => Object.fromEntries(all.map((field) => [field.name, valueOf(form, field)]));
  const typed = new Set();
  let key = newKey();
  let sending = false;
  let previews = 0;

  function fillSuggested(form) {
    for (const [name, value] of Object.entries(suggest?.(Object.fromEntries(new FormData(form))) ?? {})) {
      if (!typed.has(name)) form.elements.namedItem(name).value = value ?? "";
    }
  }

  function follow(form, changed) {
    typed.add(changed.name);
    // Ticking the box confirms the values that are there, so it brings no new ones.
    if (!changesNoValue(changed)) fillSuggested(form);
    showPreview(form, changed);
  }

  async function showPreview(form, changed, sameValues = false) {
    if (!preview || changesNoValue(changed)) return;
    // What was confirmed was the old values.
    if (confirm && !sameValues) form.elements.confirmed.checked = false;
    const turn = ++previews;
    const box = form.querySelector(".preview");
    box.setAttribute("aria-busy", "true");
    const content = await (async () => preview(values(form), sameValues))().catch((error) =>
      notice("warn", error.message),
    );
    await pointerReleased();
    if (turn !== previews) return;
    patch(box, content);
    box.removeAttribute("aria-busy");
  }

  async function submit(event) {
    event.preventDefault();
    if (sending) return;
    const form = event.target;
    sending = true;
    patch(form.querySelector(".error"));
    form.setAttribute("aria-busy", "true");
    try {
      toast(await send(values(form), key));
      if (form.isConnected) dialog.close();
    } catch (error) {
      if (error instanceof Refusal) {
        key = newKey();
        // The cure may be a field that is folded away.
        form.querySelector("details:not(.group)")?.setAttribute("open", "");
        for (const input of form.querySelectorAll(".group [name]"))
          if (error.message.split(/[^\w.]|\.(?!\w)/).includes(input.name)) input.closest("details").open = true;
      }
      if (form.isConnected && dialog.open) patch(form.querySelector(".error"), notice("bad", error.message));
      else toast(error.message);
      form.querySelector(".error").scrollIntoView({ block: "nearest" });
      sending = false;
    }
    form.removeAttribute("aria-busy");
  }

  dialog.replaceChildren();
  patch(
    dialog,
    h(
      "form",
      { onsubmit: submit, oninput: (event) => follow(event.currentTarget, event.target) },
      h("h2", { id: "dialog-title" }, title),
      text && h("p", text),
      fields.map(fieldView),
      more.length > 0 && h("details", h("summary", "More"), h("div", more.map(fieldView))),
      h("div.preview.settings", { "aria-live": "polite" }),
      confirm && fieldView({ name: "confirmed", kind: "tick", label: confirm }),
      h("div.error", { role: "alert" }),
      h(
        "div.buttons",
        h("button", { type: "button", onclick: () => dialog.close() }, "Cancel"),
        h("button.primary", verb),
      ),
    ),
  );
  dialog.showModal();
  if (confirm && !fields.length) dialog.firstChild.elements.confirmed.focus();
  const opened = dialog.firstChild;
  showPreview(opened);
  return () => {
    if (!opened.isConnected || !dialog.open) return;
    if (typed.size) return showPreview(opened, undefined, true);
    fillSuggested(opened);
    showPreview(opened);
  };
}
