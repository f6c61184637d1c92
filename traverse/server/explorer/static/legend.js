// Says what the colours of the graph view mean.

import { swatch } from "./colours.js";
import { byId, fill, html } from "./dom.js";
import { rounded } from "./format.js";

const MAX_LABELS = 8;

export function showLegend(vertices, ranks, hasReasons) {
  const scores = [...ranks.keys()];
  const labels = [...new Set(vertices.map((vertex) => vertex.label))].slice(0, MAX_LABELS);
  const item = (...children) => html("span", {}, children);
  const ramp = html("span", { class: "ramp" });
  fill(
    byId("legend"),
    scores.length
      ? item("Score, by rank:", item(rounded(scores[0])), ramp, item(rounded(scores.at(-1))))
      : labels.map((label) => item(swatch(label), label)),
    hasReasons && item(html("span", { class: "dash reason" }), "reason"),
  );
}
