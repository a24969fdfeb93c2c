// The two small charts. They stretch with their box, so their labels are ordinary text beside the drawing.

import { h } from "./dom.js";
import { level, rounded } from "./format.js";

const SIGNALS = {
  frequency: ["Frequency", "Hz"],
  stiffness: ["Stiffness", "kN/mm"],
  displacement: ["Displacement range", "mm"],
};

export const extent = (values) =>
  values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);

/** From a value to per cent of the box, with a margin at each end. */
function scale(values, margin) {
  const [low, high] = extent(values);
  return (value) => (high === low ? 50 : margin + ((100 - 2 * margin) * (value - low)) / (high - low));
}

const path = (points) =>
  points.map(([x, y], index) => `${index ? "L" : "M"}${x.toFixed(2)} ${y.toFixed(2)}`).join("");

function drawing(label, ...shapes) {
  return h(
    "svg",
    { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": label },
    shapes,
  );
}

export function traceChart(trace, reading, threshold, caption) {
  const points = trace.values.map((value, index) => [trace.cycles[index] ?? 0, value]);
  const newest = reading?.[trace.signal];
  if (newest && reading.cycles > (points.at(-1)?.[0] ?? -1)) points.push([reading.cycles, newest]);
  if (!points.length) return null;
  const [name, unit] = SIGNALS[trace.signal];
  const last = points.at(-1)[1];
  const values = points.map(([, value]) => value);
  const x = scale([0, points.at(-1)[0]], 1);
  // Without a threshold, ± 2 % keeps mere noise from filling the box.
  const rise = scale(
    [...values, ...(threshold === undefined ? [0.98 * last, 1.02 * last] : [threshold])],
    12,
  );
  const y = (value) => 100 - rise(value);
  const limit = threshold !== undefined && `failure at ${rounded(threshold)} ${unit}`;
  return h(
    "figure.trace",
    h("figcaption", h("span", caption ? `${name}, ${caption}` : name), h("b", `${rounded(last)} ${unit}`)),
    h(
      "div.box",
      drawing(
        `${name} against cycles, last ${rounded(last)} ${unit}${limit ? `, ${limit}` : ""}`,
        limit && h("path.limit", { d: `M0 ${y(threshold)}H100` }),
        h("path.line", { d: path(points.map(([cycles, value]) => [x(cycles), y(value)])) }),
        h("path.dot", { d: `${path([[x(points.at(-1)[0]), y(last)]])}h0` }),
      ),
      limit &&
        h(
          "span.limit",
          { class: y(threshold) > 50 ? "above" : "below", style: `top:${y(threshold)}%` },
          limit,
        ),
    ),
  );
}

export function estimateChart(estimates, unit) {
  const last = estimates.at(-1);
  // The first intervals can be ten times as wide as the last; they may leave the box.
  const reach = Math.max(5 * (last.upper - last.lower), 0.02 * last.estimate);
  const bounds = estimates.flatMap((row) => [
    Math.max(row.lower, last.estimate - reach),
    Math.min(row.upper, last.estimate + reach),
  ]);
  const rise = scale(bounds, 4);
  const x = scale([estimates[0].results, last.results], 1);
  const along = (key) => estimates.map((row) => [x(row.results), 100 - rise(row[key])]);
  const ticks = roundTicks(...extent(bounds), 5);
  return h(
    "figure.narrowing",
    h(
      "div.box",
      drawing(
        `The estimate and its interval after each of ${last.results} results, in ${unit}`,
        ticks.map((tick) => h("path.grid", { d: `M0 ${100 - rise(tick)}H100` })),
        h("path.band", { d: `${path([...along("upper"), ...along("lower").reverse()])}Z` }),
        h("path.line", { d: path(along("estimate")) }),
        h("path.dot", { d: `${path(along("estimate").slice(-1))}h0` }),
      ),
      ticks.map((tick) => h("span.tick", { style: `top:${100 - rise(tick)}%` }, level(tick))),
    ),
    h(
      "figcaption",
      h("span", `after result ${estimates[0].results}`),
      h("span", `after result ${last.results}`),
    ),
  );
}

/** At most about `most` round values from low to high. */
export function roundTicks(low, high, most) {
  if (!(high > low)) return [];
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * ([1, 2, 5].find((factor) => (high - low) / (factor * power) <= most) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}
