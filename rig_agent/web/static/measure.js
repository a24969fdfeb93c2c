// A campaign's measure and set-points. Messages and requests hold ranges: the page converts here alone.

import { force, level, rounded, typable } from "./format.js";

const HINTS = {
  range: "Maximum minus minimum, not the amplitude.",
  amplitude: "Half of maximum minus minimum, not the range.",
  maximum: "The highest of a cycle, not the range or the amplitude.",
};
const CONFIRMED = ["static_force", "force_amplitude", "static_moment", "moment_amplitude"];

const capital = (text) => text[0].toUpperCase() + text.slice(1);
const known = (value) => value !== undefined && value !== null;

/** From a campaign's records. An older agent names no measure, and has only ranges. */
export function measureOf(records) {
  const { measure: name = "range", measure_label: label = "stress range", unit = "" } = records ?? {};
  const factor = records?.measure_factor ?? 1;
  // A maximum is no exact multiple of its range. The agent rounds it to as many digits.
  const tidy = (value) => (name === "maximum" ? Number(value.toPrecision(12)) : value);
  const fromRange = (range) => (known(range) ? tidy(range * factor) : range);
  return {
    name,
    label,
    unit,
    title: capital(label),
    heading: `${capital(label)}, ${unit}`,
    column: `${capital(name)}, ${unit}`,
    suffix: `${unit} ${name}`,
    hint: HINTS[name],
    fromRange,
    toRange: (value) => tidy(value / factor),
    number: (range) => level(fromRange(range)),
    text: (range) => `${level(fromRange(range))} ${unit} ${name}`,
    typable: (range) => typable(fromRange(range)),
  };
}

/** A field that is typed in the campaign's measure. The form's value is the range. */
export function levelField({ measure }, range) {
  return {
    name: "stress_range",
    label: measure.heading,
    kind: "number",
    value: measure.typable(range),
    half: measure.heading.length < 20, // a longer label would wrap on a phone
    convert: (typed) => (typed === measure.fromRange(range) ? range : measure.toRange(typed)),
  };
}

/** A copy of a message with every level in the measure, for drawing. Never send from it. */
export function inMeasure(message, measure) {
  if (Array.isArray(message)) return message.map((one) => inMeasure(one, measure));
  if (!message) return message;
  const copy = { ...message };
  for (const key of ["stress_range", "max_stress_range", "estimate", "lower", "upper", "characteristic"]) {
    if (key in copy) copy[key] = Array.isArray(copy[key]) ? copy[key].map(measure.fromRange) : measure.fromRange(copy[key]);
  }
  for (const key of ["runs", "estimates", "curves", "family_curves", "retest_lives"]) {
    if (Array.isArray(copy[key])) copy[key] = inMeasure(copy[key], measure);
  }
  return copy;
}

const amount = (value, unit) => (known(value) ? `${value === 0 ? 0 : rounded(value)} ${unit}` : null);

/** What to set on the machine, as pairs for `facts`. Values that are not known are null. */
export function setPointFacts(campaign, values) {
  const load = campaign?.records.load ?? "axial";
  if (load === "axial") {
    return [
      ["Static force", force(values.static_force)],
      ["Force amplitude", force(values.force_amplitude)],
    ];
  }
  const amplitude = amount(values.moment_amplitude, "N·m");
  if (load === "rotating-bending") {
    const weight = known(values.weight) ? `${amount(values.weight, "N")} (${amount(values.mass, "kg")})` : null;
    return [
      ["Moment amplitude", amplitude],
      [`Weight, ${level(values.lever_arm)} mm lever`, weight],
    ];
  }
  const name = load === "torsion" ? "torque" : "moment";
  return [
    [`Static ${name}`, amount(values.static_moment, "N·m")],
    [`${capital(name)} amplitude`, amplitude],
  ];
}

/** The same as a sentence, or nothing. */
export function setPointText(campaign, values) {
  const parts = setPointFacts(campaign, values).filter(([, value]) => value);
  const text = parts.map(([name, value]) => `${name.toLowerCase()} ${value}`).join(", ");
  return text && `${capital(text)}.`;
}

/** Of an answer of /api/forces, what a start takes as confirmed. */
export const confirmable = (values) => Object.fromEntries(CONFIRMED.map((key) => [key, values[key]]));
