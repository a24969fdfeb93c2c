// Numbers as the page writes and reads them. Thousands are set apart by a thin space, which no language
// takes for a decimal mark.

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const known =
  (format) =>
  (value, ...rest) =>
    value === undefined || value === null ? null : format(value, ...rest);

function written(options) {
  const format = new Intl.NumberFormat("en-US", options);
  return known((value) => format.format(value).replaceAll(",", "\u202f").replace("-", "−"));
}

export const count = written({ maximumFractionDigits: 0 });
/** A value that was set, with all its digits. */
export const level = written({ maximumSignificantDigits: 7 });
/** A value that was estimated or measured. */
export const rounded = written({ minimumSignificantDigits: 4, maximumSignificantDigits: 4 });
const brief = written({ maximumSignificantDigits: 3 });
export const force = known((value) => `${value === 0 ? 0 : rounded(value)} kN`);
export const share = known((fraction) => `${brief(100 * fraction)}\u00a0%`);

export const chance = known((fraction) => {
  if (fraction < 0.01) return "< 1\u00a0%";
  return fraction > 0.99 ? "> 99\u00a0%" : `${Math.round(100 * fraction)}\u00a0%`;
});

/** 2·10⁶ for a round life, and the plain count for any other. */
export const life = known((cycles) => {
  const [mantissa, exponent] = cycles.toExponential().split("e").map(Number);
  if (exponent < 4 || String(mantissa).length > 4) return count(cycles);
  const power = `10${[...String(exponent)].map((digit) => SUPERSCRIPTS[digit]).join("")}`;
  return mantissa === 1 ? power : `${mantissa}·${power}`;
});

export const duration = known((seconds) => {
  if (seconds < 90) return `${Math.round(seconds)}\u00a0s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)}\u00a0min`;
  const [amount, unit] = seconds < 48 * 3600 ? [seconds / 3600, "h"] : [seconds / 86400, "days"];
  return `${amount.toFixed(amount < 10 ? 1 : 0)}\u00a0${unit}`;
});

export const hours = known((value) => duration(3600 * value));

const TIME = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const DAY_AND_TIME = new Intl.DateTimeFormat("en-GB", {
  day: "numeric",
  month: "short",
  hour: "2-digit",
  minute: "2-digit",
});

export const moment = known((ts) => {
  const date = new Date(1000 * ts);
  if (Number.isNaN(date.getTime())) return "";
  return (date.toDateString() === new Date().toDateString() ? TIME : DAY_AND_TIME).format(date);
});

export const plural = (number, word) => `${count(number)} ${word}${number === 1 ? "" : "s"}`;

// "1,250" and "1.250" may each be a thousand or about one. No level or section is fifty thousand, so
// "50.265" has decimals.
const AMBIGUOUS = /^([1-9]\d{0,2},|[1-9]\.)\d{3}$/;

/** A value for a field, written so that it is read back as it is. */
export const typable = known((value) => (AMBIGUOUS.test(value) ? `${value}0` : String(value)));

/** A typed number, or NaN where it could be read in two ways. */
export function readNumber(typed, whole) {
  const text = typed.replace(/[\s']/g, "");
  if (whole && /^[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*$/.test(text)) return Number(text.replace(/[.,]/g, ""));
  if (AMBIGUOUS.test(text) || !/^\d+([.,]\d+)?(e[+-]?\d+)?$/i.test(text)) return NaN;
  const value = Number(text.replace(",", "."));
  return Number.isFinite(value) && (!whole || Number.isInteger(value)) ? value : NaN;
}
