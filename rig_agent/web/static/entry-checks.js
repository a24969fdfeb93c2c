// What a typed result would mean, said before it is sent. Nothing here refuses one: each may be true.

import { h, notice } from "./dom.js";
import { count } from "./format.js";

// A machine stops a little off its count. A typing error is off by far more.
const TOLERANCE = 1.1;

/** The same for "S01", "s1" and "S-1". */
const normalized = (name) => (name.toLowerCase().match(/\p{L}+|[1-9]\d*/gu) ?? [name]).join(" ");

/** A mistyped name would put a tested specimen into the fit as a fresh one. */
export function whichSpecimen({ specimens }, name) {
  if (!name) return null;
  const known = specimens.find(({ specimen }) => specimen === name);
  if (known) return known.state === "unbroken" && h("p", `This is a retest of ${name}.`);
  const twin = specimens.find(({ specimen }) => normalized(specimen) === normalized(name));
  return twin
    ? notice("warn", `${name} would be a new specimen. If you mean ${twin.specimen}, write it exactly so.`)
    : h("p", `${name} is a new specimen.`);
}

export const aboveHighest = ({ records, measure }, range) =>
  range > records.max_stress_range * (1 + 1e-9) &&
  notice(
    "warn",
    `${measure.text(range)} is above the campaign's highest level, ${measure.number(records.max_stress_range)}. Check the digits.`,
  );

export const beyondStop = (cycles, stop) =>
  cycles > TOLERANCE * stop &&
  notice("warn", `${count(cycles)} is beyond the stopping count of ${count(stop)}. Check the digits.`);

export const shortOfStop = (cycles, stop) =>
  cycles < stop / TOLERANCE &&
  notice(
    "warn",
    `${count(cycles)} is short of the stopping count of ${count(stop)}. Check the digits, or choose Suspended.`,
  );
