// A campaign's headline, advice and progress.

import { actionButton } from "./actions.js";
import { badge, facts, h, notice } from "./dom.js";
import { chance, count, hours, level, life, plural, rounded, share } from "./format.js";
import { inMeasure, setPointFacts, setPointText } from "./measure.js";
import { testReport } from "./report.js";
import { estimateChart } from "./small-charts.js";
import { addSpecimens } from "./specimens.js";
import { start } from "./start.js";
import { borrowing, verdict } from "./verdict.js";

const MAX_PIPS = 99;
const SPECIMEN_STATES = ["broken", "unbroken", "invalid", "in_test", "new"];

const awaited = ({ records }) => records.awaits_fit && badge("calm", "clock", "Awaits the refit");

/** An older agent sends the counts with its model only. */
function resultCounts({ records, model }) {
  const counts = records.failures === undefined ? model : records;
  if (!counts) return null;
  const parts = [
    plural(counts.failures, "failure"),
    plural(counts.runouts, "runout"),
    counts.suspended > 0 && `${count(counts.suspended)} suspended`,
    plural(counts.retests, "retest"),
  ];
  return h("small", parts.filter(Boolean).join(" · "));
}

function specimenUse(campaign) {
  const { records } = campaign;
  const states = records.specimens.map((specimen) => specimen.state);
  const total = Math.max(records.planned_specimens ?? 0, states.length);
  const used = records.used_specimens;
  const noun = used === 1 ? "specimen" : "specimens";
  const limited = records.planned_specimens !== undefined || used < total;
  states.sort((a, b) => SPECIMEN_STATES.indexOf(a) - SPECIMEN_STATES.indexOf(b));
  return h(
    "div.stock",
    h("p", h("b", used), limited ? ` of ${plural(total, "specimen")}` : ` ${noun}`, " used"),
    total <= MAX_PIPS &&
      h(
        "div.pips",
        { "aria-hidden": "true" },
        Array.from({ length: total }, (_, index) => h("i", { class: states[index] })),
      ),
    used > 0 && resultCounts(campaign),
  );
}

/** The characteristic value leads. There is none before the first failure, nor from an older agent. */
function strength(campaign) {
  const model = inMeasure(campaign.model, campaign.measure);
  const unit = campaign.measure.suffix;
  const interval =
    `90\u00a0% interval ${rounded(model.lower)} to ${rounded(model.upper)} ` +
    `(±\u202f${(100 * model.half_width).toFixed(1)}\u00a0%)`;
  const bounded = model.characteristic !== undefined;
  return [
    h(
      "p.figure",
      rounded(bounded ? model.characteristic : model.estimate),
      h("small", ` ${unit}`),
      h(
        "small.interval",
        bounded ? `characteristic value, with ${share(model.confidence)} confidence` : `best estimate; ${interval}`,
      ),
      model.provisional && badge("warn", "warning", "Provisional: not for design"),
      awaited(campaign),
    ),
    bounded && h("p.estimate", `Best estimate ${rounded(model.estimate)} ${unit}; ${interval}`),
  ];
}

export function headline(campaign) {
  const { model, records } = campaign;
  const target = model
    ? `${campaign.measure.title} for ${share(model.target_probability)} failure at ${life(model.target_cycles)} cycles`
    : "Strength";
  const load = records.load && records.load !== "axial" && h("small", ` · ${records.load.replace("-", "\u00a0")}`);
  const figure = campaign.estimated ? strength(campaign) : h("p.figure.none", "No estimate yet");
  const ratio =
    records.stress_ratio !== undefined && h("small", ` ·\u00a0R\u00a0=\u00a0${level(records.stress_ratio)}`);
  const shapes =
    campaign.estimated && model.shape_text && h("small.shapes", model.shape_text.replaceAll(" %", "\u00a0%"));
  return [h("div", h("h2", target, ratio, load), figure), specimenUse(campaign), verdict(campaign), shapes, borrowing(campaign)];
}

export function warnings({ model, estimated }) {
  const texts = estimated ? model.warning_text.split("\n").filter(Boolean) : [];
  return texts.map((text) => notice("warn", text));
}

function startButton(campaign, text, offer, options) {
  if (!campaign.rigs.length) return null;
  const free = campaign.rigs.filter((rig) => !rig.active);
  const rig = free.find(({ name }) => name === offer?.rig) ?? free[0];
  return actionButton(campaign.agent, text, () => start(campaign, offer, rig), {
    ...options,
    disabled: !rig || !campaign.offers,
  });
}

function nextTest(campaign, offer) {
  const { measure } = campaign;
  const range =
    offer.hours_lower !== undefined &&
    h("small", ` (${hours(offer.hours_lower)} to ${hours(offer.hours_upper)})`);
  const noRig = campaign.rigs.length ? "No rig is free." : "When it has run, enter its result under Runs.";
  return [
    h("p.figure", measure.number(offer.stress_range), h("small", ` ${measure.unit} ${measure.label}`)),
    h("p", offer.reason),
    h(
      "div.settings",
      facts([...setPointFacts(campaign, offer), ["Stop at", `${life(offer.stop_cycles)} cycles`]]),
    ),
    facts([
      ["Chance of failure", chance(offer.failure_probability)],
      ["Expected time", offer.expected_hours !== undefined && [hours(offer.expected_hours), range]],
    ]),
    offer.runners_up.length > 0 &&
      h("small", `Next best: ${offer.runners_up.map(measure.number).join(", ")} ${measure.suffix}`),
    campaign.agent.acts &&
      h(
        "div.buttons",
        startButton(campaign, "Accept or change…", offer, { look: "primary" }),
        campaign.rigs.every((rig) => rig.active) && h("small", noRig),
      ),
  ];
}

function retests(campaign, { retests: offers, declined }) {
  if (!offers.length && !declined.length) return null;
  const why = (verdict, reason) => h("details", h("summary", verdict), h("small", reason));
  const { measure } = campaign;
  const offered = (offer) =>
    h(
      "li",
      { key: offer.specimen },
      why(
        [h("b", offer.specimen), ` retest at ${measure.text(offer.stress_range)}`],
        `${offer.reason} Chance of failure: ${chance(offer.failure_probability)}. ${setPointText(campaign, offer)}`,
      ),
      startButton(campaign, "Retest…", offer, { look: "quiet", about: offer.specimen }),
    );
  const grouped = (members) => {
    if (members.length === 1) return offered(members[0]);
    const levels = [Math.min, Math.max].map((end) => measure.number(end(...members.map((one) => one.stress_range))));
    const [best] = members;
    return h(
      "li",
      { key: `group ${best.specimen}` },
      h(
        "details",
        h(
          "summary",
          h("b", plural(members.length, "specimen")),
          ` retest at ${[...new Set(levels)].join(" to ")} ${measure.suffix}`,
        ),
        h("ul", members.map(offered)),
      ),
      startButton(campaign, "Retest…", best, { look: "quiet", about: `the best of them, ${best.specimen}` }),
    );
  };
  const groups = new Map();
  for (const offer of offers) {
    const key = offer.group ?? offer.specimen;
    groups.set(key, [...(groups.get(key) ?? []), offer]);
  }
  const refused = ({ specimen, reason }) =>
    h("li", { key: specimen }, why([h("b", specimen), " no retest"], reason));
  return [h("h3", "Unbroken specimens"), h("ul.retests", [...groups.values()].map(grouped), declined.map(refused))];
}

export function advice(campaign) {
  const { advice: summary, proposals, agent } = campaign;
  const heading = h(
    "div.heading",
    h("h2", summary?.finished ? "Campaign" : "Next specimen"),
    summary?.finished && badge("good", "check", "Finished"),
    h(
      "div.end",
      actionButton(agent, "Add specimens…", () => addSpecimens(campaign), { look: "quiet" }),
    ),
  );
  if (!summary || !proposals) return [heading, h("p.empty", "The advice is being worked out.")];
  return [
    heading,
    proposals.next ? nextTest(campaign, proposals.next) : h("p", summary.reason.replaceAll(" %", "\u00a0%")),
    summary.finished &&
      h(
        "div.buttons",
        actionButton(agent, "Get the report…", () => testReport(campaign), { look: "primary" }),
      ),
    retests(campaign, proposals),
  ];
}

export function narrowing({ records, advice: summary, measure }) {
  const unit = measure.suffix;
  const estimates = inMeasure(records.estimates, measure).filter((row) => row.results > 0);
  return [
    h("h2", "The estimate, result by result", h("small", ` · ${unit}`)),
    estimates.length > 1
      ? estimateChart(estimates, unit)
      : h("p.empty", `Drawn from the ${estimates.length ? "next" : "second"} result on.`),
    summary?.forecast && h("small", summary.forecast),
  ];
}
