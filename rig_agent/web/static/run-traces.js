// The runs in the S-N field, as traces for plotly.

import { count, level } from "./format.js";

// plotly reads tags and entities in any text it is given.
export const plain = (text) => String(text).replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);

/** A finished retest is drawn at `total`: its own cycles, and what its earlier runs are worth at its level. */
export function withTotals(runs, { curves }) {
  const lives = curves?.retest_lives ?? [];
  for (const run of runs.filter((one) => one.before && one.outcome && !one.excluded)) {
    const same = (one) => ["specimen", "stress_range", "cycles"].every((key) => one[key] === run[key]);
    run.total = lives.find(same)?.total_cycles;
  }
  return runs;
}

function segments(pairs, line) {
  const along = (axis) => pairs.flatMap(([from, to]) => [from[axis], to[axis], null]);
  return { x: along(0), y: along(1), mode: "lines", line, hoverinfo: "skip" };
}

export function runTraces(runs, running, box, colours, unit, width) {
  // A test under way waits at the left edge until it enters the picture.
  const own = (run) => [Math.max(run.cycles, run.outcome ? 1 : box.x[0] * 1.06), run.stress_range];
  const place = (run) => (run.total ? [run.total, run.stress_range] : own(run));
  const points = (chosen, marker) => ({
    x: chosen.map((run) => place(run)[0]),
    y: chosen.map((run) => run.stress_range),
    mode: "markers",
    marker: { opacity: 1, ...marker },
    hoverinfo: "text",
    hovertext: chosen.map(
      (run) =>
        `<b>${plain(run.specimen)}</b> ${run.outcome ?? (run.doubt ? "in doubt" : "under way")}` +
        `${run.before ? ", retest" : ""}<br>${level(run.stress_range)} ${unit}, ${count(run.cycles)} cycles` +
        (run.total ? `<br>with its earlier runs, as much as ${count(Number(run.total.toPrecision(3)))}` : ""),
    ),
  });
  const shapes = (chosen) => ({
    symbol: chosen.map((run) => (run.before ? "diamond" : "circle")),
    size: chosen.map((run) => (run.before ? 9.5 : 9)),
  });
  const fitted = runs.filter((run) => run.outcome && !run.excluded);
  const failures = fitted.filter((run) => run.outcome === "failure");
  const survivors = fitted.filter((run) => run.outcome !== "failure");
  const stretch = (box.x[1] / box.x[0]) ** (24 / width);
  const tips = survivors.map((run) => [place(run)[0] * stretch, run.stress_range]);
  // Runouts at one level lie on one another, so their number is written beside them.
  const near = (a, b, [low, high]) => Math.abs(Math.log(a / b)) < 0.004 * Math.log(high / low);
  const piles = new Map();
  for (const run of survivors) {
    const [x, y] = place(run);
    const top = [...piles.keys()].find((one) => near(place(one)[0], x, box.x) && near(place(one)[1], y, box.y));
    piles.set(top ?? run, (piles.get(top) ?? 0) + 1);
  }
  // The link to a retest passes through its own cycles, unless those lie left of the picture.
  const via = (run) => (run.cycles < box.x[0] ? place(run) : own(run));
  const carried = fitted.filter((run) => run.total);
  const retests = [...fitted, ...running].filter((run) => run.before);
  const ink = { color: colours.ink, width: 1.4 };
  return [
    segments(
      retests.map((run) => [place(run.before), via(run)]),
      { color: colours.edge, width: 1, dash: "2px,3px" },
    ),
    segments(
      carried.map((run) => [via(run), place(run)]),
      { color: colours.edge, width: 1.4 },
    ),
    segments(
      survivors.map((run, index) => [place(run), tips[index]]),
      ink,
    ),
    {
      x: tips.map(([x]) => x),
      y: tips.map(([, y]) => y),
      mode: "markers+text",
      text: survivors.map((run) => (piles.get(run) > 1 ? ` ${piles.get(run)}×` : "")),
      textposition: "middle right",
      textfont: { color: colours.ink },
      marker: { symbol: "arrow-right", size: 7, color: colours.ink },
      hoverinfo: "skip",
    },
    points(
      runs.filter((run) => run.excluded),
      { symbol: "x-thin", size: 8, line: { color: colours.muted, width: 1.6 } },
    ),
    points(
      runs.filter((run) => !run.outcome && run.doubt),
      { symbol: "square-open", size: 10, color: colours.next, line: { width: 2 } },
    ),
    points(survivors, { ...shapes(survivors), color: colours.card, line: ink }),
    points(failures, { ...shapes(failures), color: colours.ink, line: { color: colours.card, width: 1 } }),
    {
      ...points(running, {
        symbol: "triangle-right",
        size: 15,
        color: running.map((run) => (run.moving ? colours.live : colours.muted)),
        line: { color: colours.card, width: 1 },
      }),
      mode: "markers+text",
      text: running.map((run) => plain(run.specimen)),
      textposition: running.map((run) => (run.cycles < 2 * box.x[0] ? "middle right" : "middle left")),
      textfont: { color: colours.ink, size: 12 },
    },
  ];
}
