// The table of runs and the log of events, both newest first.

import { actionButton, correct, download, enterResult, settle } from "./actions.js";
import { h, icon } from "./dom.js";
import { feed } from "./feed.js";
import { count, moment, plural } from "./format.js";
import { linkedRuns } from "./lab.js";
import { testReport } from "./report.js";
import { openRun } from "./run-view.js";
import { openSpecimens } from "./specimens.js";
import { upload } from "./upload.js";

const MAX_ROWS = 500;
const MAX_EVENTS = 100;
const MARKS = { failure: "●", runout: "→", suspended: "‖", invalid: "×", "in doubt": "?", "under way": "▸" };

/** A read-only token may look at runs too. A dashboard has no database, and no named tokens. */
const hasDatabase = (agent) => agent.acts || Boolean(feed.operator);

function runRow(campaign, run) {
  const outcome = run.outcome ?? (run.doubt ? "in doubt" : "under way");
  const rig = campaign.running.find(({ state }) => state.run_id === run.run_id);
  const uncertain =
    run.cycles_lower !== undefined && run.cycles_upper !== undefined && run.cycles_lower < run.cycles_upper;
  const button = (text, action) =>
    actionButton(campaign.agent, text, action, { look: "quiet", about: `run ${run.run_id}` });
  const open = () => openRun(campaign, run.run_id);
  const label = `Open run ${run.run_id}, ${run.specimen}`;
  const found = [
    run.fracture_location && `Fracture: ${run.fracture_location}`,
    run.fracture_origin && `Origin: ${run.fracture_origin}`,
    run.photos && plural(run.photos, "photo"),
  ];
  const remarks = [
    run.doubt,
    found.filter(Boolean).join(" · "),
    run.note,
    run.excluded && run.outcome !== "invalid" && "Out of the fit: an earlier run is invalid.",
  ];
  return h(
    "tr",
    { key: run.run_id, class: run.excluded ? "excluded" : outcome === "in doubt" && "doubt" },
    h("td.wide.muted", run.run_id),
    h(
      "th",
      { scope: "row" },
      hasDatabase(campaign.agent)
        ? h("button.quiet", { role: "link", onclick: open, "aria-label": label }, run.specimen)
        : run.specimen,
      run.before && h("small", " retest"),
    ),
    h("td.number", campaign.measure.number(run.stress_range)),
    h(
      "td.number",
      count(rig?.cycles ?? run.cycles),
      uncertain && h("small", `${count(run.cycles_lower)} to ${count(run.cycles_upper)}`),
    ),
    h(
      "td.verdict",
      h("span.outcome", h("i", { "aria-hidden": "true" }, MARKS[outcome]), outcome),
      remarks.filter(Boolean).map((text) => h("small", text)),
    ),
    h("td.wide", run.rig),
    h("td.wide.muted", moment(run.ended_ts)),
    h(
      "td",
      run.outcome
        ? button("Correct…", () => correct(campaign, run))
        : run.doubt && button("Settle…", () => settle(campaign, run.run_id)),
    ),
  );
}

export function runs(campaign) {
  const { agent, measure } = campaign;
  const rows = linkedRuns(campaign).reverse();
  const column = (look, name) => h(`th${look}`, { scope: "col" }, name);
  const columns = [
    column(".wide", "Run"),
    column("", "Specimen"),
    column(".number", measure.column),
    column(".number", "Cycles"),
    column("", "Outcome"),
    column(".wide", "Rig"),
    column(".wide", "Ended"),
    column("", h("span.unseen", "Actions")),
  ];
  return [
    h(
      "div.heading",
      h("h2", "Runs"),
      h(
        "div.buttons.end",
        hasDatabase(agent) && h("button", { onclick: () => openSpecimens(campaign), disabled: agent.stale }, "Specimens…"),
        actionButton(agent, "Enter a result…", () => enterResult(campaign)),
        actionButton(agent, "Upload…", () => upload(campaign)),
        actionButton({ ...agent, acts: hasDatabase(agent) }, "Download…", () => download(campaign), {
          disabled: !rows.length,
        }),
        actionButton(agent, "Test report…", () => testReport(campaign), { disabled: !rows.length }),
      ),
    ),
    rows.length
      ? h(
          "div.scroll",
          { tabindex: 0, role: "group", "aria-label": "Table of runs" },
          h(
            "table",
            h("thead", h("tr", columns)),
            h(
              "tbody",
              rows.slice(0, MAX_ROWS).map((run) => runRow(campaign, run)),
            ),
          ),
        )
      : h(
          "p.empty",
          agent.acts
            ? "No runs yet. Start the advised test, or upload the results you have."
            : "No runs yet.",
        ),
    rows.length > MAX_ROWS &&
      h("small", `The newest ${MAX_ROWS} of ${count(rows.length)} runs. The results file has them all.`),
  ];
}

export function log(agents) {
  const events = agents.flatMap((agent) => agent.log?.events.toReversed() ?? []);
  // One agent's events keep their true order, whatever its clock did.
  if (agents.length > 1) events.sort((a, b) => b.ts - a.ts);
  const item = (event) =>
    h(
      "li",
      { key: `${event.agent} ${event.id}` },
      h("time", moment(event.ts)),
      h(
        "span",
        { class: event.needs_person ? "needs" : event.type === "run_finished" && "result" },
        event.needs_person && icon("warning"),
        event.text,
        event.operator && h("small", " (by ", h("bdi", event.operator), ")"),
        agents.length > 1 && h("small", ` ${event.agent}`),
      ),
    );
  return [
    h("div.heading", h("h2", "Events")),
    events.length
      ? h(
          "ol.scroll",
          { tabindex: 0, "aria-label": "Events, newest first" },
          events.slice(0, MAX_EVENTS).map(item),
        )
      : h("p.empty", "Nothing has happened yet."),
  ];
}
