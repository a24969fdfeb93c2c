// The dialog, for something that is read and not sent.

import { h, patch } from "./dom.js";

/** `buttons` stand beside Close. */
export function openView(title, content, buttons) {
  const dialog = document.getElementById("dialog");
  dialog.replaceChildren();
  patch(
    dialog,
    h(
      "div.view",
      h("h2", { id: "dialog-title", tabindex: -1 }, title),
      content,
      h("div.buttons", buttons, h("button", { onclick: () => dialog.close() }, "Close")),
    ),
  );
  if (!dialog.open) dialog.showModal();
  dialog.querySelector("h2").focus();
}
