// Puts the page together, on each message and once a second, to update the ages shown.

import { advice, headline, narrowing, warnings } from "./campaign.js";
import { campaignButtons, firstCampaign, shownCampaign, tabbed } from "./campaign-list.js";
import { badge, h, notice, patch } from "./dom.js";
import { connect, feed } from "./feed.js";
import { drawField } from "./field.js";
import { labOf } from "./lab.js";
import { operatorMenu, operatorQuestion } from "./operator.js";
import { pointerReleased } from "./pointer.js";
import { log, runs } from "./records.js";
import { rigCard } from "./rigs.js";
import { standard } from "./standard.js";

const part = (id) => document.getElementById(id);

function top(lab, shown) {
  const { agents } = lab;
  const tab = (campaign) =>
    h(
      "a",
      { key: campaign.key, href: `#${campaign.key}`, "aria-current": campaign === shown && "page" },
      campaign.name,
      agents.length > 1 && h("small", ` ${campaign.agent.name}`),
    );
  let link = badge("calm", "clock", "Connecting");
  if (feed.tried)
    link =
      feed.connected && !feed.problem
        ? badge("good", "check", "Live")
        : badge("bad", "unplugged", "Reconnecting");
  return [
    h(
      "h1.brand",
      h("img", { src: "static/icon.svg", alt: "" }),
      "woehler",
      agents.length === 1 && h("small", agents[0].name),
    ),
    h("nav", { "aria-label": "Campaigns" }, tabbed(lab, shown).map(tab)),
    campaignButtons(lab, shown),
    h(
      "div.link",
      operatorMenu(render),
      feed.connected && feed.readOnly && h("span.badge.calm", "Read-only"),
      link,
    ),
  ];
}

function alerts({ agents }) {
  if (feed.tried && !feed.connected) {
    return notice(
      "bad",
      h("b", "No connection. "),
      "What you see is out of date; the page keeps trying. Machines run on without it.",
    );
  }
  if (feed.problem) return notice("bad", feed.problem);
  return agents.map(({ name, offline, silent, status }) => [
    offline && notice("bad", h("b", `${name} is offline. `), "This is the last state it told."),
    silent && notice("bad", h("b", `${name} sends nothing. `), "This is the last state it told."),
    status?.problem?.split("\n").map((problem) => notice("bad", h("b", `${name}: `), problem)),
  ]);
}

function title({ rigs }, shown) {
  const waiting = rigs.filter((rig) => rig.state.attention).length;
  const lead =
    feed.tried && !feed.connected ? "No connection · " : waiting ? `(${waiting}) Needs you · ` : "";
  return `${lead}${shown ? `${shown.name} · ` : ""}woehler`;
}

function render() {
  const lab = labOf(feed);
  const shown = shownCampaign(lab);
  document.title = title(lab, shown);
  patch(part("top"), top(lab, shown));
  patch(part("alerts"), alerts(lab));
  patch(part("first"), firstCampaign(lab));
  patch(part("operator"), operatorQuestion(render));
  patch(
    part("rigs"),
    lab.rigs.map((rig) => rigCard(rig, shown, lab.agents.length > 1)),
    feed.connected &&
      !lab.agents.length &&
      h("p.card.empty", "No agent has published on this broker yet. One appears here as soon as it does."),
  );
  part("log").hidden = !lab.agents.length;
  patch(part("log"), log(lab.agents));
  part("campaign").hidden = !shown;
  if (!shown) return;
  part("campaign").classList.toggle("outdated", shown.agent.stale);
  part("campaign").classList.toggle("awaiting", shown.records.awaits_fit);
  for (const [id, view] of Object.entries({ headline, warnings, advice, narrowing, runs }))
    patch(part(id), view(shown));
  patch(part("standard"), standard(shown, renderSoon));
  drawField(part("field"), part("legend"), shown);
}

let due = false;

function renderSoon() {
  if (due) return;
  due = true;
  // A hidden tab gets no frames and draws nothing, but its title still calls for attention.
  requestAnimationFrame(async () => {
    await pointerReleased();
    due = false;
    render();
  });
}

connect(() => {
  if (document.hidden) document.title = title(labOf(feed));
  renderSoon();
});
setInterval(renderSoon, 1000);
addEventListener("hashchange", () => {
  render();
  // Below many rigs, a change of campaign would go unseen.
  part("headline").scrollIntoView({ block: "nearest" });
});
addEventListener("resize", renderSoon);
part("plotly").addEventListener("load", renderSoon);
