// The forms that recommend and spread from a vertex. They write a query, which the user can edit.

import { html } from "./dom.js";
import { literal } from "./format.js";

const RECOMMENDERS = ["GraphFilter", "RP3beta", "Collaborative"];
const SPREADS = {
  Retention: "Retention(pulses=3)",
  FireOnce: "FireOnce(pulses=3)",
  Energy: "Energy(max_depth=3)",
};

export function recommendForm(vertex, groups, run) {
  // Edges that leave a vertex make it a person, and edges that arrive make it an item.
  const sorted = ["out", "in"].flatMap((way) => groups.filter((group) => group.direction === way));
  const describe = ({ direction, label }) => `${direction} ${label}`;
  const edges = choice("Recommend by", sorted.map(describe));
  const model = choice("Recommender", RECOMMENDERS);
  return form("Recommend", [edges, model], () => {
    const { direction, label } = sorted[edges.selectedIndex];
    const step = direction === "out" ? "recommend" : "similar";
    // Where a label joins vertices of one kind, a person is a candidate too.
    const others = direction === "out" ? `.hasNotId(${vertex.key})` : "";
    const candidates = `g.V(${vertex.key}).${step}(${model.value}(${literal(label)}))${others}`;
    run(`${candidates}.top(10).why(3)`, vertex);
  });
}

export function spreadForm(vertex, groups, run) {
  const labels = [...new Set(groups.map((group) => group.label))];
  const edges = choice("Spread along", ["all edges", ...labels]);
  const model = choice("Activation model", Object.keys(SPREADS));
  return form("Spread", [edges, model], () => {
    const along = edges.selectedIndex ? `, ${literal(labels[edges.selectedIndex - 1])}` : "";
    const spread = `spread(${SPREADS[model.value]}${along}, direction="both")`;
    run(`g.V(${vertex.key}).${spread}.pulses()`, vertex);
  });
}

const choice = (title, options) =>
  html("select", { "aria-label": title, title }, options.map((each) => html("option", {}, each)));

const form = (title, fields, onclick) =>
  html("div", { class: "action" }, fields, html("button", { onclick }, title));
