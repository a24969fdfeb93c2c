// Uploading a results file: its table, what each column holds, and choices that are saved for the next file.

import { within } from "./actions.js";
import { act, ask, openForm } from "./dialog.js";
import { h, notice, patch } from "./dom.js";
import { ROLES, tableView } from "./upload-table.js";

const TYPING_MS = 250;

const field = (name, label, more) => ({
  name,
  label,
  hint: `In messages: "${name}"`,
  optional: true,
  half: true,
  ...more,
});
const choices = (...options) => ({ options: [["", "As the file says"], ...options] });

const FIELDS = [
  field(
    "stress",
    "Its stresses are",
    choices(["range", "Ranges"], ["amplitude", "Amplitudes"], ["max", "Maximum stresses"]),
  ),
  field("runout_cycles", "Without outcomes, runout from", { kind: "whole" }),
];
const MORE = [
  field("header_row", "Row of the headings, or 0"),
  field("cells", "Cells to read, as B3:F40"),
  field("outcome", "Outcome codes, as 1=failure, 0=runout"),
  field("ratio", "Stress ratio"),
  field("unit", "Unit of stress"),
  field("cycles_scale", "Cycles are in units of", { kind: "whole" }),
  field("decimal", "Decimal mark", choices(["point", "Point"], ["comma", "Comma"])),
  field("log10", "Given as log10", choices(["cycles", "Cycles"], ["stress", "Stresses"], ["both", "Both"])),
  field("sheet", "Sheet"),
  field("where", "Only rows with, as Material=S355; one a line", { kind: "lines" }),
  ...ROLES.map(([name, label]) => field(name, `${label} column`)),
];

const lines = (text) => text?.split("\n").filter((line) => line.trim());

function hintsOf({ file, outcome, ratio, where, ...hints }) {
  return {
    ...hints,
    ratio: ratio?.replace(",", ".").replace("−", "-"),
    outcome: outcome?.split(/\s*[,;]\s*/),
    where: lines(where),
  };
}

/** Put values into the form's fields, as if they were typed. */
function fill(values) {
  const form = document.querySelector("#dialog form");
  for (const [name, value] of Object.entries(values)) {
    form.elements.namedItem(name).value = [value ?? []].flat().join(name === "where" ? "\n" : ", ");
  }
  form.elements.namedItem("sheet").dispatchEvent(new Event("input", { bubbles: true }));
}

/** The file that `--columns` takes on the command line. */
function downloadChoice(name, hints) {
  const link = document.createElement("a");
  link.download = `${name}.json`;
  link.href = URL.createObjectURL(new Blob([JSON.stringify(hints, null, 2)], { type: "application/json" }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function showSaved(box, saved, chosen = "") {
  function choose({ target: { value } }) {
    fill(Object.fromEntries([...FIELDS, ...MORE].map(({ name }) => [name, saved[value]?.[name]])));
    showSaved(box, saved, value);
  }
  const options = Object.keys(saved).map((name) => h("option", { value: name }, name));
  patch(
    box,
    h(
      "label.field",
      h("span", "Read it as saved"),
      h("select", { onchange: choose }, h("option", { value: "" }, "No saved choice"), options),
    ),
    chosen &&
      h(
        "button",
        { type: "button", onclick: () => downloadChoice(chosen, saved[chosen]) },
        "Download for the command line",
      ),
  );
}

async function offerSaved(form) {
  const saved = await (await ask("column-choices")).json();
  if (!Object.keys(saved).length) return;
  const box = Object.assign(document.createElement("div"), { className: "saved-choice" });
  form.elements.file.closest("label").after(box);
  showSaved(box, saved);
}

let previews = 0;

async function preview(values) {
  if (!values.file) return null;
  // The whole file is sent, so wait until the typing has stopped.
  const turn = ++previews;
  await new Promise((resolve) => setTimeout(resolve, TYPING_MS));
  if (turn !== previews) return null;
  const hints = hintsOf(values);
  const post = async (path) =>
    (await ask(path, { filename: values.file.name, ...hints }, { method: "POST", body: values.file })).json();
  const [table, reading] = await Promise.allSettled([post("results/table/preview"), post("results/preview")]);
  return [
    table.value && tableView(table.value, hints, fill),
    reading.value
      ? [h("p", reading.value.text), reading.value.warnings.map((warning) => notice("warn", warning))]
      : notice("warn", reading.reason.message),
  ];
}

export function upload(campaign) {
  openForm({
    title: `Upload results${within(campaign)}`,
    text: "A CSV file or a workbook, one run a row. Results that the campaign has already are not added again.",
    fields: [{ name: "file", label: "File", kind: "file" }, ...FIELDS],
    more: MORE,
    preview,
    verb: "Add the results",
    async send(values, key) {
      const query = { campaign: campaign.name, filename: values.file.name, ...hintsOf(values) };
      const save_columns = form.elements.save_columns.value.trim() || undefined;
      return (await act("results", key, values.file, { ...query, save_columns })).split("\n").at(-1);
    },
  });
  const form = document.querySelector("#dialog form");
  form.classList.add("upload");
  const saving = Object.assign(document.createElement("label"), { className: "field saving" });
  saving.oninput = (event) => event.stopPropagation(); // a name does not change how the file reads
  patch(saving, h("span", "Save these choices as"), h("input", { name: "save_columns", autocomplete: "off" }));
  form.querySelector(".preview").after(saving);
  // Without the saved choices the form still works.
  offerSaved(form).catch(console.warn);
}
