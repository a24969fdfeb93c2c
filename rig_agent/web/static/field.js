// Draws the S-N field with its legend, and only when it has changed.

import { h, patch } from "./dom.js";
import { figure } from "./figure.js";
import { familyKeys } from "./families.js";
import { standardKeys } from "./standard.js";
import { requirementKeys } from "./verdict.js";

const LEGEND = [
  ["Failure", "solid", "M12 4a4 4 0 100 8 4 4 0 000-8z"],
  ["Runout or suspended", "open", "M5 4.5a3.5 3.5 0 100 7 3.5 3.5 0 000-7zM8.5 8H22m-4-3l4 3-4 3"],
  ["Retest, with its earlier runs", "solid", "M12 3l5 5-5 5-5-5z"],
  ["Under way", "live", "M8 3l9 5-9 5z"],
  ["Characteristic", "target", "M12 4l5 8H7z"],
  ["Best estimate", "target", "M8 2h8M8 14h8M12 2v12M10 6h4v4h-4z"],
  ["90 % interval", "band", "M2 3h20v10H2z"],
];

const INVALID = ["Invalid", "invalid", "M8 4l8 8M16 4l-8 8"];
const DOUBTFUL = ["In doubt", "doubt", "M8 4h8v8H8z"];

let drawn = "";
let zoomed = false;

export function drawField(element, legend, campaign) {
  const key = ([name, look, d]) =>
    h("li", h("svg", { class: look, viewBox: "0 0 24 16", "aria-hidden": "true" }, h("path", { d })), name);
  const { runs } = campaign.records;
  const onclick = () => {
    zoomed = !zoomed;
    drawField(element, legend, campaign);
  };
  patch(
    legend,
    h(
      "ul",
      LEGEND.map(key),
      runs.some((run) => run.outcome === "invalid") && key(INVALID),
      runs.some((run) => !run.outcome && run.doubt) && key(DOUBTFUL),
      requirementKeys(campaign),
      familyKeys(campaign),
      standardKeys(campaign),
    ),
    campaign.estimated && h("button.quiet", { onclick }, zoomed ? "Show all" : "Zoom in"),
  );
  if (!window.Plotly || !element.clientWidth) return;
  const wanted = figure(campaign, element, zoomed);
  const description = JSON.stringify(wanted);
  if (description === drawn) return;
  drawn = description;
  window.Plotly.react(element, wanted);
}
