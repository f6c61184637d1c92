// The schema in the sidebar, and the first queries that it suggests.

import { swatch } from "./colours.js";
import { byId, fill, html } from "./dom.js";
import { count, literal } from "./format.js";
import { highlight } from "./highlight.js";

const MAX_OPEN_LABELS = 6;
const MAX_ENDS = 8;

export function showSchema({ vertices, edges, indexes, is_sampled }, run) {
  const indexItem = ({ kind, name, on }) =>
    pair(name, on && on !== name ? `${kind} on ${on}` : kind);
  fill(
    byId("schema"),
    section("Vertices", "V", vertices, run),
    section("Edges", "E", edges, run),
    indexes.length > 0 && [heading("Indexes"), html("ul", {}, indexes.map(indexItem))],
    is_sampled && note("Keys, types and ends come from a sample."),
  );
  fill(
    byId("examples"),
    examples(vertices, edges).map(([title, query]) =>
      html("button", { onclick: () => run(query) }, title, html("code", {}, highlight(query))),
    ),
  );
}

const note = (text) => html("p", { class: "note" }, text);
const total = (number) => html("span", { class: "count" }, count(number));
const heading = (title, extra) => html("div", { class: "heading" }, html("h2", {}, title), extra);
const pair = (name, detail) => html("li", {}, html("span", {}, name), html("i", {}, detail));

function section(title, start, { labels, more, count: size }, run) {
  const item = ({ label, count: size, keys, more_keys, ends }) => [
    html(
      "button",
      { class: "row", onclick: () => run(`g.${start}().hasLabel(${literal(label)}).limit(50)`) },
      start === "V" ? swatch(label) : html("span", { class: "dash" }),
      html("b", {}, label),
      total(size),
    ),
    ends.slice(0, MAX_ENDS).map(([tail, head]) => html("p", { class: "ends" }, `${tail} → ${head}`)),
    ends.length > MAX_ENDS && html("p", { class: "ends" }, `and ${ends.length - MAX_ENDS} more`),
    keys.length > 0 &&
      html(
        "details",
        { open: labels.length <= MAX_OPEN_LABELS && keys.length <= MAX_OPEN_LABELS },
        html("summary", {}, keys.length === 1 ? "1 key" : `${count(keys.length + more_keys)} keys`),
        html("ul", {}, keys.map(([key, types]) => pair(key, types.join(", ")))),
        more_keys > 0 && note(`and ${count(more_keys)} more`),
      ),
  ];
  return [
    heading(title, total(size)),
    labels.map(item),
    more > 0 && note(`and ${count(more)} smaller labels`),
  ];
}

function examples(vertices, edges) {
  if (!vertices.count) return [["Add the first vertex", 'g.addV("person").property("name", "Ann")']];
  const counts = ["Count the vertices by label", "g.V().groupCount().by(label)"];
  if (!edges.count) return [["See some vertices", "g.V().limit(25)"], counts];
  const label = literal(edges.labels[0].label);
  const start = `g.E().hasLabel(${label}).limit(1).outV()`;
  return [
    ["See some edges", `g.E().hasLabel(${label}).limit(50)`],
    ["Rank what is near a vertex", `${start}.spread(PageRank(), direction="both").top(30)`],
    ["Watch activation spread", `${start}.spread(Retention(pulses=3), direction="both").pulses()`],
    counts,
  ];
}
