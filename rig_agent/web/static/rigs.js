// One card for each rig.

import { actionButton, pause, resume, settle, stop } from "./actions.js";
import { commission } from "./commission.js";
import { badge, facts, h, notice } from "./dom.js";
import { chance, count, duration, hours, life } from "./format.js";
import { offerFor } from "./lab.js";
import { changeLimits, loweredText } from "./limits.js";
import { measureOf, setPointFacts } from "./measure.js";
import { traceChart } from "./small-charts.js";
import { start } from "./start.js";
import { dismissTest, recordTest } from "./undeclared.js";

const STATES = {
  idle: ["calm", "ring", "Free"],
  waiting: ["calm", "clock", "Waiting for the machine"],
  settling: ["good", "wave", "Settling"],
  running: ["good", "play", "Running"],
  paused: ["warn", "pause", "Paused"],
  interrupted: ["warn", "warning", "Interrupted"],
  doubtful: ["warn", "question", "Needs a decision"],
};

function stateBadge({ state, stale, agent }) {
  if (!stale) return badge(...STATES[state.state]);
  return badge("bad", "unplugged", !agent.stale && !state.connected ? "No connection" : "No news");
}

function buttons(rig, shown) {
  const { state, agent } = rig;
  const button = (text, action, look, more) => actionButton(agent, text, action, { look, about: rig.name, ...more });
  if (!rig.active) {
    const { campaign, offer } = offerFor(rig, shown) ?? { campaign: shown };
    if (!campaign?.rigs.includes(rig)) return null;
    const text = state.control ? "Start…" : "Declare a run…";
    // Until the records know that the last run has ended, its specimen's state is out of date.
    const disabled = campaign.records.runs.some((run) => run.rig === rig.name && !run.outcome);
    const begin = (look) => button(text, () => start(campaign, offer, rig), look, { disabled });
    if (!state.undeclared_state) return begin(offer && !state.unattended && "primary");
    const owner = shown?.rigs.includes(rig) ? shown : campaign;
    return [
      button("Record its result…", () => recordTest(owner, rig), "primary"),
      button("Dismiss…", () => dismissTest(rig)),
      begin(),
    ];
  }
  // A rig's state can arrive before the records that hold its run.
  const disabled = !rig.campaign?.records.runs.some((run) => run.run_id === state.run_id);
  const close = (text, look) =>
    rig.campaign && button(text, () => settle(rig.campaign, state.run_id), look, { key: "close", disabled });
  // The keyboard's focus stays on the button that holds the machine and lets it go on.
  const hold = { key: "hold" };
  const carryOn = (look) => button(state.control ? "Resume…" : "Carry on…", () => resume(rig), look, hold);
  if (state.manual) return close("Enter the result…", "primary");
  if (state.state === "doubtful") return [carryOn(), close("Settle…", "primary")];
  if (!state.connected) return close("Close the run…");
  if (state.undeclared_state && !state.control) return close("Settle…", "primary");
  const moving = ["running", "settling"].includes(state.state);
  const halt = () => [button("Pause", () => pause(rig), null, hold), button("Stop…", () => stop(rig))];
  // A stop at the machine's panel would be a failure, unless the agent is told.
  if (!state.control && moving && state.stop_is_failure && !state.attention) return [...halt(), close("Close the run…")];
  if (!state.control) return [state.attention && carryOn(), close("Close the run…")];
  return moving ? halt() : [carryOn("primary"), close("Close the run…")];
}

function runNumbers(rig) {
  const { state, cycles, campaign, agent } = rig;
  const percent = Math.min((100 * cycles) / state.stop_cycles, 100);
  const title = h(
    "p",
    h("b", state.specimen),
    ` at ${measureOf(campaign?.records).text(state.stress_range)}`,
    agent.campaigns.length > 1 && h("small", ` · ${state.campaign}`),
  );
  const forces = setPointFacts(campaign, state);
  if (state.manual) return [title, facts([...forces, ["Stop at", `${life(state.stop_cycles)} cycles`]])];
  const outlook = [
    ["Expected time left", hours(state.hours_left) ?? "–"],
    ["Chance of failing first", chance(state.failure_probability) ?? "–"],
  ];
  const progress = {
    role: "progressbar",
    "aria-label": "Progress to the stopping count",
    "aria-valuenow": Math.floor(percent),
  };
  return [
    title,
    h(
      "p.cycles",
      state.cycles_uncertain && "about ",
      count(cycles),
      h("small", ` of ${life(state.stop_cycles)} cycles`),
    ),
    h("div.progress", progress, h("div", { style: `width:${percent.toFixed(1)}%` })),
    state.state !== "doubtful" && facts(state.state === "waiting" ? forces : outlook),
  ];
}

function lastRun({ agent, name }) {
  const ended = agent.campaigns.flatMap(({ records }) =>
    records.runs.filter((run) => run.rig === name && run.outcome),
  );
  return ended.reduce((latest, run) => (latest?.run_id > run.run_id ? latest : run), null);
}

function freeNumbers(rig, shown, last) {
  const { campaign, offer } = offerFor(rig, shown) ?? {};
  const awaited = rig.agent.campaigns.some((one) => one.rigs.includes(rig) && !one.offers);
  return [
    h(
      "p.muted",
      last
        ? `Last: ${last.specimen}, ${last.outcome} at ${count(last.cycles)} cycles`
        : "No run on this rig yet",
    ),
    offer
      ? [
          h(
            "p.cycles",
            h("small", "Next: "),
            `${campaign.measure.number(offer.stress_range)} ${campaign.unit}`,
            h(
              "small",
              ` ${campaign.measure.name}`,
              offer.retest ? ` to retest ${offer.specimen}` : " on a new specimen",
              campaign !== shown && ` of ${campaign.name}`,
            ),
          ),
          facts([
            ...setPointFacts(campaign, offer),
            ["Expected time", hours(offer.expected_hours)],
          ]),
        ]
      : h("p.muted", awaited ? "Its next test awaits the refit." : "No test is advised for it at present."),
  ];
}

function trace(rig, last) {
  const { trace: shown, state, reading } = rig;
  if (!shown || shown.run_id !== (rig.active ? state : last)?.run_id) return null;
  if (!rig.active) return traceChart(shown, null, shown.threshold, "last run");
  const unwatched = state.reference !== undefined && state.threshold === undefined;
  return traceChart(shown, reading, state.threshold, unwatched && "no threshold");
}

function limitsLine(rig) {
  const lowered = loweredText(rig.state);
  const button =
    !rig.stale && actionButton(rig.agent, "Limits…", () => changeLimits(rig), { look: "quiet", about: rig.name });
  return (lowered || button) && h("div.limits", { key: "limits" }, h("small", lowered), button);
}

export function rigCard(rig, shown, manyAgents) {
  const { state, agent } = rig;
  const last = rig.active ? null : lastRun(rig);
  const kind = state.manual ? "manual" : state.control ? state.unattended && "simulated" : "read-only";
  const looks = [
    rig.stale && "stale",
    !rig.stale && state.attention && "needs",
    !rig.active && "free",
    !["running", "settling"].includes(state.state) && "held",
  ];
  return h(
    "article.card.rig",
    {
      key: JSON.stringify([agent.name, rig.name]),
      class: looks.filter(Boolean).join(" "),
      "aria-label": rig.name,
    },
    h(
      "div.heading",
      h("h2", rig.name),
      stateBadge(rig),
      h("small", [manyAgents && agent.name, kind].filter(Boolean).join(" · ")),
      h("div.buttons.end", buttons(rig, shown)),
    ),
    h(
      "div.body",
      h("div.numbers", rig.active ? runNumbers(rig) : freeNumbers(rig, shown, last)),
      trace(rig, last),
    ),
    rig.stale
      ? notice("bad", h("b", `Last heard ${duration(rig.silence)} ago. `), state.attention)
      : state.attention && notice("warn", state.attention),
    state.warning &&
      notice(
        state.commissioning === "failed" ? "bad" : "warn",
        `${state.warning} `,
        !rig.active && actionButton(agent, "Commission…", () => commission(rig), { about: rig.name }),
      ),
    limitsLine(rig),
  );
}
