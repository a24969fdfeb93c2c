// A campaign's specimens: pasting them from a spreadsheet, seeing them and correcting them.

import { actionButton, within } from "./actions.js";
import { act, ask, openForm, toast } from "./dialog.js";
import { h, notice } from "./dom.js";
import { typable } from "./format.js";
import { openView } from "./view.js";

const STATES = { new: "new", in_test: "under test", unbroken: "unbroken", broken: "broken", invalid: "invalid" };
const KINDS = [
  ["measured", "Measured on the specimen"],
  ["nominal", "Nominal, from the drawing"],
];
const DIMENSIONS = {
  diameter: "Diameter, mm",
  inner_diameter: "Inner diameter, mm",
  width: "Width, mm",
  thickness: "Thickness, mm",
  area: "Area, mm²",
};
const STRESSES = [
  ["", "Choose…"],
  ["correct", "Correct them, as shown below"],
  ["keep", "Keep them as recorded"],
];

const kindOf = (section) => (section.measured ? "measured" : "nominal");
export const sectionText = (section) => section && `${section.text}, ${kindOf(section)}`;

async function previewOf(path, body) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  return (await ask(`${path}/preview`, {}, options)).json();
}

function specimenTable(rows, headings = [], cells = () => []) {
  const row = (one) =>
    h(
      "tr",
      h("th", { scope: "row" }, one.specimen),
      h("td", one.section ? [one.section.text, " ", h("span.muted.kind", kindOf(one.section))] : "not known"),
      cells(one),
    );
  const names = ["Specimen", "Section", ...headings].map((name) => h("th", { scope: "col" }, name));
  return h(
    "div.scroll.specimens",
    { tabindex: 0, role: "group", "aria-label": "Table of specimens" },
    h("table", h("thead", h("tr", names)), h("tbody", rows.map(row))),
  );
}

export function addSpecimens(campaign) {
  const request = ({ names, kind, ...values }) => ({
    campaign: campaign.name,
    table: names,
    measured: kind && kind === "measured",
    ...values,
  });
  openForm({
    title: `Add specimens${within(campaign)}`,
    text: "Without a section of their own they have the campaign's nominal one.",
    fields: [
      {
        name: "names",
        label: "Names, one a line, or a table pasted from a spreadsheet",
        kind: "lines",
        optional: true,
        hint: "Columns: name, then diameter, or width and thickness, in mm. Headings may name others.",
      },
      { name: "count", label: "Or how many, named in sequence", kind: "whole", optional: true },
      { name: "diameter", label: "Diameter of all, mm", kind: "number", optional: true, half: true },
      { name: "area", label: "Or area of all, mm²", kind: "number", optional: true, half: true },
      {
        name: "kind",
        label: "The dimensions are",
        options: [["", "Measured, if in a table"], ...KINDS],
        optional: true,
      },
    ],
    async preview(values) {
      if (!values.names) return null;
      const { specimens, warnings } = await previewOf("add-specimens", request(values));
      return [warnings.map((warning) => notice("warn", warning)), specimenTable(specimens)];
    },
    verb: "Add",
    send: (values, key) => act("add-specimens", key, request(values)),
  });
}

const listed = async (campaign) => (await ask("specimens", { campaign: campaign.name })).json();

/** With `forStress` the form is opened to take up the offer of a corrected stress. */
export async function correctSpecimen(campaign, name, forStress = false) {
  const found = await listed(campaign).catch((error) => toast(error.message));
  const specimen = found?.find((one) => one.specimen === name);
  if (!specimen) return;
  const { section } = specimen;
  const own = section?.dimensions ?? { diameter: undefined };
  const field = (key) => ({
    name: key,
    label: DIMENSIONS[key],
    kind: "number",
    value: typable(own[key]),
    optional: true,
    half: true,
  });
  function request({ new_name, kind, stresses, reason, ...dimensions }) {
    const other = Object.keys(dimensions).some((key) => !(key in own) && dimensions[key] !== undefined);
    // A dimension of another shape replaces those that the form was opened with, unless they belong together.
    const kept = (key) => !other || !(key in own) || (key === "diameter" && dimensions.inner_diameter);
    const given = Object.entries(dimensions).filter(([key]) => kept(key));
    return {
      campaign: campaign.name,
      specimen: name,
      new_name: new_name === name ? undefined : new_name,
      ...Object.fromEntries(given),
      ...(own.inner_diameter && !other && !dimensions.inner_diameter && { inner_diameter: 0 }),
      measured: kind === "measured",
      correct_stress: stresses === "correct",
      reason,
    };
  }
  const changed = (texts) => Object.keys(DIMENSIONS).some((key) => texts[key] !== (typable(own[key]) ?? ""));
  const before = section ? kindOf(section) : "nominal";
  openForm({
    title: `Correct specimen ${name}`,
    text: "The former values stay in the event log. Its runs keep the loads that they ran with.",
    fields: [
      { name: "new_name", label: "Name", value: name },
      ...Object.keys(own).map(field),
      { name: "kind", label: "The dimensions are", options: KINDS, value: before },
      specimen.finished_runs > 0 && {
        name: "stresses",
        label: "The stresses of its finished runs",
        options: STRESSES,
        value: forStress ? "correct" : "",
      },
      { name: "reason", label: "Reason", optional: specimen.state === "new" },
    ].filter(Boolean),
    more: Object.keys(DIMENSIONS)
      .filter((key) => !(key in own))
      .map(field),
    suggest: (texts) => ({ kind: changed(texts) ? "measured" : before }),
    async preview(values) {
      const { offers, warnings } = await previewOf("correct-specimen", request(values));
      return [warnings.map((warning) => notice("warn", warning)), offers.map(({ text }) => h("p", text))];
    },
    verb: "Correct",
    async send(values, key) {
      const text = await act("correct-specimen", key, request(values));
      await openSpecimens(campaign);
      return text;
    },
  });
}

export async function openSpecimens(campaign) {
  const specimens = await listed(campaign).catch((error) => toast(error.message));
  if (!specimens) return;
  const cells = ({ specimen, state }) => [
    h("td", STATES[state]),
    h(
      "td",
      actionButton(campaign.agent, "Correct…", () => correctSpecimen(campaign, specimen), {
        look: "quiet",
        about: `specimen ${specimen}`,
      }),
    ),
  ];
  openView(
    `Specimens${within(campaign)}`,
    specimens.length
      ? specimenTable(specimens, ["State", h("span.unseen", "Actions")], cells)
      : h("p.empty", "No specimens yet."),
    actionButton(campaign.agent, "Add…", () => addSpecimens(campaign)),
  );
}
