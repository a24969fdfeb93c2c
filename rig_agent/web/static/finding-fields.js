// The fields for what a person finds on a run, shared by the forms that settle and annotate it.

export const fractureFields = (run = {}) => [
  {
    name: "fracture_location",
    label: "Fracture location",
    hint: "Such as gauge length, or weld toe.",
    value: run.fracture_location,
    optional: true,
    half: true,
  },
  {
    name: "fracture_origin",
    label: "Crack origin",
    hint: "Such as surface, or inclusion.",
    value: run.fracture_origin,
    optional: true,
    half: true,
  },
];

/** For a result that the agent did not follow. A test report needs its machine. */
export const rigFields = (campaign, value) => {
  const names = new Set([value, ...campaign.rigs.map(({ name }) => name)].filter(Boolean));
  const options = [...(value ? [] : [["", "Not known"]]), ...[...names].map((name) => [name, name])];
  return names.size ? [{ name: "rig", label: "It ran on", options, value, optional: true }] : [];
};

export const endedField = (hint) => ({ name: "ended", label: "Ended at", kind: "time", optional: true, hint });
