// Starting a run, or declaring one where the agent has no control: the advice, to accept or to change.

import { rangeField, within } from "./actions.js";
import { act, ask, openForm } from "./dialog.js";
import { facts, h } from "./dom.js";
import { whichSpecimen } from "./entry-checks.js";
import { feed } from "./feed.js";
import { count } from "./format.js";
import { labOf } from "./lab.js";
import { confirmable, setPointFacts } from "./measure.js";

const ADVICE_CHECK_MS = 200;

/** Specimens that can be clamped. A new one may also be left for the agent to name. */
function availableSpecimens({ records }, offer) {
  const listed = (state, remark) =>
    records.specimens.filter((s) => s.state === state).map(({ specimen }) => [specimen, specimen + remark]);
  const fresh = listed("new", "");
  const options = [...(fresh.length ? fresh : [["", "A new one"]]), ...listed("unbroken", " (retest)")];
  return { options, value: offer?.specimen ?? options[0][0], optional: true };
}

const NEW_SPECIMEN = {
  name: "new_specimen",
  label: "Or a new name",
  optional: true,
  hint: "For one that is not in the list. It takes the place of the one chosen above.",
};

/** A name that is typed takes the place of the one that is chosen. */
const named = ({ new_specimen, ...values }) => ({ ...values, specimen: new_specimen?.trim() || values.specimen });

const json = (answer) => answer.json();

/** For a form that is opened during a refit. It stops looking when the form is closed. */
function whenAdvised({ key }, then) {
  const dialog = document.getElementById("dialog");
  const form = dialog.firstChild;
  const timer = setInterval(() => {
    const offers = labOf(feed).campaigns.find((campaign) => campaign.key === key)?.offers;
    if (offers || !form.isConnected || !dialog.open) clearInterval(timer);
    if (offers) then(offers);
  }, ADVICE_CHECK_MS);
}

export function start(campaign, offer, rig) {
  const { control } = rig.state;
  const { measure } = campaign;
  const loads = (campaign.records.load ?? "axial") === "axial" ? "forces" : "loads";
  const others = campaign.rigs.filter((other) => !other.active && other.state.control === control);
  const specimens = availableSpecimens(campaign, offer);
  const retest = (specimen) =>
    campaign.records.specimens.some((s) => s.specimen === specimen && s.state === "unbroken");
  let { offers } = campaign;
  const advised = (specimen) => {
    if (offer && (offer.retest ? offer.specimen === specimen : !retest(specimen))) return offer;
    return retest(specimen)
      ? offers?.retests.find((o) => o.specimen === specimen)
      : offers?.next;
  };
  const first = advised(specimens.value);
  const stopAt = (test) => count(test?.stop_cycles ?? campaign.records.runout_cycles);
  let asked; // the last request for forces
  let shown = {}; // the forces in the preview, which are those that the person confirms
  const renew = openForm({
    title: `${control ? "Start" : "Declare"} a run${within(campaign)}`,
    text:
      !control && `The agent does not command this rig. Set these ${loads} on the machine and start it there.`,
    fields: [
      { name: "specimen", label: "Specimen", ...specimens, half: true },
      {
        name: "rig",
        label: "Rig",
        options: others.map(({ name }) => [name, name]),
        value: rig.name,
        half: true,
      },
      ...(control ? [] : [NEW_SPECIMEN]),
      rangeField(campaign, first?.stress_range),
      { name: "stop_cycles", label: "Stop at, cycles", kind: "whole", value: stopAt(first), half: true },
    ],
    more: [
      control && NEW_SPECIMEN,
      !control && { name: "cycles", label: "Cycles already run", kind: "whole", optional: true },
      { name: "note", label: "Note", optional: true },
    ].filter(Boolean),
    suggest: (texts) => ({
      stress_range: measure.typable(advised(named(texts).specimen)?.stress_range),
      stop_cycles: stopAt(advised(named(texts).specimen)),
    }),
    async preview(values, sameValues) {
      const { specimen, stress_range, rig } = named(values);
      if (!stress_range) return h("small", `Give a ${measure.label} to see the ${loads}.`);
      if (!sameValues) asked = ask("forces", { campaign: campaign.name, specimen, stress_range, rig }).then(json);
      const forces = await asked;
      shown = { specimen, stress_range, forces: confirmable(forces) };
      const advice = advised(specimen)?.stress_range;
      const followed = Math.abs(advice / stress_range - 1) < 1e-9;
      const verdict = followed ? "Followed" : `Overridden (${measure.number(advice)} ${measure.unit})`;
      const [[name, value], ...rest] = setPointFacts(campaign, forces);
      const settings = facts([
        [name, value ?? "section or ratio unknown"],
        ...rest,
        [`Advised ${measure.name}`, advice ? verdict : offers ? "None for this specimen" : "Not ready"],
      ]);
      return [whichSpecimen(campaign.records, values.new_specimen), settings];
    },
    confirm: control && "This specimen is clamped, and everybody is clear of the machine.",
    verb: control ? "Start the machine" : "Declare",
    send(typed, key) {
      const values = named(typed);
      const seen = shown.specimen === values.specimen && shown.stress_range === values.stress_range;
      return act("start", key, { campaign: campaign.name, ...values, ...(seen && shown.forces) });
    },
  });
  if (offers) return;
  whenAdvised(campaign, (ready) => {
    offers = ready;
    offer = offers.assignments.find((assigned) => assigned.rig === rig.name && !assigned.retest);
    renew();
  });
}
