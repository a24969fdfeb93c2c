// A campaign's verdict on its required strength, and what its fit has borrowed from related series.

import { badge, h } from "./dom.js";
import { life, rounded } from "./format.js";
import { plain } from "./run-traces.js";

// By `verdict_code`.
const VERDICTS = [
  ["calm", "question", "Undecided"],
  ["good", "check", "Requirement met"],
  ["bad", "unplugged", "Requirement not met"],
];

const unbroken = (text) => text.replaceAll(" %", "\u00a0%");

/** The agent sends no probability nearer to 0 or 1 than 0.001. */
function probability(fraction) {
  if (fraction >= 0.999) return "over 99.9\u00a0%";
  return fraction <= 0.001 ? "under 0.1\u00a0%" : `${(100 * fraction).toFixed(1)}\u00a0%`;
}

export function verdict({ advice, running }) {
  if (advice?.verdict_code === undefined) return null;
  const { verdict_code: code, probability_met: met, probability_met_without_related: alone } = advice;
  const spent = !code && advice.finished;
  const [tone, icon, word] = spent ? ["warn", "warning", "Finished undecided"] : VERDICTS[code];
  const chance =
    met === undefined
      ? unbroken(advice.verdict_text)
      : [
          "Probability that it is met: ",
          h("b", probability(met)),
          alone !== undefined && ` (without the related series: ${probability(alone)})`,
          ".",
        ];
  return h(
    "div.requirement",
    h(
      "p",
      badge(tone, icon, word),
      " ",
      chance,
      code > 0 && !advice.finished && running.length > 0 && " Tests under way can still change it.",
    ),
    h("small", unbroken(advice.requirement_text)),
  );
}

export function borrowing({ model, measure, estimated }) {
  if (!model?.related_text) return null;
  const level = (name) => rounded(measure.fromRange(model[`${name}_without_related`]));
  const bound = level("characteristic") && `characteristic value ${level("characteristic")} ${measure.suffix}; `;
  const alone =
    ` Without the related series: ${bound ?? ""}best estimate ${level("estimate")} ${measure.suffix} ` +
    `(90\u00a0% interval ${level("lower")} to ${level("upper")}).`;
  return h("small.shapes.borrowed", unbroken(model.related_text), estimated && alone);
}

/** In the campaign's measure. Nothing, if it requires no strength. */
export function requiredLevels({ advice, model, measure }) {
  return advice?.required_strength && model ? [measure.fromRange(advice.required_strength)] : [];
}

export const requirementTraces = (campaign, variable) =>
  requiredLevels(campaign).map((level) => ({
    x: [campaign.model.target_cycles],
    y: [level],
    mode: "markers",
    marker: { symbol: "line-ew", size: 28, line: { color: variable("bad"), width: 3 } },
    hoverinfo: "text",
    hovertext: `<b>Required</b> ${rounded(level)} ${plain(campaign.unit)} at ${life(campaign.model.target_cycles)} cycles`,
  }));

export const requirementKeys = (campaign) =>
  requiredLevels(campaign).map(() =>
    h("li", h("svg.required", { viewBox: "0 0 24 16", "aria-hidden": "true" }, h("path", { d: "M2 8h20" })), "Required"),
  );
