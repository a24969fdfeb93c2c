// The figures of a comparison, for plotly: the campaigns' S-N curves, and their Haigh diagram.

import { count, level, life, rounded } from "./format.js";
import { plain } from "./run-traces.js";
import { extent, roundTicks } from "./small-charts.js";

// Okabe and Ito's colours. Six colours and seven marks, so that no pair comes twice.
const COLOURS = ["#1f83c4", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#8a8f98"];
const MARKS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x"];
const KINDS = { failure: "failure", retest: "failure in a retest, with its earlier runs", unbroken: "unbroken" };

const lookOf = (index) => ({ color: COLOURS[index % COLOURS.length], symbol: MARKS[index % MARKS.length] });
const quiet = { hoverinfo: "skip", showlegend: false };
const band = (x, y, color) => ({ x, y, mode: "none", fill: "toself", fillcolor: `${color}26`, ...quiet });

function framed(element, data, xaxis, yaxis, more = {}) {
  const style = getComputedStyle(element);
  const colour = (name) => style.getPropertyValue(`--${name}`).trim();
  const axis = ({ title, ...rest }) => ({
    title: { text: plain(title), standoff: 8 },
    fixedrange: true,
    gridcolor: colour("rule"),
    linecolor: colour("muted"),
    zeroline: false,
    showline: true,
    automargin: true,
    ...rest,
  });
  const layout = {
    width: element.clientWidth,
    height: element.clientHeight,
    margin: { l: 52, r: 12, t: 6, b: 42 },
    font: { family: style.fontFamily, size: 12, color: colour("muted") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    dragmode: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("muted"), font: { color: colour("ink") } },
    xaxis: axis(xaxis),
    yaxis: axis(yaxis),
    ...more,
  };
  return { data, layout, config: { displayModeBar: false, showTips: false } };
}

function seriesTraces({ name, lives, strengths, inside, runs }, index, factor) {
  const { color, symbol } = lookOf(index);
  const within = (values) => values.filter((_, at) => inside[at]);
  const levels = (key) => strengths.map((strength) => factor * strength[key]);
  const [x, value, lower, upper] = [lives, levels("value"), levels("lower"), levels("upper")].map(within);
  const about = (text) => `<b>${plain(name)}</b><br>${text}`;
  return [
    band([...x, ...x.toReversed()], [...upper, ...lower.toReversed()], color),
    { x: lives, y: levels("value"), mode: "lines", line: { color, width: 1, dash: "dot" }, ...quiet },
    {
      x,
      y: value,
      mode: "lines",
      line: { color, width: 2 },
      showlegend: false,
      hoverinfo: "text",
      hovertext: x.map((cycles, at) =>
        about(`${rounded(value[at])} (${rounded(lower[at])} to ${rounded(upper[at])}) at ${count(cycles)} cycles`),
      ),
    },
    { x: [null], y: [null], name: plain(name), mode: "lines+markers", line: { color }, marker: { color, symbol } },
    {
      x: runs.map((run) => run.cycles),
      y: runs.map((run) => factor * run.stress_range),
      mode: "markers",
      marker: { color, size: 7, symbol: runs.map(({ kind }) => (kind === "unbroken" ? `${symbol}-open` : symbol)) },
      showlegend: false,
      hoverinfo: "text",
      hovertext: runs.map((run) =>
        about(
          `${plain(run.specimen)}: ${count(run.cycles)} cycles at ${rounded(factor * run.stress_range)}, ${KINDS[run.kind]}`,
        ),
      ),
    },
  ];
}

export function curvesFigure({ shown }, element) {
  const { curves, level_factor: factor } = shown;
  const lives = extent(curves[0].lives);
  const levels = shown.level_limits.map((limit) => factor * limit);
  const steps = lives[1] < 100 * lives[0] ? [1, 2, 5] : [1];
  const rounds = Array.from({ length: 13 }, (_, power) => steps.map((step) => step * 10 ** power)).flat();
  const logAxis = (title, range, tickvals, format) => ({
    title,
    type: "log",
    range: range.map(Math.log10),
    tickvals,
    ticktext: tickvals.map(format),
  });
  const line = { color: COLOURS.at(-1), width: 1, dash: "dash" };
  return framed(
    element,
    curves.flatMap((curve, index) => seriesTraces(curve, index, factor)),
    logAxis("Cycles", lives, rounds, life),
    logAxis(shown.level_heading, levels, roundTicks(...levels, element.clientHeight / 44), level),
    { shapes: shown.lives.map((x) => ({ type: "line", yref: "paper", x0: x, x1: x, y0: 0, y1: 1, line })) },
  );
}

export function haighFigure({ haigh, shown }, element) {
  // An interval lies along the ray of its stress ratio.
  const mean = (point, key) => (point.stress_mean * point[key]) / point.stress_amplitude;
  const traces = shown.lives.flatMap((cycles, index) => {
    const { color, symbol } = lookOf(index);
    const points = haigh.filter((point) => point.cycles === cycles);
    const outline = [
      ...points.map((point) => [point, "lower_amplitude"]),
      ...points.toReversed().map((point) => [point, "upper_amplitude"]),
    ];
    return [
      band(outline.map((pair) => mean(...pair)), outline.map(([point, key]) => point[key]), color),
      {
        x: points.map((point) => point.stress_mean),
        y: points.map((point) => point.stress_amplitude),
        name: `Haigh line at ${life(cycles)} cycles`,
        mode: index ? "lines+markers" : "lines+markers+text",
        text: points.map((point) => shown.haigh_ratios[point.series]),
        textposition: "top center",
        cliponaxis: false,
        line: { color },
        marker: { color, size: 7, symbol: points.map((point) => (point.extrapolated ? `${symbol}-open` : symbol)) },
        hoverinfo: "text",
        hovertext: points.map(
          (point) =>
            `<b>${plain(point.series)}</b><br>amplitude ${rounded(point.stress_amplitude)} ` +
            `(${rounded(point.lower_amplitude)} to ${rounded(point.upper_amplitude)})${point.extrapolated ? ", extrapolated" : ""}`,
        ),
      },
    ];
  });
  const top = 1.15 * extent(haigh.map((point) => Math.min(point.upper_amplitude, 1.5 * point.stress_amplitude)))[1];
  const [across, up] = shown.haigh_headings;
  return framed(element, traces, { title: across }, { title: up, range: [0, top] });
}
