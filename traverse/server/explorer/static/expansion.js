// Adds a vertex's neighbours to the graph view, one page at a time.

import { ask } from "./api.js";
import { count, plural } from "./format.js";
import { MAX_VERTICES } from "./graph.js";

export const PAGE_SIZE = 25;

export class Expansion {
  #fetched = new Map();
  #isBusy = false;

  constructor(graph) {
    this.graph = graph;
  }

  /** Return how many edges of a group have been added. A group is a label and a direction. */
  shown(vertex, group) {
    return this.#fetched.get(this.#name(vertex, group)) ?? 0;
  }

  async expand(vertex, groups) {
    if (this.#isBusy) return;
    this.#isBusy = true;
    try {
      await this.#addPage(vertex, groups);
    } finally {
      this.#isBusy = false;
    }
  }

  async #addPage(vertex, groups) {
    const { graph } = this;
    const { generation } = graph;
    const open = groups
      .filter((group) => this.shown(vertex, group) < group.count)
      .slice(0, PAGE_SIZE);
    const room = MAX_VERTICES - graph.nodes.size - (graph.nodes.has(vertex.key) ? 0 : 1);
    if (open.length && room < 1) {
      return graph.report(`The picture is full at ${MAX_VERTICES} vertices. Run a narrower query`);
    }
    const left = open.map((group) => group.count - this.shown(vertex, group));
    const sizes = deal(Math.min(PAGE_SIZE, room), left);
    const pages = await Promise.all(
      open.map(({ direction, label }, at) => {
        const start = this.shown(vertex, { direction, label });
        return ask("neighbours", { key: vertex.key, direction, label, start, count: sizes[at] });
      }),
    );
    if (generation !== graph.generation) return;
    open.forEach((group, at) => {
      const shown = this.shown(vertex, group) + pages[at].edges.length;
      this.#fetched.set(this.#name(vertex, group), shown);
    });
    const vertices = [vertex, ...pages.flatMap((page) => page.vertices)];
    graph.add({ vertices, edges: pages.flatMap((page) => page.edges) }, vertex.key);
    graph.select(vertex.key);
    const sum = (measure) => groups.reduce((total, group) => total + measure(group), 0);
    const shown = sum((group) => this.shown(vertex, group));
    if (!groups.length) return graph.report("This vertex has no edges");
    graph.report(`Expanded ${count(shown)} of ${plural(sum((group) => group.count), "edge")}`);
  }

  #name(vertex, { direction, label }) {
    return JSON.stringify([this.graph.generation, vertex.key, direction, label]);
  }
}

/** Share out `total` evenly. What a small group cannot use goes to the others. */
function deal(total, limits) {
  const sizes = limits.map(() => 0);
  for (let round = 0; round < PAGE_SIZE; round++) {
    limits.forEach((limit, at) => round < limit && total-- > 0 && sizes[at]++);
  }
  return sizes;
}
