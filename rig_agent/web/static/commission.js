// Commissioning a rig: the agent writes trial set-points, and a person says what the machine's display shows.

import { act, openForm } from "./dialog.js";

function confirmDisplay(name) {
  openForm({
    title: `What does the display of ${name} show?`,
    text: "Read the set-points at the machine itself, and convert them to kN if it shows another unit. Do not start it.",
    fields: [
      { name: "static_force", label: "Static force, kN", kind: "number", half: true },
      { name: "force_amplitude", label: "Force amplitude, kN", kind: "number", half: true },
      { name: "stop_cycles", label: "Cycle limit", kind: "whole" },
    ],
    verb: "Compare",
    send: (values, key) => act("confirm-set-points", key, { rig: name, ...values }),
  });
}

export function commission({ name }) {
  openForm({
    title: `Commission ${name}`,
    text: "The agent writes small trial set-points over the present ones, and sends no start. You then read them on the machine's own display.",
    confirm: "No specimen is clamped, and nobody will start the machine.",
    verb: "Write the set-points",
    async send(_, key) {
      await act("try-set-points", key, { rig: name });
      confirmDisplay(name);
      return "The trial set-points are written.";
    },
  });
}
