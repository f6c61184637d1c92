// One value of a result or of a property, as elements.

import { swatch } from "./colours.js";
import { html } from "./dom.js";
import { count, literal } from "./format.js";

/** Text that, in a list or a map, would pass for no item, several items, or another type. */
const UNCLEAR = /^(\s*|-?[\d.]+|true|false|null|NaN)$|^["[{]|, /;

/** `context` has the answer's `vertices` by key, `onVertex`, `onEdge`, and maybe `isExact`. */
export function renderCell(cell, context) {
  if (!cell) return null;
  const render = (each) => renderCell(each, context);
  const renderItem = (each) =>
    render(each.type === "text" && UNCLEAR.test(each.text) ? { ...each, text: literal(each.text) } : each);
  const more = cell.more > 0 && html("i", {}, ` … ${count(cell.more)} more`);
  switch (cell.type) {
    case "vertex": {
      const vertex = context.vertices.get(cell.key);
      return link(() => context.onVertex(vertex), swatch(vertex.label), vertex.name);
    }
    case "edge":
      return link(() => context.onEdge(cell), cell.label);
    case "path":
      return [join(cell.items.map(render), " → "), more];
    case "list":
      return ["[", join(cell.items.map(renderItem), ", "), more, "]"];
    case "map": {
      const entries = cell.items.map(([key, value]) => [renderItem(key), ": ", renderItem(value)]);
      return ["{", join(entries, ", "), more, "}"];
    }
    case "reasons": {
      const item = ({ reason, share }) =>
        html("li", {}, html("span", {}, share), render(reason) ?? html("i", {}, "all the rest"));
      return [html("ul", { class: "reasons" }, cell.items.map(item)), more];
    }
    default: {
      const text = (!context.isExact && cell.short) || cell.text;
      const title = text !== cell.text && cell.text;
      return [html("span", { class: `value-${cell.type}`, title }, text), more];
    }
  }
}

export const byKey = (vertices) => new Map(vertices.map((vertex) => [vertex.key, vertex]));

const link = (onclick, ...children) => html("button", { class: "link", onclick }, children);
const join = (items, mark) => items.map((item, at) => (at ? [mark, item] : item));
