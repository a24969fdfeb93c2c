// The form that makes, copies or changes a campaign. Its fields are the keys that the agent says a campaign
// has: the tables here only order and name them, and a key that they leave out still appears.

import { act, ask, openForm, toast } from "./dialog.js";
import { count, readNumber, typable } from "./format.js";

const LONG_HINT = 130;
const LIMITS = {
  max_stress_range: "Range",
  max_stress_amplitude: "Amplitude",
  max_stress_maximum: "Maximum",
};
const REPORT_GROUP = "For the report";
const GROUPS = [
  [REPORT_GROUP, /^(standard|environment|specimen_|failure_)(?!price)/],
  ["Other sections, and the unit", /^(unit|inner_diameter|width|thickness|section_area|lever_arm)$/],
  ["The goal", /^(goal|target_|life_range|required_|detail_|precision|confidence|families|use_retests|related|seed)/],
  ["The choice of levels", /^(min_stress|levels|strength_guess|strategy|staircase|early_stop|yield_)/],
  ["Time and prices", /^(priority|hours|frequency)$|_price$/],
  ["Limits of the rigs, and failure criteria", /^(max_force|max_moment|criteria\.)/],
  ["Other", /./],
];
const UNITS = [
  [/diameter$|^(width|thickness|lever_arm)$|displacement_limit$/, "mm"],
  [/^section_area$/, "mm²"],
  [/^max_force$/, "kN"],
  [/^max_moment$/, "N·m"],
  [/^frequency$/, "Hz"],
];
// These lead their group, in this order.
const LEADING = ["goal", "required_strength", "detail_category", "related"];
const SUGGESTED_CAMPAIGNS = 6;
const WORDING = {
  customer: { hint: null },
  order: { hint: null },
  material: { hint: null, half: false },
  load: { hint: null, half: true },
  measure: { label: "Levels shown as", hint: null, half: true },
  stress_ratio: { label: "Stress ratio R", hint: "Minimum over maximum. Rotating bending has −1." },
  diameter: { hint: "Other sections are below." },
  specimens: { hint: "How many in all. Empty: no limit." },
  runout_cycles: { label: "Runout at, cycles", hint: null },
  levels: { hint: "The only levels to advise, in the campaign's measure, with spaces between them." },
  strength_guess: { hint: "A rough median at the target cycles, in the campaign's measure. It guides the first tests." },
  staircase_step: { hint: "In the campaign's measure. Empty: 5 % of the first level." },
  required_strength: {
    hint: "What the goal Qualify asks for, in the campaign's measure, at the target cycles and probability.",
    half: true,
  },
  detail_category: {
    hint: "In its place. 90 asks for a range of 90 MPa as the 5 % strength at 2 million cycles.",
    half: true,
  },
  families: { hint: "The curve families to average, with commas between them. Empty: all." },
};

const sentence = (word) => word[0].toUpperCase() + word.slice(1).replace(/[_-]/g, " ");
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const isCount = ({ name, kind }) => kind === "whole" || /cycles$|^life_range$/.test(name);

function flat({ criteria = {}, ...settings }) {
  const dotted = Object.entries(criteria).map(([name, value]) => [`criteria.${name}`, value]);
  return { ...settings, ...Object.fromEntries(dotted) };
}

function written(key, value) {
  if (value === undefined || value === null) return undefined;
  if (Array.isArray(value)) return value.map((one) => written(key, one)).join(key.kind === "text" ? ", " : " ");
  if (typeof value !== "number") return String(value);
  if (isCount(key) && !key.many && Number.isInteger(value)) return count(value);
  return value < 0 ? `-${typable(-value)}` : typable(value);
}

function parsed(key, text, label) {
  if (key.many) {
    const parts = text.split(key.kind === "text" ? /\s*,\s*/ : /\s*;\s*|,?\s+/).filter(Boolean);
    return parts.map((part) => parsed({ ...key, many: false }, part, label));
  }
  if (key.kind === "text") return text;
  if (key.kind === "boolean") return text === "true";
  const [, minus, digits] = text.match(/^([-−]?)(.*)$/s);
  if (minus && /^(inf|∞)$/i.test(digits)) return "-inf";
  const number = readNumber(digits, isCount(key));
  if (Number.isNaN(number)) {
    const wanted = isCount(key) ? "a whole number, such as 250000 or 1e7" : "a plain number, such as 1250 or 0.5";
    throw new Error(`${label}: write ${wanted}.`);
  }
  return minus ? -number : number;
}

function fieldFor(key, value) {
  const unit = UNITS.find(([pattern]) => pattern.test(key.name))?.[1];
  const choices = key.kind === "boolean" ? ["true", "false"] : key.many ? [] : key.choices;
  const title = (choice) => ({ true: "Yes", false: "No" })[choice] ?? sentence(choice);
  const usual = written(key, key.default);
  // A criterion that is not given is the rig's.
  const own = key.name.startsWith("criteria.");
  const unset = own ? [["", "As the rig has it"]] : usual === undefined ? [["", "Default"]] : [];
  return {
    name: key.name,
    label: sentence(key.name.replace("criteria.", "")) + (unit ? `, ${unit}` : ""),
    hint: key.description.replaceAll("_", " "),
    optional: true,
    half: key.description.length < LONG_HINT,
    kind: typeof value === "string" && value.includes("\n") ? "lines" : undefined,
    value: written(key, value) ?? (choices.length && !own ? usual : undefined),
    placeholder: own ? "As the rig has it" : usual,
    options: choices.length ? [...unset, ...choices.map((choice) => [choice, title(choice)])] : undefined,
    ...WORDING[key.name],
  };
}

/** The highest level is one number, with the choice of the key that it stands for. */
function limitFields(settings) {
  const name = Object.keys(LIMITS).find((one) => one in settings) ?? "max_stress_range";
  const value = typable(settings[name]) ?? undefined;
  const hint = `No test goes above it. In ${settings.unit ?? "MPa"}, unless you change the unit below.`;
  return [
    { name: "limit", label: "Highest level", kind: "number", value, half: true, hint },
    { name: "limit_key", label: "That level is the", options: Object.entries(LIMITS), value: name, half: true },
  ];
}

function rigsField({ rigs }, settings, blank) {
  const names = rigs.map(({ name }) => name);
  return {
    name: "rigs",
    label: "Rigs",
    kind: "ticks",
    options: rigs.map(({ name, state }) => [name, state.control ? `${name} (control on: axial only)` : name]),
    value: blank && names.length > 1 ? [] : names.filter((name) => settings.rigs?.includes(name) ?? true),
  };
}

/** The field of related series, whose hint names the newest campaigns that have results. */
function withCampaignNames(field, campaigns, own) {
  const names = campaigns.filter(({ name, results }) => results > 0 && name !== own).map(({ name }) => name);
  const some = names.length ? ` With results: ${names.slice(-SUGGESTED_CAMPAIGNS).reverse().join(", ")}.` : "";
  const hint =
    "Earlier campaigns, or results files under the lab file's folder, with commas between them. " +
    `The fit learns their slope, scatter and curve shape, not their strength. Empty: none.${some}`;
  return { ...field, label: "Related series", hint };
}

/** Only what was changed is sent, so that a form left open undoes nobody else's change. */
function changes(values, fields, keys, settings) {
  const given = {};
  for (const { name, label, value } of fields.filter((field) => keys.has(field.name))) {
    if (name === "rigs") {
      if (!values.rigs.length) throw new Error("Rigs: tick at least one.");
      const gone = settings.rigs?.some((rig) => !values.rigs.includes(rig));
      if (gone || !same(values.rigs, value)) given.rigs = values.rigs;
    } else if (values[name] !== value) {
      given[name] = values[name] === undefined ? null : parsed(keys.get(name), values[name], label);
    }
  }
  if (values.limit !== settings[values.limit_key]) given[values.limit_key] = values.limit;
  return given;
}

async function openCampaignForm(agent, source, { first = [], last = [], own, forReport, send, ...form }) {
  const listed = await (await ask("campaigns")).json();
  const settings = flat(listed.campaigns.find(({ name }) => name === source)?.settings ?? {});
  const keys = new Map(listed.fields.filter(({ name }) => name !== "name").map((key) => [key.name, key]));
  const of = (...names) =>
    names
      .map((name) => fieldFor(keys.get(name), settings[name]))
      .map((field) => (field.name === "related" ? withCampaignNames(field, listed.campaigns, own) : field));
  const usual = [
    ...of("customer", "order", "material", "load", "measure"),
    ...limitFields(settings),
    ...of("stress_ratio", "diameter", "specimens", "runout_cycles"),
    ...(agent.rigs.length ? [rigsField(agent, settings, !source)] : []),
  ];
  const placed = new Set(["rigs", ...Object.keys(LIMITS), ...usual.map(({ name }) => name)]);
  const ordered = [...new Set([...LEADING.filter((name) => keys.has(name)), ...keys.keys()])];
  const groups = GROUPS.map(([title, pattern]) => {
    const names = ordered.filter((name) => !placed.has(name) && pattern.test(name));
    names.forEach((name) => placed.add(name));
    const given = names.filter((name) => name in settings).length;
    const open = forReport && title === REPORT_GROUP;
    return { title: given ? `${title} (${given} given)` : title, fields: of(...names), open };
  }).filter(({ fields }) => fields.length);
  const all = [...usual, ...groups.flatMap(({ fields }) => fields)];
  openForm({
    ...form,
    fields: [...first, ...usual, ...groups, ...last],
    // A level that is there already keeps its meaning, whatever the measure becomes.
    suggest: source ? undefined : ({ measure }) => ({ limit_key: `max_stress_${measure}` }),
    send: (values, key) => send(values, changes(values, all, keys, settings), key),
  });
}

export const campaignKey = (agent, name) => `${encodeURIComponent(agent.name)}/${encodeURIComponent(name)}`;
const shownIfFailed = (opening) => opening.catch((error) => toast(error.message));

/** With `original`, the name of a campaign, the form starts from that one's settings. */
export function addCampaign(agent, original) {
  return shownIfFailed(
    openCampaignForm(agent, original, {
      title: original ? `Copy campaign ${original}` : "New campaign",
      text: original
        ? "The new campaign takes these settings, and none of the specimens or results."
        : "One material or detail at one stress ratio. Only the name, the highest level and the rigs are needed now.",
      first: [{ name: "name", label: "Name" }],
      verb: "Make the campaign",
      async send({ name }, given, key) {
        const text = await act("add-campaign", key, { name, copy_of: original, ...given });
        location.hash = campaignKey(agent, name);
        return text;
      },
    }),
  );
}

export function changeCampaign(agent, campaign, { forReport } = {}) {
  return shownIfFailed(
    openCampaignForm(agent, campaign, {
      title: `Change campaign ${campaign}`,
      text: "The former values stay in the event log. Each run keeps the section and set-points that it began with.",
      own: campaign,
      last: [{ name: "reason", label: "Reason", value: forReport && "Details for the report" }],
      forReport,
      verb: "Change",
      send: ({ reason }, given, key) => act("change-plan", key, { campaign, reason, ...given }),
    }),
  );
}
