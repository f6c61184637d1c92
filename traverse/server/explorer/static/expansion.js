// Adds a vertex's neighbours to the graph view, one page at a time.

import { ask } from "./api.js";
import { count, plural } from "./format.js";
import { MAX_VERTICES } from "./graph.js";

export const PAGE_SIZE = 25;
const MAX_GROUPS_AT_ONCE = 5;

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
      .slice(0, MAX_GROUPS_AT_ONCE);
    const room = MAX_VERTICES - graph.nodes.size - (graph.nodes.has(vertex.key) ? 0 : 1);
    if (room < open.length) {
      return graph.report(`The picture is full at ${MAX_VERTICES} vertices. Run a narrower query`);
    }
    const size = Math.floor(Math.min(PAGE_SIZE, room) / open.length);
    const pages = await Promise.all(
      open.map(({ direction, label }) => {
        const start = this.shown(vertex, { direction, label });
        return ask("neighbours", { key: vertex.key, direction, label, start, count: size });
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
    graph.report(`Expanded ${count(shown)} of ${plural(sum((group) => group.count), "edge")}`);
  }

  #name(vertex, { direction, label }) {
    return JSON.stringify([this.graph.generation, vertex.key, direction, label]);
  }
}
