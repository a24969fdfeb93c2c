// One run, of any age: what it ran with, its trace, and what was found on it.

import { actionButton } from "./actions.js";
import { act, ask, openForm, toast } from "./dialog.js";
import { facts, h, notice } from "./dom.js";
import { endedField, fractureFields, rigFields } from "./finding-fields.js";
import { count, level, rounded } from "./format.js";
import { setPointFacts } from "./measure.js";
import { extent, traceChart } from "./small-charts.js";
import { correctSpecimen, sectionText } from "./specimens.js";
import { openView } from "./view.js";

const PHOTO_MB = 10;
const FULL_TIME = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "medium" });
const fullTime = (ts) => (ts ? FULL_TIME.format(new Date(1000 * ts)) : null);

/** A form whose answer leads back to the run. */
function runForm(campaign, run, { send, ...form }) {
  openForm({
    ...form,
    async send(values, key) {
      const text = await send(values, key);
      await openRun(campaign, run.run_id);
      return text;
    },
  });
}

function annotate(campaign, run) {
  runForm(campaign, run, {
    title: `What you found on ${run.specimen}, run ${run.run_id}`,
    text: "Former entries stay in the event log.",
    fields: [
      ...fractureFields(run),
      { name: "note", label: "Notes", kind: "lines", value: run.note, optional: true },
      run.outcome && endedField(`Empty keeps ${fullTime(run.ended_ts) ?? "it unknown"}.`),
      ...(run.started_ts || (run.rig && run.set_points) ? [] : rigFields(campaign, run.rig)),
    ].filter(Boolean),
    verb: "Save",
    send({ ended, ...texts }, key) {
      // Only what was changed, so that a form left open undoes nobody else's entry.
      const changed = Object.fromEntries(
        Object.entries(texts)
          .map(([name, text]) => [name, text?.trim() ?? ""])
          .filter(([name, text]) => text !== (run[name] ?? "")),
      );
      const added = changed.note?.startsWith(`${run.note}\n`) || !run.note;
      if (added && changed.note) changed.note = changed.note.slice(run.note.length);
      return act("annotate", key, { run_id: run.run_id, ...changed, ended, replace_note: !added });
    },
  });
}

function addPhoto(campaign, run) {
  runForm(campaign, run, {
    title: `Add a photo of ${run.specimen}`,
    fields: [
      {
        name: "file",
        label: "Photo",
        kind: "file",
        accept: "image/png,image/jpeg,image/webp",
        hint: `PNG, JPEG or WebP, up to ${PHOTO_MB} MB.`,
      },
      { name: "caption", label: "Caption", optional: true },
    ],
    verb: "Add the photo",
    send({ file, caption }, key) {
      if (file.size > PHOTO_MB * 1e6)
        throw new Error(`${file.name} is larger than the limit of ${PHOTO_MB} MB. Save it as a smaller JPEG.`);
      return act("add-photo", key, file, { run_id: run.run_id, filename: file.name, caption });
    },
  });
}

function removePhoto(campaign, run, { photo_id, name }) {
  runForm(campaign, run, {
    title: `Remove ${name}`,
    text: "The picture is deleted. Its name and your reason stay in the event log.",
    fields: [{ name: "reason", label: "Reason" }],
    verb: "Remove",
    send: (values, key) => act("remove-photo", key, { photo_id, ...values }),
  });
}

function photoView(campaign, run, photo) {
  const text = photo.caption || photo.name;
  const remove = () => removePhoto(campaign, run, photo);
  return h(
    "figure",
    h("a", { href: photo.url, target: "_blank" }, h("img", { src: photo.url, alt: text })),
    h(
      "figcaption",
      h("small", text),
      actionButton(campaign.agent, "Remove…", remove, { look: "quiet", about: text }),
    ),
  );
}

function traceView(trace) {
  return h(
    "div",
    traceChart(trace, null, trace.threshold ?? undefined),
    h(
      "div.axis",
      h("small", "0"),
      h("small", `readings from ${extent(trace.values).map(rounded).join(" to ")}`),
      h("small", `${count(trace.cycles.at(-1))} cycles`),
    ),
  );
}

function runView(campaign, run) {
  const offer = () => correctSpecimen(campaign, run.specimen, true);
  const ended = run.outcome && (fullTime(run.ended_ts) ?? "not known");
  return [
    facts([
      ["Outcome", run.outcome ?? (run.status === "doubtful" ? "in doubt" : "under way")],
      [run.level_name[0].toUpperCase() + run.level_name.slice(1), `${level(run.level)} ${run.unit}`],
      ["Cycles", count(run.cycles)],
      ["Rig", run.rig],
      ["Frequency", run.frequency && `${rounded(run.frequency)} Hz`],
      ["Started", fullTime(run.started_ts)],
      ["Ended", ended],
    ]),
    facts([
      ["Section as run", sectionText(run.section)],
      ...setPointFacts(campaign, run.set_points ?? {}),
      ["Fracture location", run.fracture_location],
      ["Crack origin", run.fracture_origin],
    ]),
    run.stress_offer &&
      notice(
        "warn",
        `${run.stress_offer} `,
        run.outcome && actionButton(campaign.agent, "Correct the stress…", offer, { look: "quiet" }),
      ),
    run.traces.length ? run.traces.map(traceView) : h("small", "No frequency or stiffness was recorded."),
    run.remarks.length > 0 &&
      h(
        "ul.remarks",
        run.remarks.map((text) => h("li", text)),
      ),
    run.photos.length > 0 &&
      h(
        "div.photos",
        run.photos.map((photo) => photoView(campaign, run, photo)),
      ),
  ];
}

export async function openRun(campaign, run_id) {
  try {
    const run = await (await ask("run", { run_id })).json();
    openView(`Run ${run.run_id}, ${run.specimen}`, runView(campaign, run), [
      actionButton(campaign.agent, "Fracture and notes…", () => annotate(campaign, run)),
      actionButton(campaign.agent, "Add a photo…", () => addPhoto(campaign, run)),
    ]);
  } catch (error) {
    toast(error.message);
  }
}
