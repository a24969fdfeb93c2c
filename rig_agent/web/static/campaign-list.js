// Finding one's way among campaigns: a few tabs, the list of all, and the way to the first one.

import { actionButton, download } from "./actions.js";
import { addCampaign, campaignKey, changeCampaign } from "./campaign-form.js";
import { compareCampaigns } from "./compare.js";
import { act, ask, openForm } from "./dialog.js";
import { badge, h, patch } from "./dom.js";
import { plural } from "./format.js";
import { testReport } from "./report.js";

const FEW = 3;
const MOST_TABS = 6;

const isOpen = (campaign) => !campaign.advice?.finished || campaign.running.length > 0;
let lastShown;

/** The one that the address names. Without that, one that is not finished, which then stays in view. */
export function shownCampaign({ campaigns }) {
  const named = campaigns.find(({ key }) => `#${key}` === location.hash);
  const kept = location.hash ? undefined : campaigns.find(({ key }) => key === lastShown);
  const shown = named ?? kept ?? campaigns.find(isOpen) ?? campaigns.at(-1);
  lastShown = shown?.key;
  return shown;
}

/** Finished campaigns leave the tabs once there are more than a few; of too many open ones, the idle and old. */
export function tabbed({ campaigns }, shown) {
  const open = campaigns.filter((one) => campaigns.length <= FEW || one === shown || isOpen(one));
  const urgent = (one) => one === shown || one.running.length > 0;
  const room = MOST_TABS - open.filter(urgent).length;
  const newest = room > 0 ? open.filter((one) => !urgent(one)).slice(-room) : [];
  return open.filter((one) => urgent(one) || newest.includes(one));
}

export function campaignButtons(lab, shown) {
  const [agent] = lab.agents;
  // A phone has room for the verb alone.
  const button = (verb, onclick) =>
    agent.acts &&
    h(
      "button.quiet",
      { onclick, disabled: agent.stale, "aria-label": `${verb} campaign…` },
      [verb, h("span.wide", " campaign"), "…"],
    );
  return h(
    "div.buttons.campaign-buttons",
    shown && button("Change", () => changeCampaign(agent, shown.name)),
    shown && button("New", () => addCampaign(agent)),
    agent?.acts &&
      lab.campaigns.length > 1 &&
      h("button.quiet.compare", { onclick: () => compareCampaigns(shown.name), disabled: agent.stale }, "Compare…"),
    (agent?.acts || tabbed(lab, shown).length < lab.campaigns.length) &&
      h("button.quiet", { onclick: () => listCampaigns(lab) }, "All campaigns…"),
  );
}

export function firstCampaign({ agents, campaigns }) {
  if (campaigns.length || !agents.length) return null;
  const [agent] = agents;
  return [
    h("h2", "No campaign is open"),
    h(
      "p.muted",
      "A campaign is one material or detail at one stress ratio. Once it has a name and a highest level, its first test is advised.",
    ),
    actionButton(agent, "New campaign…", () => addCampaign(agent), { look: "primary" }),
  ];
}

function archive(campaign) {
  openForm({
    title: `Archive campaign ${campaign}`,
    text: "It leaves the page and gets no more advice. Nothing is deleted: find it under All campaigns, to download its results or restore it.",
    fields: [{ name: "reason", label: "Reason", optional: true }],
    verb: "Archive",
    send: (values, key) => act("archive-campaign", key, { campaign, ...values }),
  });
}

function restore(agent, campaign) {
  openForm({
    title: `Restore campaign ${campaign}`,
    text: "It is shown and advised again.",
    fields: [{ name: "reason", label: "Reason", optional: true }],
    verb: "Restore",
    async send(values, key) {
      const text = await act("restore-campaign", key, { campaign, ...values });
      location.hash = campaignKey(agent, campaign);
      return text;
    },
  });
}

/** A dashboard that has only a broker knows the campaigns that are published, and not their settings. */
async function rowsOf({ agents, campaigns }) {
  const listed = await ask("campaigns").then(
    (answer) => answer.json(),
    () => null,
  );
  const published = ({ name, agent, advice, records }) => ({
    name,
    agent,
    finished: Boolean(advice?.finished),
    results: records.runs.filter((run) => run.outcome).length,
    settings: {},
  });
  const rows = listed?.campaigns.map((row) => ({ ...row, agent: agents[0] })) ?? campaigns.map(published);
  const rank = ({ archived, finished }) => (archived ? 2 : Number(finished));
  return rows.toReversed().toSorted((a, b) => rank(a) - rank(b));
}

const details = ({ settings }) => [settings.customer, settings.order, settings.material].filter(Boolean);

function rowView(row, dialog) {
  const { name, agent, archived, finished, results } = row;
  const button = (text, onclick) => actionButton(agent, text, onclick, { look: "quiet", about: name });
  const key = campaignKey(agent, name);
  return h(
    "li",
    { key },
    h(
      "div.heading",
      archived ? h("b", name) : h("a", { href: `#${key}`, onclick: () => dialog.close() }, name),
      archived ? h("span.badge.calm", "Archived") : finished && badge("good", "check", "Finished"),
    ),
    h("small", [...details(row), plural(results, "result")].join(" · ")),
    h(
      "div.buttons",
      button("Copy…", () => addCampaign(agent, name)),
      button("Change…", () => changeCampaign(agent, name)),
      results > 0 && button("Download…", () => download({ name, agent })),
      results > 0 && button("Test report…", () => testReport({ name, agent })),
      archived ? button("Restore…", () => restore(agent, name)) : button("Archive…", () => archive(name)),
    ),
  );
}

async function listCampaigns(lab) {
  const rows = await rowsOf(lab);
  const dialog = document.getElementById("dialog");
  function show(wanted) {
    const matches = (row) => [row.name, ...details(row)].join(" ").toLowerCase().includes(wanted);
    const found = rows.filter(matches);
    patch(
      dialog,
      h(
        "div.campaign-list",
        h("h2", { id: "dialog-title" }, "All campaigns"),
        rows.length > FEW &&
          h("input", {
            type: "search",
            placeholder: "Name, customer, order or material",
            "aria-label": "Search",
            oninput: (event) => show(event.target.value.trim().toLowerCase()),
          }),
        h("ul", found.map((row) => rowView(row, dialog))),
        !found.length && h("p.empty", rows.length ? "No campaign matches." : "There is no campaign yet."),
        h(
          "div.buttons",
          { key: "end" },
          // Only the agent's own list says which are archived, and only an agent can compare.
          rows.filter((row) => row.results > 0 && "archived" in row).length > 1 &&
            h("button", { onclick: () => compareCampaigns() }, "Compare…"),
          h("button", { onclick: () => dialog.close() }, "Close"),
        ),
      ),
    );
  }
  dialog.replaceChildren();
  show("");
  dialog.showModal();
}
