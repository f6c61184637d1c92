// Results as a table.

import { byKey, renderCell } from "./cells.js";
import { byId, fill, html } from "./dom.js";

const LONG_CELL = 400;
const COLLATOR = new Intl.Collator(undefined, { numeric: true });

export function showTable(answer, handlers) {
  const area = byId("table");
  area.scrollTo(0, 0);
  if (!answer.rows.length) return fill(area, describeNothing(answer));
  if (answer.is_report) {
    return fill(area, html("pre", {}, answer.rows.map(([line]) => line.text).join("\n")));
  }
  const context = { vertices: byKey(answer.vertices), ...handlers };
  const classes = answer.columns.map((_, at) =>
    answer.rows.every((row) => !row[at] || row[at].type === "number") ? "numeric" : null,
  );
  const title = (text, at) => {
    const onclick = () => sortRows(head, body, rows, answer.rows.map((row) => row[at]), at);
    const button = html("button", { title: "Sort the rows shown", onclick }, text);
    return html("th", { scope: "col", class: classes[at] }, button);
  };
  const cell = (value, at) => {
    const content = html("div", {}, renderCell(value, context));
    if (content.textContent.length > LONG_CELL) content.className = "long";
    return html("td", { class: classes[at] }, content);
  };
  const head = html("tr", {}, answer.columns.map(title));
  const rows = answer.rows.map((row) => html("tr", {}, row.map(cell)));
  const body = html("tbody", {}, rows);
  fill(area, html("table", {}, html("thead", {}, head), body));
  area.onkeydown = moveBetweenRows;
  const first = body.querySelector("button")?.closest("tr") ?? head;
  for (const each of area.querySelectorAll("button")) each.tabIndex = first.contains(each) ? 0 : -1;
}

/** Numbers start with the largest, and text with A. A third click brings back the query's order. */
function sortRows(head, body, rows, cells, column) {
  const title = head.cells[column];
  const turns = ["ascending", "descending"];
  if (title.matches(".numeric")) turns.reverse();
  const order = turns[turns.indexOf(title.ariaSort) + 1] ?? null;
  for (const each of head.cells) each.ariaSort = each === title ? order : null;
  const entries = rows.map((row, at) => {
    const text = cells[at]?.text ?? row.cells[column].textContent;
    const number = ["number", "id"].includes(cells[at]?.type) ? Number(text) : NaN;
    // Numbers, then text, then gaps, in either direction.
    return { row, text, number, group: cells[at] ? Number(Number.isNaN(number)) : 2 };
  });
  const sign = order === "ascending" ? 1 : -1;
  // Integers that are too large for JavaScript to tell apart are compared by their digits.
  const byText = (a, b) => (a.number < 0 ? -1 : 1) * COLLATOR.compare(a.text, b.text);
  if (order) entries.sort((a, b) => a.group - b.group || sign * (a.number - b.number || byText(a, b)));
  fill(body, entries.map(({ row }) => row));
}

/** Only one row is in the tab order, so that Tab gets past a long table. Arrows change the row. */
function moveBetweenRows(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const row = event.target.closest("button")?.closest("tr");
  if (!step || !row) return;
  const { rows } = row.closest("table");
  let next = rows[row.rowIndex + step];
  while (next && !next.querySelector("button")) next = rows[next.rowIndex + step];
  if (!next) return;
  event.preventDefault();
  for (const button of event.currentTarget.querySelectorAll("[tabindex='0']")) button.tabIndex = -1;
  for (const button of next.querySelectorAll("button")) button.tabIndex = 0;
  next.querySelector("button").focus();
}

function describeNothing({ is_write, hint }) {
  const title = is_write ? "The write is committed" : "No results";
  return html("div", { class: "nothing" }, html("h2", {}, title), hint && html("p", {}, hint));
}
