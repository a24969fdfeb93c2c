// Lowering a rig's limits. Only the lab file raises them.

import { act, openForm } from "./dialog.js";
import { level, typable } from "./format.js";

const LIMITS = [
  ["max_force", "Highest force", "kN"],
  ["max_moment", "Highest moment", "N·m"],
];

/** For a rig's card: the limits that are below the lab file's. */
export function loweredText(state) {
  const lowered = LIMITS.filter(([key]) => state[key] !== state[`file_${key}`]);
  const parts = lowered.map(([key, , unit]) => `${level(state[key])}\u00a0${unit}`);
  return parts.length > 0 && `Limit lowered to ${parts.join(" and ")}`;
}

export function changeLimits({ name, state }) {
  // Control is for axial loads, so a moment does not arise there.
  const limits = LIMITS.filter(([key]) => state[key] || key === "max_force" || !state.control);
  const field = ([key, label, unit]) => ({
    name: key,
    label: `${label}, ${unit}`,
    kind: "number",
    value: typable(state[key]),
    optional: true,
    hint: state[`file_${key}`]
      ? `The lab file allows ${level(state[`file_${key}`])}. Empty goes back to that.`
      : "Empty: no limit.",
  });
  openForm({
    title: `Limits of ${name}`,
    text: "Peak values, for every campaign and from the next start on. A test that runs is not stopped. The machine's own limits stay as they are.",
    fields: [...limits.map(field), { name: "reason", label: "Reason" }],
    verb: "Change the limits",
    send({ reason, ...values }, key) {
      // Only what was changed, so that a form left open undoes nobody else's change.
      const changed = Object.entries(values).filter(([limit, value]) => value !== state[limit]);
      const given = Object.fromEntries(changed.map(([limit, value]) => [limit, value ?? null]));
      return act("change-limits", key, { rig: name, reason, ...given });
    },
  });
}
