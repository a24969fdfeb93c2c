// The S-N field, as a figure for plotly.

import { count, level, life, rounded, share } from "./format.js";
import { linkedRuns } from "./lab.js";
import { inMeasure } from "./measure.js";
import { plain, runTraces, withTotals } from "./run-traces.js";
import { familyTraces } from "./families.js";
import { extent, roundTicks } from "./small-charts.js";
import { standardLevels, standardTraces } from "./standard.js";
import { requiredLevels, requirementTraces } from "./verdict.js";

const CONFIG = { displayModeBar: false, showTips: false };

function ranges(campaign, runs, curves) {
  const { records, model, advice, running } = campaign;
  const lives = [records.runout_cycles, (model?.target_cycles ?? records.runout_cycles) / 25];
  const [shortest, longest] = extent([
    ...lives,
    ...runs
      .filter((run) => run.cycles > 0 && ["failure", "runout"].includes(run.outcome))
      .map((run) => run.total ?? run.cycles),
  ]);
  const last = extent([longest, model?.target_cycles ?? 1, ...runs.map((run) => run.total ?? run.cycles)])[1];
  const levels = [...runs, ...running.map((rig) => rig.state), advice ?? {}].map((item) => item.stress_range);
  if (campaign.estimated) levels.push(Math.max(Math.min(model.lower, model.characteristic ?? Infinity), 0.75 * model.estimate));
  levels.push(...standardLevels(campaign), ...requiredLevels(campaign));
  if (curves.length < 1) levels.push(records.max_stress_range, 0.5 * records.max_stress_range);
  const [lowest, highest] = extent(levels.filter((value) => value > 0));
  return { x: [shortest / 1.8, last * 2], y: [lowest / 1.12, highest * 1.12] };
}

/** Where an adaptive campaign's results crowd: from a tenth of the target life on. */
function nearTarget(whole, curves, campaign) {
  const { model } = campaign;
  const x = [Math.max(model.target_cycles / 10, whole.x[0]), whole.x[1]];
  const within = (curve) =>
    curve.stress_range.filter((_, i) => curve.cycles[i] >= x[0] && curve.cycles[i] <= x[1]);
  const marked = [model.lower, model.characteristic ?? model.lower, model.upper, ...requiredLevels(campaign)];
  const [lowest, highest] = extent([...marked, ...curves.flatMap(within)]);
  return { x, y: [lowest / 1.05, highest] };
}

function curveTraces(curves, colours, unit) {
  const look = (curve) => {
    if (curve.probability < 0.5) return [colours.accent, colours.accentBand, 2.5, "solid"];
    return [colours.curve, colours.curveBand, 1.4, curve.probability > 0.5 ? "dash" : "solid"];
  };
  const bands = curves.map((curve) => ({
    x: [...curve.cycles, ...curve.cycles.toReversed()],
    y: [...curve.upper, ...curve.lower.toReversed()],
    mode: "none",
    fill: "toself",
    fillcolor: look(curve)[1],
    hoverinfo: "skip",
  }));
  const lines = curves.map((curve) => ({
    x: curve.cycles,
    y: curve.stress_range,
    mode: "lines",
    line: { color: look(curve)[0], width: look(curve)[2], dash: look(curve)[3] },
    hoverinfo: "text",
    hovertext: curve.cycles.map(
      (cycles, index) =>
        `${share(curve.probability)} fail by ${count(cycles)} cycles<br>at ${rounded(curve.stress_range[index])} ${unit} ` +
        `(${rounded(curve.lower[index])} to ${rounded(curve.upper[index])})`,
    ),
  }));
  return [...bands, ...lines];
}

function marks(campaign, curves, box, colours, width) {
  const shapes = [];
  const annotations = [];
  const label = (fields) =>
    annotations.push({ showarrow: false, xref: "paper", ...fields, y: Math.log10(fields.y) });
  let previous = -Infinity;
  for (const curve of curves) {
    const index = curve.cycles.findLastIndex((cycles) => cycles <= box.x[1]);
    // Labels keep a line's height apart where the curves crowd.
    const y = Math.max(curve.stress_range[index], previous * (box.y[1] / box.y[0]) ** 0.04, box.y[0] * 1.01);
    const color = curve.probability < 0.5 ? colours.accent : colours.muted;
    if (y < box.y[1])
      label({ x: 1, xanchor: "left", y, text: share(curve.probability), font: { color, size: 12 } });
    previous = y;
  }
  const advised = campaign.advice?.stress_range;
  if (advised > box.y[0] && advised < box.y[1]) {
    const line = { color: colours.next, width: 1.5, dash: "7px,5px" };
    shapes.push({
      type: "line",
      xref: "paper",
      x0: 0,
      x1: 1,
      y0: advised,
      y1: advised,
      line,
      layer: "below",
    });
    const text = `advised: ${level(advised)} ${plain(width < 500 ? campaign.measure.unit : campaign.unit)}`;
    label({
      x: 0,
      xanchor: "left",
      yanchor: "top",
      xshift: 4,
      y: advised,
      text,
      font: { color: colours.next, size: 12 },
    });
  }
  return { shapes, annotations };
}

function targetTrace({ model, unit }, colours) {
  return {
    x: [model.target_cycles],
    y: [model.estimate],
    mode: "markers",
    marker: { symbol: "square", size: 8, color: colours.accent },
    error_y: {
      array: [model.upper - model.estimate],
      arrayminus: [model.estimate - model.lower],
      color: colours.accent,
      thickness: 2,
      width: 5,
    },
    hoverinfo: "text",
    hovertext: `<b>Best estimate</b> ${rounded(model.estimate)} ${plain(unit)} at ${life(model.target_cycles)} cycles`,
  };
}

function characteristicTrace({ model, unit }, colours) {
  return {
    x: [model.target_cycles],
    y: [model.characteristic],
    mode: "markers",
    marker: { symbol: "triangle-up", size: 12, color: colours.accent, line: { color: colours.card, width: 1 } },
    hoverinfo: "text",
    hovertext: `<b>Characteristic value</b> ${rounded(model.characteristic)} ${plain(unit)}`,
  };
}

/** From here on, each `stress_range` is a level in the campaign's measure, and `unit` names that measure. */
function asDrawn(campaign) {
  const { measure, running } = campaign;
  const messages = ["records", "model", "curves", "advice"].map((kind) => [kind, inMeasure(campaign[kind], measure)]);
  return {
    ...campaign,
    ...Object.fromEntries(messages),
    running: running.map((rig) => ({ ...rig, state: inMeasure(rig.state, measure) })),
    unit: measure.suffix,
  };
}

export function figure(inRanges, element, zoomed) {
  const campaign = asDrawn(inRanges);
  const style = getComputedStyle(element);
  const names = [
    "ink",
    "muted",
    "card",
    "rule",
    "edge",
    "accent",
    "accentBand",
    "curve",
    "curveBand",
    "next",
    "live",
  ];
  const variable = (name) => style.getPropertyValue(`--${name.replace("Band", "-band")}`).trim();
  const colours = Object.fromEntries(names.map((name) => [name, variable(name)]));
  const linked = withTotals(linkedRuns(campaign), campaign);
  const runs = linked.filter((run) => run.outcome || run.doubt);
  const running = campaign.running
    .filter(({ state }) => state.state !== "doubtful" && state.stress_range > 0)
    .map(({ state, cycles, stale, moving }) => ({
      ...state,
      cycles,
      moving: moving && !stale,
      before: linked.find((run) => run.run_id === state.run_id)?.before,
    }));
  const curves = (campaign.estimated && campaign.curves?.curves) || [];
  const whole = ranges(campaign, runs, curves);
  const box = zoomed && curves.length ? nearTarget(whole, curves, campaign) : whole;
  const unit = plain(campaign.unit);
  const [width, height] = [element.clientWidth, element.clientHeight];
  const axis = (range, title, tickvals, format) => ({
    type: "log",
    range: range.map(Math.log10),
    fixedrange: true,
    tickvals,
    ticktext: tickvals.map(format),
    title: { text: title, standoff: 8 },
    gridcolor: colours.rule,
    linecolor: colours.muted,
    showline: true,
    automargin: true,
    ticklabelstandoff: 4,
  });
  const decades = Array.from({ length: 13 }, (_, power) => 10 ** power);
  const minor = { dtick: "D1", ticks: "inside", ticklen: 4, tickcolor: colours.muted };
  return {
    data: [
      ...familyTraces(campaign, variable),
      ...curveTraces(curves, colours, unit),
      ...standardTraces(campaign, variable),
      ...requirementTraces(campaign, variable),
      ...(campaign.estimated ? [targetTrace(campaign, colours)] : []),
      ...(campaign.estimated && campaign.model.characteristic ? [characteristicTrace(campaign, colours)] : []),
      ...runTraces(runs, running, box, colours, unit, Math.max(width - 100, 500)),
    ],
    layout: {
      width,
      height,
      margin: { l: 52, r: 38, t: 6, b: 42 },
      font: { family: style.fontFamily, size: 12, color: colours.muted },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      showlegend: false,
      dragmode: false,
      hovermode: "closest",
      hoverlabel: { bgcolor: colours.card, bordercolor: colours.muted, font: { color: colours.ink } },
      xaxis: { ...axis(box.x, "Cycles", decades, life), minor },
      yaxis: axis(box.y, plain(campaign.measure.heading), roundTicks(...box.y, height / 36), level),
      ...marks(campaign, curves, box, colours, width),
    },
    config: CONFIG,
  };
}
