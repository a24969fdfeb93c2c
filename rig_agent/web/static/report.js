// The test report: what it lacks, its draft, issuing it, and the revisions that were issued.

import { saveFile, within } from "./actions.js";
import { changeCampaign } from "./campaign-form.js";
import { act, ask, openForm, toast } from "./dialog.js";
import { h, notice } from "./dom.js";
import { moment } from "./format.js";

const LANGUAGES = [
  ["en", "English"],
  ["de", "German"],
];
const FORMATS = [
  ["pdf", "PDF"],
  ["html", "HTML"],
];

const overviewOf = async (campaign) => (await ask("reports", { campaign: campaign.name })).json();
const languageField = (value) => ({ name: "language", label: "Language", options: LANGUAGES, value, half: true });
const button = (text, onclick) => h("button", { type: "button", onclick }, text);
const orToast = (work) => () => work().catch((error) => toast(error.message));
const fetchIssued = async (query) => saveFile(await ask("reports/file", query));

function replaceForm(open) {
  document.getElementById("dialog").close();
  open();
}

function shortcomings({ missing, warnings }) {
  const list = h(
    "ul",
    missing.map((text) => h("li", text)),
  );
  return [
    warnings.map((text) => notice("bad", text)),
    missing.length ? notice("warn", h("b", "Missing details"), list) : h("p", "No detail is missing."),
  ];
}

function issuedView({ number, revision, language, ts, operator, checksums }) {
  const file = ([format, name]) =>
    button(
      name,
      orToast(async () => toast(await fetchIssued({ number, revision, format }))),
    );
  return h(
    "li",
    h(
      "div",
      h("b", `${number}, revision ${revision}`),
      h("small", [moment(ts), new Map(LANGUAGES).get(language), operator].filter(Boolean).join(" · ")),
      h("small", { title: checksums.pdf }, `SHA-256 of the PDF: ${checksums.pdf.slice(0, 12)}…`),
    ),
    h("div.buttons", FORMATS.map(file)),
  );
}

function issue(campaign, overview, language) {
  const lacking = overview.missing.length > 0;
  const reason = { name: "reason", label: "Reason for the revision", optional: true };
  openForm({
    title: `Issue the test report${within(campaign)}`,
    text: "An issued report is kept, and cannot be changed or deleted. A later one gets the next revision.",
    fields: [
      { name: "number", label: "Report number", value: overview.number, half: true },
      languageField(language),
      ...(overview.issued.length ? [reason] : []),
    ],
    preview: ({ number }) => [
      h("p", `This will be revision ${overview.issued.filter((one) => one.number === number).length + 1}.`),
      shortcomings(overview),
    ],
    confirm: lacking ? "Issue it with these details listed as not recorded" : undefined,
    verb: "Issue",
    async send(values, key) {
      const text = await act("issue-report", key, { ...values, campaign: campaign.name, allow_missing: lacking });
      const saved = await fetchIssued({ number: values.number }).catch(() => "Fetch it from the list.");
      return `${text.split(" SHA-256")[0]} ${saved}`;
    },
  });
}

/** Compares the bytes, since a page served over plain HTTP has no SHA-256 of its own. */
async function checksumOf(file, issued) {
  const given = new Uint8Array(await file.arrayBuffer());
  const format = given[0] === "%".charCodeAt(0) ? "pdf" : "html";
  for (const { number, revision, checksums } of issued) {
    const kept = new Uint8Array(await (await ask("reports/file", { number, revision, format })).arrayBuffer());
    if (kept.length === given.length && kept.every((byte, at) => byte === given[at])) return checksums[format];
  }
  throw new Error("This file is no issued report on this campaign. It is a draft, or was changed.");
}

function check(issued) {
  openForm({
    title: "Check a report",
    text: "Says whether a file is an issued report, unchanged, and whether it has been replaced.",
    fields: [{ name: "file", label: "PDF or HTML file", kind: "file" }],
    verb: "Check",
    async send({ file }) {
      const answer = await ask("reports/check", { checksum: await checksumOf(file, issued) });
      return (await answer.json()).text;
    },
  });
}

async function open(campaign) {
  const overview = await overviewOf(campaign);
  const issued = overview.issued.toReversed();
  openForm({
    title: `Test report${within(campaign)}`,
    text: "For the customer, with the statistical report as its annex. It takes some seconds to write.",
    fields: [languageField(overview.language), { name: "format", label: "Draft as", options: FORMATS, half: true }],
    preview: ({ language }) => [
      shortcomings(overview),
      issued.length > 0 && [h("h3", "Issued"), h("ul.issued", issued.map(issuedView))],
      h(
        "div.buttons",
        overview.missing.some((text) => text.includes("Give the campaign's")) &&
          button("Give the campaign's details…", () =>
            replaceForm(() => changeCampaign(campaign.agent, campaign.name, { forReport: true })),
          ),
        button("Issue…", () => replaceForm(() => issue(campaign, overview, language))),
        issued.length > 0 && button("Check a file…", () => replaceForm(() => check(issued))),
      ),
    ],
    verb: "Download a draft",
    send: async (values) => saveFile(await ask("report", { ...values, campaign: campaign.name, kind: "test" })),
  });
}

export const testReport = (campaign) => orToast(() => open(campaign))();
