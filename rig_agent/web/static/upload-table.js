// The first rows of a file, with a choice of what each column holds and which rows to read.

import { h } from "./dom.js";

export const ROLES = [
  ["stress_column", "Stress"],
  ["cycles_column", "Cycles"],
  ["outcome_column", "Outcome"],
  ["specimen_column", "Specimen"],
  ["ratio_column", "Stress ratio"],
  ["min_column", "Minimum stress"],
  ["runout_column", "Runouts' values"],
];
const MAY_BE_NONE = ["outcome_column", "specimen_column", "ratio_column"];

const letters = (index) => (index >= 26 ? letters(Math.floor(index / 26) - 1) : "") + String.fromCharCode(65 + (index % 26));

/** The key makes a new element whenever the choice changes: `selected` does not move a list that was used. */
function select(label, options, chosen, choose) {
  return h(
    "select",
    {
      key: JSON.stringify([label, chosen, options]),
      "aria-label": label,
      class: chosen && "chosen",
      oninput(event) {
        event.stopPropagation();
        choose(event.target.value);
      },
    },
    options.map(([value, text]) => h("option", { value, selected: value === chosen }, text)),
  );
}

function roleChoice(column, index, hints, fill) {
  const given = ROLES.find(([role]) => hints[role] === column.name)?.[0];
  const role = given ?? column.role ?? "";
  const dropped = role && { [role]: MAY_BE_NONE.includes(role) ? "none" : "" };
  return select(`Column ${letters(index)} holds`, [["", "Other"], ...ROLES], role, (next) =>
    fill({ ...dropped, ...(next && { [next]: column.name }) }),
  );
}

function rowChoice(column, index, { where = [] }, fill) {
  const start = `${column.name}=`;
  const own = where.filter((condition) => condition.startsWith(start));
  if (column.values.length < 2 || (column.role && column.role !== "ratio_column" && !own.length)) return null;
  const options = column.values.map((value) => [start + value, value || "(empty)"]);
  return select(`Rows by column ${letters(index)}`, [["", "All rows"], ...options], own[0] ?? "", (next) =>
    fill({ where: [...where.filter((condition) => !own.includes(condition)), next].filter(Boolean) }),
  );
}

function rowView([number, cells], indices, table, fill) {
  const heading = table.heading_rows.includes(number);
  const button = h(
    "button",
    { type: "button", title: `Take row ${number} for the headings`, onclick: () => fill({ header_row: number }) },
    number,
  );
  const above = number < Math.min(...table.heading_rows, Infinity) && table.heading_rows.length;
  return h(
    "tr",
    { class: heading ? "headings" : above ? "above" : null },
    h("th", { scope: "row" }, button),
    indices.map((index) => h("td", { title: cells[index] }, cells[index])),
  );
}

/** `fill` takes new values for the form's fields. */
export function tableView(table, hints, fill) {
  const width = Math.max(table.columns.length, ...table.rows.map(([, cells]) => cells.length));
  const indices = [...Array(width).keys()];
  const head = (index, column = table.columns[index]) =>
    h(
      "th",
      { scope: "col" },
      h("span", `${letters(index)} (${index + 1})`),
      column && [roleChoice(column, index, hints, fill), rowChoice(column, index, hints, fill)],
    );
  const sheets = table.sheets.map((title) => [title, title]);
  return [
    sheets.length > 1 &&
      h(
        "label.field",
        h("span", "Sheet to read"),
        select("Sheet to read", [["", `Not chosen: showing ${table.sheet}`], ...sheets], hints.sheet ?? "", (sheet) =>
          fill({ sheet }),
        ),
      ),
    h("small", "The first rows. Say what each column holds; a row's number makes that row the headings."),
    h(
      "div.file-table",
      { tabindex: 0, role: "region", "aria-label": "The file's table" },
      h(
        "table",
        h("thead", h("tr", h("th"), indices.map((index) => head(index)))),
        h("tbody", table.rows.map((row) => rowView(row, indices, table, fill))),
      ),
    ),
  ];
}
