// A campaign's evaluation by a standard: the choice, its figures, and its curves in the S-N field.

import { ask } from "./dialog.js";
import { facts, h, notice } from "./dom.js";
import { plain } from "./run-traces.js";

const STANDARDS = [
  ["", "None"],
  ["astm-e739", "ASTM E739"],
  ["din-50100", "DIN 50100"],
  ["eurocode-3", "Eurocode 3"],
  ["iiw", "IIW"],
];
const LOOKS = { line: [2, "solid", ""], bound: [1.2, "4px,4px", "4 4"], class: [3.5, "solid", ""] };
const RETRY_MS = 10000;

const choices = new Map();
let latest = {};

/** What was chosen on this page, or else the standard that the campaign names. */
export const chosenStandard = (campaign) => choices.get(campaign.key) ?? campaign.records.standard ?? "";

const subject = (campaign) => `${campaign.key} ${chosenStandard(campaign)}`;
const evaluationOf = (campaign) => (latest.subject === subject(campaign) ? latest.evaluation : undefined);

/** Ask again when the results or the fit have changed. The last answer stays until the next has come. */
function refresh(campaign, render) {
  const version = `${campaign.records.ts} ${campaign.curves?.ts}`;
  const same = latest.subject === subject(campaign);
  if (same && latest.version === version && !(Date.now() > latest.retry)) return;
  const asked = (latest = { ...(same && latest), subject: subject(campaign), version, retry: undefined });
  const query = { agent: campaign.agent.name, campaign: campaign.name, standard: chosenStandard(campaign) };
  ask("standard", query)
    .then((answer) => answer.json())
    .then(
      (evaluation) => Object.assign(asked, { evaluation, problem: undefined }),
      ({ message }) => Object.assign(asked, { evaluation: undefined, problem: message, retry: Date.now() + RETRY_MS }),
    )
    .then(render);
}

function resultGroups(word, rows, key) {
  return [...new Set(rows.map((row) => row[key]))].map((reason) => {
    const names = rows.filter((row) => row[key] === reason).map((row) => row.specimen);
    return h("p", h("b", `${word}, ${names.length} (${reason}): `), names.join(", "));
  });
}

function figures({ shown, warnings, used, left_out, procedure, note }) {
  const value = ({ label, text, interval }) => [label, [text, interval && h("small", ` (95 %: ${interval})`)]];
  return [
    facts(shown.values.map(value)),
    h("p", shown.comparison.replaceAll(" %", "\u00a0%")),
    warnings.map((text) => notice("warn", text)),
    h(
      "details",
      h("summary", "Method, and the results used and left out"),
      h("p", procedure),
      resultGroups("Used", used, "purpose"),
      resultGroups("Left out", left_out, "reason"),
    ),
    h("small", note),
  ];
}

export function standard(campaign, render) {
  const chosen = chosenStandard(campaign);
  if (!campaign.records.runs.some((run) => run.outcome)) return null;
  if (chosen) refresh(campaign, render);
  const onchange = ({ target }) => {
    choices.set(campaign.key, target.value);
    render();
  };
  const option = ([value, name]) => h("option", { value, selected: value === chosen }, name);
  const evaluation = evaluationOf(campaign);
  return [
    h(
      "label",
      { key: `${campaign.key} ${campaign.records.standard}` },
      "Evaluate by a standard",
      h("select", { name: "evaluated-standard", onchange }, STANDARDS.map(option)),
    ),
    chosen && (evaluation ? figures(evaluation) : h("p.empty", latest.problem ?? "Evaluating…")),
  ];
}

const curvesOf = (campaign) =>
  (evaluationOf(campaign)?.curves ?? []).map((curve) => ({
    ...curve,
    stress_range: curve.stress_range.map(campaign.measure.fromRange),
  }));

/** What the figure must reach down to, in the campaign's measure. */
export function standardLevels(campaign) {
  const level = evaluationOf(campaign)?.comparison.stress_range;
  return level ? [0.85 * campaign.measure.fromRange(level)] : [];
}

export const standardTraces = (campaign, variable) =>
  curvesOf(campaign).map(({ cycles, stress_range, role, label }) => ({
    x: cycles,
    y: stress_range,
    mode: "lines",
    line: { color: variable("standard"), width: LOOKS[role][0], dash: LOOKS[role][1] },
    hoverinfo: "text",
    hovertext: plain(label),
  }));

export const standardKeys = (campaign) =>
  [...new Map(curvesOf(campaign).map(({ label, role }) => [label, LOOKS[role]]))].map(([label, [width, , dashes]]) =>
    h(
      "li",
      h(
        "svg.standard",
        { viewBox: "0 0 24 16", "aria-hidden": "true" },
        h("path", { d: "M1 8h22", "stroke-width": width, "stroke-dasharray": dashes }),
      ),
      label,
    ),
  );
