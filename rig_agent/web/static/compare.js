// Comparing campaigns: the choice, the finding with its tables and figures, and the report.

import { saveFile } from "./actions.js";
import { curvesFigure, haighFigure } from "./compare-figures.js";
import { ask, toast } from "./dialog.js";
import { h, notice, patch } from "./dom.js";
import { plural, readNumber } from "./format.js";

const STRENGTHS = [
  ["0.5", "Median"],
  ["0.1", "10 % fail"],
  ["0.05", "5 % fail"],
  ["0.025", "2.5 % fail"],
];
const LANGUAGES = [
  ["en", "English"],
  ["de", "German"],
];

const select = (name, options, chosen, onchange) =>
  h(
    "select",
    { name, onchange },
    options.map(([value, text]) => h("option", { key: value, value, selected: value === chosen }, text)),
  );
const field = (label, control, hint) => h("label.field", h("span", label), control, hint && h("small", hint));

/** A space or a bare comma may stand inside a number, so neither parts two lives. */
function readLives(text) {
  const lives = text
    .split(/;|,\s/)
    .filter((part) => part.trim())
    .map((part) => (/e.*e/i.test(part) ? NaN : readNumber(part, true)));
  if (lives.some((cycles) => !(cycles > 0 && cycles < 1e12)))
    throw new Error("Lives: write whole numbers with a semicolon between them, such as 500000; 2e6.");
  return lives;
}

/** Thousands as the page sets them, except within a quoted name. */
const spaced = (text) =>
  text.replace(/“[^”]*”|(?<=\d),(?=\d{3})/g, (found) => (found === "," ? "\u202f" : found)).replaceAll(" %", "\u00a0%");

function tableView({ title, note, headings, rows, words }) {
  const look = (column) => ({ class: words.includes(column) ? "words" : "number" });
  const cell = ({ text, detail }, column) =>
    h("td", look(column), words.includes(column) ? text : spaced(text), detail && h("small", spaced(detail)));
  return h(
    "section",
    { key: title },
    h("h3", title),
    h("small", note),
    h(
      "div.scroll",
      { tabindex: 0, role: "group", "aria-label": title },
      h(
        "table",
        h("thead", h("tr", headings.map((text, column) => h("th", { scope: "col", ...look(column) }, text)))),
        h("tbody", rows.map((row) => h("tr", row.map(cell)))),
      ),
    ),
  );
}

function findingView({ shown, haigh }) {
  return [
    shown.sentences.map((text) => h("p.finding", spaced(text))),
    shown.warnings.map((text) => notice("warn", spaced(text))),
    h("div.plot.curves", { key: "curves", role: "img", "aria-label": "The S-N curves of the campaigns" }),
    h(
      "small",
      `Lines: the ${shown.strength}, with its 90\u00a0% interval; dotted where extrapolated. Open marks: unbroken.`,
    ),
    haigh.length > 0 && h("div.plot.haigh", { key: "haigh", role: "img", "aria-label": "The Haigh diagram" }),
    shown.tables.map(tableView),
  ];
}

function draw(box, found) {
  for (const [selector, figure] of [
    [".curves", curvesFigure],
    [".haigh", haighFigure],
  ]) {
    const element = box.querySelector(selector);
    if (element?.clientWidth) window.Plotly?.react(element, figure(found, element));
  }
}

/** `first` names the campaign that is ticked to begin with. */
async function open(first) {
  const { campaigns } = await (await ask("campaigns")).json();
  const offered = campaigns.filter(({ results }) => results > 0).toReversed();
  const dialog = document.getElementById("dialog");
  const ticked = offered.filter(({ name }) => offered.length === 2 || name === first);
  const choice = { names: ticked.map(({ name }) => name).toReversed(), lives: "", probability: "0.5" };
  let language = "en";
  // The query that is being answered or has been, with its answer. A change of the choice drops it.
  let asked = {};
  let writing = false;

  function change(values) {
    Object.assign(choice, values);
    asked = {};
    show();
  }

  async function compare(event) {
    event.preventDefault();
    if (asked.waiting) return;
    const mine = (asked = { waiting: true });
    show();
    try {
      if (choice.names.length < 2) throw new Error("Tick two or more campaigns.");
      mine.query = { campaign: choice.names, lives: readLives(choice.lives), probability: choice.probability };
      mine.found = await (await ask("compare", mine.query)).json();
    } catch (error) {
      mine.problem = error.message;
    }
    mine.waiting = false;
    show();
  }

  async function download(format) {
    writing = true;
    show();
    const answer = ask("compare/report", { ...asked.query, format, language });
    await answer.then(saveFile).then(toast, (error) => (asked.problem = error.message));
    writing = false;
    show();
  }

  function tick({ name, archived, results }) {
    const onchange = ({ target }) =>
      change({ names: target.checked ? [...choice.names, name] : choice.names.filter((one) => one !== name) });
    return h(
      "label.field.tick",
      { key: name },
      h("input", { type: "checkbox", name: "campaign", value: name, checked: choice.names.includes(name), onchange }),
      h("div", name, " ", h("small", plural(results, "result"), archived && ", archived")),
    );
  }

  function choiceView() {
    const { names } = choice;
    const toFront = ({ target }) => change({ names: [...new Set([target.value, ...names])] });
    const oninput = ({ target }) => change({ lives: target.value });
    return h(
      "form",
      { onsubmit: compare, "aria-busy": asked.waiting && "true" },
      h("div.choices", { role: "group", "aria-label": "Campaigns" }, offered.map(tick)),
      h(
        "div.settings-row",
        field("Reference", select("reference", names.toSorted().map((name) => [name, name]), names[0], toFront)),
        field("Lives", h("input", { name: "lives", placeholder: "such as 5e5; 2e6", autocomplete: "off", oninput })),
        field(
          "Strength",
          select("probability", STRENGTHS, choice.probability, ({ target }) => change({ probability: target.value })),
        ),
        h("button.primary", "Compare"),
      ),
    );
  }

  function view() {
    const report = (format) =>
      h("button", { disabled: writing, onclick: () => download(format) }, `Report as ${format.toUpperCase()}`);
    return [
      h("h2", { id: "dialog-title", tabindex: -1 }, "Compare campaigns"),
      offered.length > 1 ? choiceView() : h("p.empty", "A comparison needs two campaigns that have results."),
      h(
        "div.outcome-of",
        { key: "outcome", "aria-live": "polite" },
        asked.waiting && h("p.empty", "Fitting each campaign. This takes some seconds…"),
        asked.found && findingView(asked.found),
        asked.problem && notice("bad", asked.problem),
      ),
      h(
        "div.buttons",
        { key: "end" },
        asked.found && [
          h("label.language", "Language", select("language", LANGUAGES, language, ({ target }) => (language = target.value))),
          ["pdf", "html"].map(report),
        ],
        h("button", { key: "close", onclick: () => dialog.close() }, "Close"),
      ),
    ];
  }

  const box = Object.assign(document.createElement("div"), { className: "view comparison" });

  function show() {
    // The plots are plotly's, and an update would empty them behind its back.
    for (const plot of box.querySelectorAll(".plot")) window.Plotly?.purge(plot);
    patch(box, view());
    const reference = box.querySelector("[name=reference]");
    if (reference) reference.value = choice.names[0] ?? "";
    if (asked.found) draw(box, asked.found);
  }

  dialog.replaceChildren(box);
  show();
  if (!dialog.open) dialog.showModal();
  box.querySelector("h2").focus();
  const resized = new ResizeObserver(() => (box.isConnected ? asked.found && draw(box, asked.found) : resized.disconnect()));
  resized.observe(box);
}

export const compareCampaigns = (first) => open(first).catch((error) => toast(error.message));
