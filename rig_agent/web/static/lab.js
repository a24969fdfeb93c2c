// From messages by topic to what the page shows: agents, their rigs and their campaigns.

import { measureOf } from "./measure.js";

// An agent sends its status every 5 s. A running rig is read many times in 30 s; a slow one says how long it may be quiet.
const AGENT_TIMEOUT_SECONDS = 20;
const RIG_TIMEOUT_SECONDS = 30;

function gather(entries) {
  const agents = new Map();
  for (const [topic, { message, born }] of entries) {
    const [, , group, , kind] = topic.split("/");
    if (!agents.has(message.agent)) {
      agents.set(message.agent, { name: message.agent, rigs: new Map(), campaigns: new Map(), ages: {} });
    }
    let owner = agents.get(message.agent);
    if (kind) {
      const name = group === "rigs" ? message.rig : message.campaign;
      if (!owner[group].has(name)) owner[group].set(name, { name, agent: owner, ages: {} });
      owner = owner[group].get(name);
    }
    owner[kind ?? group] = message;
    owner.ages[kind ?? group] = Math.max((Date.now() - born) / 1000, 0);
  }
  return [...agents.values()].sort((a, b) => a.name.localeCompare(b.name));
}

function listed(agent, group, needed) {
  const names = agent.contents?.[group] ?? [...agent[group].keys()].sort();
  return [...new Set(names)].map((name) => agent[group].get(name)).filter((item) => item?.[needed]);
}

function follow(rig) {
  const { state, telemetry, agent, ages } = rig;
  rig.active = state.run_id !== undefined;
  rig.reading = rig.active && telemetry?.run_id === state.run_id ? telemetry : null;
  rig.cycles = rig.reading && rig.reading.ts >= state.ts ? rig.reading.cycles : (state.cycles ?? 0);
  const age = ages.telemetry ?? ages.state;
  rig.moving = ["running", "settling"].includes(state.state) && !state.manual;
  const timeout = Math.max(state.quiet_seconds ?? 0, RIG_TIMEOUT_SECONDS);
  rig.stale = agent.stale || !state.connected || (rig.moving && age > timeout);
  // A rig at rest may send nothing for days; its agent's heartbeat shows that its state is current.
  const confirmed = state.connected && !rig.moving && !agent.offline;
  rig.silence = confirmed ? Math.min(age, agent.ages.status ?? Infinity) : age;
  rig.campaign = agent.campaigns.find((campaign) => campaign.name === state.campaign);
}

/** An agent of the first release, seen through a dashboard, sends neither `excluded` nor `used_specimens`. */
function completed(records) {
  if (records.used_specimens !== undefined) return records;
  const invalid = new Set();
  const runs = records.runs.map((run) => {
    if (run.outcome === "invalid") invalid.add(run.specimen);
    return { ...run, excluded: invalid.has(run.specimen) };
  });
  return { ...records, runs, used_specimens: records.specimens.filter(({ state }) => state !== "new").length };
}

export function labOf(feed) {
  const agents = gather(feed.entries);
  for (const agent of agents) {
    agent.offline = agent.status?.online === false;
    // An agent that serves the page itself counts as online for as long as the page is connected.
    agent.silent = feed.readOnly && !agent.offline && !(agent.ages.status < AGENT_TIMEOUT_SECONDS);
    agent.stale = !feed.connected || agent.offline || agent.silent;
    agent.acts = !feed.readOnly;
    agent.rigs = listed(agent, "rigs", "state");
    agent.campaigns = listed(agent, "campaigns", "records");
    for (const campaign of agent.campaigns) campaign.records = completed(campaign.records);
    agent.rigs.forEach(follow);
    for (const campaign of agent.campaigns) {
      const { rigs, runs, estimates, unit, awaits_fit } = campaign.records;
      campaign.key = `${encodeURIComponent(agent.name)}/${encodeURIComponent(campaign.name)}`;
      campaign.unit = unit;
      campaign.measure = measureOf(campaign.records);
      campaign.rigs = agent.rigs.filter((rig) => !rigs.length || rigs.includes(rig.name));
      campaign.running = agent.rigs.filter((rig) => rig.active && rig.campaign === campaign);
      // Before the first result a fit holds nothing but the prior, which is not worth a number.
      campaign.estimated =
        Boolean(campaign.model) &&
        estimates.some((row) => row.results > 0) &&
        runs.some((run) => run.outcome && run.outcome !== "invalid");
      // Advice that is older than the last result is still shown, faded, but never offered.
      campaign.offers = awaits_fit ? undefined : campaign.proposals;
    }
  }
  return {
    agents,
    rigs: agents.flatMap((agent) => agent.rigs),
    campaigns: agents.flatMap((agent) => agent.campaigns),
  };
}

/** Each run with the run before it on the same specimen. */
export function linkedRuns(campaign) {
  const latest = new Map();
  return campaign.records.runs.map((run) => {
    const linked = { ...run, before: latest.get(run.specimen) };
    latest.set(run.specimen, linked);
    return linked;
  });
}

/** What the planner would start on a free rig: of the campaign in view if it can, else of another. */
export function offerFor(rig, shown) {
  for (const campaign of rig.agent.campaigns.toSorted((a, b) => (b === shown) - (a === shown))) {
    const offer = campaign.offers?.assignments.find((assigned) => assigned.rig === rig.name);
    if (offer) return { campaign, offer };
  }
  return null;
}
