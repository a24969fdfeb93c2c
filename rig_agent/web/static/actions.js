// What the operator can do, each as a short form.

import { act, ask, newKey, openForm, toast } from "./dialog.js";
import { facts, h, notice } from "./dom.js";
import { count, level } from "./format.js";
import { aboveHighest, beyondStop, shortOfStop, whichSpecimen } from "./entry-checks.js";
import { endedField, fractureFields, rigFields } from "./finding-fields.js";
import { levelField, measureOf, setPointFacts } from "./measure.js";
import { chosenStandard } from "./standard.js";

const OUTCOMES = [
  ["", "Choose…"],
  ["failure", "Failure: the specimen cracked or broke"],
  ["runout", "Runout: unbroken at its stopping count"],
  ["suspended", "Suspended: unbroken, stopped earlier"],
  ["invalid", "Invalid: leave the specimen out from here on"],
];
const IF_CHANGED = [
  ["", "Do not start"],
  ["restore", "Restore the run's set-points"],
];
export const outcomeField = (value) => ({ name: "outcome", label: "Outcome", options: OUTCOMES, value });
export const rangeField = levelField;
export const within = ({ agent, name }) => (agent.campaigns.length > 1 ? ` (${name})` : "");
const describe = (run, campaign) => `${run.specimen} at ${measureOf(campaign?.records).text(run.stress_range)}`;

/**
 * Nothing on a read-only page, and disabled while the agent is offline. A button that has the focus, or is
 * being pressed, never turns into another one, unless the two share a `key`.
 */
export function actionButton(agent, text, onclick, { look, about, disabled, key = text } = {}) {
  const label = about && `${text.replace("…", "")}: ${about}`;
  return (
    agent.acts &&
    h("button", { key, class: look, onclick, disabled: disabled || agent.stale, "aria-label": label }, text)
  );
}

const pauses = new Map();

/** Holding a machine needs no form. Clicks while one request is under way share its key. */
export async function pause({ state: { run_id } }) {
  if (!pauses.has(run_id)) pauses.set(run_id, newKey());
  toast(await act("pause", pauses.get(run_id), { run_id }).catch((error) => error.message));
  pauses.delete(run_id);
}

export function resume({ name, state, campaign }) {
  openForm({
    title: `Carry on with ${name}`,
    text: `${describe(state, campaign)} goes on from its present count.${state.control ? " The machine will move." : ""}`,
    more: state.control
      ? [{ name: "restore", label: "If its set-points were changed", options: IF_CHANGED, optional: true }]
      : [],
    preview: () => state.control && facts(setPointFacts(campaign, state)),
    confirm: `${state.specimen} is still clamped and unbroken${state.control ? ", and everybody is clear of the machine" : ""}.`,
    verb: state.control ? "Start the machine" : "Carry on",
    send: ({ restore }, key) =>
      act("resume", key, { run_id: state.run_id, restore_set_points: restore && true }),
  });
}

export function stop({ name, state, campaign }) {
  openForm({
    title: `Stop ${name}`,
    text: `${state.control ? "The machine halts" : "You halt the machine at its panel"}, and the run of ${describe(state, campaign)} is closed as suspended: unbroken at its present count. To carry on later, pause it instead.`,
    verb: "Stop and close the run",
    send: (_, key) => act("stop", key, { run_id: state.run_id }),
  });
}

export function settle(campaign, run_id) {
  const run = campaign.records.runs.find((row) => row.run_id === run_id);
  const rig = campaign.running.find(({ state }) => state.run_id === run_id);
  const manual = rig?.state.manual;
  const offered = rig?.state.undeclared_cycles;
  const kept = offered
    ? `the machine's count, ${count(offered)}, for a failure or a runout`
    : `the agent's count, ${count(rig?.cycles ?? run.cycles)}`;
  const hint = manual ? "From the machine's counter." : `Leave it empty to keep ${kept}.`;
  openForm({
    title: `How did ${describe(run, campaign)} end?`,
    text: run.doubt ?? rig?.state.attention,
    fields: [
      {
        ...outcomeField(rig?.state.undeclared_outcome),
        hint: "Begun by mistake? Suspended, with 0 cycles, takes the run back.",
      },
      { name: "cycles", label: "Cycles", kind: "whole", optional: !manual, hint, half: true },
      { ...rangeField(campaign, run.stress_range), hint: "Change it if the run had another level." },
      { name: "reason", label: "What you found", optional: true },
      ...fractureFields(run),
      endedField(manual ? "When it broke or was stopped, if you know." : "Empty takes it from the readings."),
    ],
    preview: ({ outcome, cycles, stress_range }) => [
      aboveHighest(campaign, stress_range),
      beyondStop(cycles, run.stop_cycles) || (outcome === "runout" && shortOfStop(cycles, run.stop_cycles)),
    ],
    verb: "Close the run",
    send: ({ stress_range, ...values }, key) =>
      act("settle", key, { run_id, ...values, ...(stress_range !== run.stress_range && { stress_range }) }),
  });
}

export function enterResult(campaign) {
  openForm({
    title: `Enter a result${within(campaign)}`,
    text: "For a run that the agent did not follow. The name of an unbroken specimen makes it a retest.",
    fields: [
      { name: "specimen", label: "Specimen" },
      { ...rangeField(campaign), hint: campaign.measure.hint },
      { name: "cycles", label: "Cycles", kind: "whole", half: true, hint: "At this level alone." },
      outcomeField(),
      ...rigFields(campaign),
      { name: "note", label: "Note", optional: true },
    ],
    preview: ({ specimen, stress_range, cycles }) => [
      whichSpecimen(campaign.records, specimen),
      aboveHighest(campaign, stress_range),
      beyondStop(cycles, campaign.records.runout_cycles),
    ],
    verb: "Add the result",
    send: (values, key) => act("enter-result", key, { campaign: campaign.name, ...values }),
  });
}

export function correct(campaign, run) {
  const outcome = outcomeField(run.outcome);
  openForm({
    title: `Correct run ${run.run_id}, ${describe(run, campaign)}`,
    text: "The former values stay in the event log, and the field is fitted again. To change the specimen, withdraw the run and enter it anew.",
    fields: [
      { ...outcome, options: [...OUTCOMES.slice(1), ["withdrawn", "Withdrawn: this run never took place"]] },
      rangeField(campaign, run.stress_range),
      {
        name: "cycles",
        label: "Cycles",
        kind: "whole",
        optional: true,
        half: true,
        hint: `Empty keeps ${level(run.cycles)}.`,
      },
      { name: "reason", label: "Reason" },
    ],
    preview: ({ stress_range }) => aboveHighest(campaign, stress_range),
    verb: "Correct",
    send({ reason, ...values }, key) {
      if (values.outcome === "withdrawn") return act("withdraw", key, { run_id: run.run_id, reason });
      // Only what was changed, so that a form left open undoes nobody else's correction.
      const changed = Object.entries(values).filter(([name, value]) => value !== run[name]);
      return act("correct", key, { run_id: run.run_id, reason, ...Object.fromEntries(changed) });
    },
  });
}

/** Save the file that the agent has answered with, and give a sentence about it. */
export async function saveFile(answer) {
  const link = document.createElement("a");
  link.download = decodeURIComponent(answer.headers.get("Content-Disposition").split("UTF-8''")[1]);
  link.href = URL.createObjectURL(await answer.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  return `Downloaded ${link.download}.`;
}

export function download(campaign) {
  const options = [
    ["report pdf", "The report, as PDF"],
    ["report html", "The report, as one HTML file"],
    ["results xlsx", "The results, for Excel"],
    ["results csv", "The results, as CSV"],
  ];
  openForm({
    title: `Download${within(campaign)}`,
    fields: [{ name: "choice", label: "Document", options, hint: "A report takes some seconds to write." }],
    verb: "Download",
    async send({ choice }) {
      const [path, format] = choice.split(" ");
      const standard = (path === "report" && chosenStandard(campaign)) || null;
      return saveFile(await ask(path, { campaign: campaign.name, format, standard }));
    },
  });
}
