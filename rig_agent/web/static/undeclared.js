// The result of a test that ended before anybody declared it: to record, or to dismiss.

import { outcomeField, rangeField, within } from "./actions.js";
import { act, openForm } from "./dialog.js";
import { count } from "./format.js";
import { whichSpecimen } from "./entry-checks.js";

export function recordTest(campaign, { name, state }) {
  const offered = state.undeclared_cycles;
  const hint = offered
    ? `Empty keeps the machine's ${count(offered)}.`
    : "The machine's counter does not show them.";
  openForm({
    title: `Record the test that ended on ${name}${within(campaign)}`,
    text: "The agent did not watch this test. Say what was clamped, and check the outcome on the specimen.",
    fields: [
      { name: "specimen", label: "Specimen" },
      { ...rangeField(campaign), hint: campaign.measure.hint },
      { name: "cycles", label: "Cycles", kind: "whole", half: true, optional: Boolean(offered), hint },
      outcomeField(state.undeclared_outcome),
      { name: "note", label: "Note", optional: true },
    ],
    preview: ({ specimen }) => whichSpecimen(campaign.records, specimen),
    verb: "Add the result",
    send: (values, key) => act("record-test", key, { campaign: campaign.name, rig: name, ...values }),
  });
}

export function dismissTest({ name }) {
  openForm({
    title: `Dismiss the test that ended on ${name}`,
    text: "It enters no campaign. Its count stays in the event log.",
    fields: [{ name: "reason", label: "Reason", optional: true }],
    verb: "Dismiss",
    send: (values, key) => act("dismiss-test", key, { rig: name, ...values }),
  });
}
