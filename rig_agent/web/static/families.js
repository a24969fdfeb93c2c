// The median of each curve shape in the average: its line in the S-N field, and its key in the legend.

import { h } from "./dom.js";
import { chance } from "./format.js";
import { plain } from "./run-traces.js";

const DASHES = [
  [2, 3],
  [8, 3],
  [7, 3, 2, 3],
];

/** A shape keeps its look when another drops out of the figure. */
function drawn({ estimated, curves, model }) {
  return ((estimated && curves?.family_curves) || []).map((curve) => {
    const look = Math.max(model.families?.findIndex(({ name }) => name === curve.name) ?? 0, 0) % DASHES.length;
    return { ...curve, look, label: `${curve.title} ${chance(curve.weight)}` };
  });
}

export const familyTraces = (campaign, variable) =>
  drawn(campaign).map(({ cycles, stress_range, weight, look, label }) => ({
    x: cycles,
    y: stress_range,
    mode: "lines",
    line: {
      color: variable(`shape-${look}`),
      width: 1 + weight,
      dash: DASHES[look].map((length) => `${length}px`).join(","),
    },
    hoverinfo: "text",
    hovertext: plain(`Median of one shape: ${label}`),
  }));

export const familyKeys = (campaign) =>
  drawn(campaign).map(({ look, label }) =>
    h(
      "li",
      h(
        "svg",
        { class: `shape-${look}`, viewBox: "0 0 24 16", "aria-hidden": "true" },
        h("path", { d: "M1 8h22", "stroke-dasharray": DASHES[look].join(" ") }),
      ),
      `Median, ${label}`,
    ),
  );
