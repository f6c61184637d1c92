// Results as a table.

import { byKey, renderCell } from "./cells.js";
import { byId, fill, html } from "./dom.js";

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
  const title = (text, at) => html("th", { scope: "col", class: classes[at] }, text);
  const cell = (value, at) =>
    html("td", { class: classes[at] }, html("div", {}, renderCell(value, context)));
  const head = html("thead", {}, html("tr", {}, answer.columns.map(title)));
  const body = html("tbody", {}, answer.rows.map((row) => html("tr", {}, row.map(cell))));
  fill(area, html("table", {}, head, body));
  area.onkeydown = moveBetweenRows;
  const buttons = area.querySelectorAll("button");
  const first = buttons[0]?.closest("tr");
  for (const button of buttons) button.tabIndex = first.contains(button) ? 0 : -1;
}

/** Only one row is in the tab order, so that Tab gets past a long table. Arrows change the row. */
function moveBetweenRows(event) {
  const row = event.target.closest("tr");
  const side = { ArrowDown: "nextSibling", ArrowUp: "previousSibling" }[event.key];
  let next = row?.[side];
  while (next && !next.querySelector("button")) next = next[side];
  if (!next) return;
  event.preventDefault();
  for (const button of row.querySelectorAll("button")) button.tabIndex = -1;
  for (const button of next.querySelectorAll("button")) button.tabIndex = 0;
  next.querySelector("button").focus();
}

function describeNothing({ is_write, hint }) {
  const title = is_write ? "The write is committed" : "No results";
  return html("div", { class: "nothing" }, html("h2", {}, title), hint && html("p", {}, hint));
}
