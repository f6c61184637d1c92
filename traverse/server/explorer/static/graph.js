// The vertices and edges of the graph view, and which of them stand out.

import { byKey } from "./cells.js";
import { labelColour, rankColour, rankScores } from "./colours.js";
import { byId, fill, svg } from "./dom.js";
import { assignLanes, draw, measureName } from "./drawing.js";
import { plural, rounded, shorten } from "./format.js";
import { listen } from "./gestures.js";
import { placeInWaves, placeNear, relax } from "./layout.js";
import { showLegend } from "./legend.js";
import { Viewport } from "./viewport.js";

export const MAX_VERTICES = 400;
const MAX_NAME = 26;
const SPARSE_EDGES = 70;
const DENSE_EDGES = 150;

export class GraphView {
  element = byId("picture");
  viewport = new Viewport(this.element, () => this.#redraw());
  nodes = new Map();
  links = new Map();
  /** Counts the pictures, so that a late answer about an earlier one can be dropped. */
  generation = 0;
  #owners = new WeakMap();
  #scores = new Map();
  #ranks = new Map();
  #flowOf = null;
  #selected = null;
  #hovered = null;
  #tabStop = null;
  #frame = 0;

  constructor(handlers) {
    listen(this, handlers);
    const hover = (target) => {
      this.#hovered = this.nodeAt(target);
      this.#redraw();
    };
    for (const type of ["pointerover", "focusin"]) {
      this.element.parentNode.addEventListener(type, (event) => hover(event.target));
    }
    for (const type of ["pointerleave", "focusout"]) {
      this.element.parentNode.addEventListener(type, () => hover(null));
    }
    new ResizeObserver(() => {
      if (!this.viewport.measure()) return;
      if (this.viewport.isFitted) this.fit();
      else this.#redraw();
    }).observe(this.element.parentNode);
  }

  nodeAt(target) {
    return target?.tagName === "circle" ? this.#owners.get(target) : null;
  }

  linkAt(target) {
    return target.tagName === "path" ? this.#owners.get(target) : null;
  }

  clear() {
    this.generation++;
    this.nodes.clear();
    this.links.clear();
    this.#selected = this.#hovered = this.#tabStop = null;
    for (const id of ["lines", "dots", "names"]) fill(byId(id));
    this.setScores(new Map());
  }

  /** Add as much as there is room for, around the vertex with the key `near`, or in `waves`. */
  add({ vertices, edges, waves }, near = null) {
    const centre = this.nodes.get(near);
    const fresh = [...byKey(vertices).values()].filter((vertex) => !this.nodes.has(vertex.key));
    fresh.slice(0, MAX_VERTICES - this.nodes.size).forEach((vertex, at) => {
      placeNear(this.#addNode(vertex), centre ?? { x: 0, y: 0 }, at);
    });
    for (const edge of edges) this.#addLink(edge);
    // In a dense picture, lanes would only add ink.
    if (this.links.size <= DENSE_EDGES) assignLanes(this.links.values());
    if (!this.#tabStop && this.nodes.size) this.#moveTabStop(this.nodes.values().next().value);
    this.element.classList.toggle("dense", this.links.size > DENSE_EDGES);
    this.element.style.setProperty("--ink", Math.min(1, (SPARSE_EDGES / this.links.size) ** 0.5));
    this.viewport.measure();
    const aspect = this.viewport.width / this.viewport.height;
    if (waves) placeInWaves(waves.map((keys) => keys.map((key) => this.nodes.get(key))), aspect);
    relax([...this.nodes.values()], this.links.values(), aspect, centre ? 0.4 : 1);
    this.#restyle();
    this.fit();
  }

  /**
   * Size and colour by `scores`, on the scale of `all`. In a pulse, `flowOf` gives 1 for an edge
   * along which activation comes to a new vertex, -1 if it comes against the arrow, and else 0.
   */
  setScores(scores, all = scores.values(), flowOf = null) {
    this.#scores = scores;
    this.#ranks = rankScores(all);
    this.#flowOf = flowOf;
    this.#restyle();
  }

  select(key) {
    this.#selected = this.nodes.get(key);
    if (this.#selected) this.#moveTabStop(this.#selected);
    this.#redraw();
  }

  focus(node = this.#tabStop) {
    if (!node) return;
    this.#moveTabStop(node);
    this.viewport.reveal(node);
    node.dot.focus({ preventScroll: true });
  }

  drag(node, dx, dy) {
    node.x += dx / this.viewport.scale;
    node.y += dy / this.viewport.scale;
    node.isPinned = true;
    this.#redraw();
  }

  fit() {
    this.viewport.fit([...this.nodes.values()]);
  }

  /** Say how much is drawn, and anything that was left out. */
  report(...notes) {
    const edges = [...this.links.values()].filter((link) => link.edge.key).length;
    const sizes = [plural(this.nodes.size, "vertex", "vertices"), edges && plural(edges, "edge")];
    byId("graph-status").textContent = [...notes, sizes.filter(Boolean).join(", ")]
      .filter(Boolean)
      .join(" · ");
  }

  #addNode(vertex) {
    const text = shorten(vertex.name, MAX_NAME);
    const dot = svg("circle", { role: "button", tabindex: -1 }, svg("title"));
    const name = svg("text", {}, text);
    const node = { vertex, dot, name, nameWidth: measureName(text), others: new Set() };
    this.nodes.set(vertex.key, node);
    this.#owners.set(dot, node);
    byId("dots").append(dot);
    byId("names").append(name);
    return node;
  }

  #addLink(edge) {
    const [from, to] = [this.nodes.get(edge.tail), this.nodes.get(edge.head)];
    const key = edge.key ?? `${edge.kind} ${edge.tail} ${edge.head}`;
    if (!from || !to || this.links.has(key)) return;
    const title = svg("title", {}, edge.label ?? edge.kind);
    const line = svg("path", { class: edge.kind ?? "edge" }, title);
    this.links.set(key, { edge, line, from, to });
    this.#owners.set(line, this.links.get(key));
    from.others.add(to);
    to.others.add(from);
    byId("lines").append(line);
  }

  #moveTabStop(node) {
    this.#tabStop?.dot.setAttribute("tabindex", -1);
    node.dot.setAttribute("tabindex", 0);
    this.#tabStop = node;
  }

  #restyle() {
    const nodes = [...this.nodes.values()];
    for (const node of nodes) {
      const { key, name, label } = node.vertex;
      const score = this.#scores.get(key);
      const rank = this.#ranks.get(score);
      const isScored = rank !== undefined;
      const plain = this.#ranks.size ? "var(--unscored)" : labelColour(label);
      node.isFaint = Boolean(this.#flowOf && node.isInWave) && !isScored;
      node.size = isScored ? 6 + 13 * rank ** 2 : this.#ranks.size ? 5.5 : 9;
      node.dot.style.fill = isScored ? rankColour(rank) : plain;
      const title = `${name}, ${label}${isScored ? `, score ${rounded(score)}` : ""}`;
      node.dot.ariaLabel = node.dot.firstChild.textContent = title;
    }
    const links = [...this.links.values()];
    for (const { line, edge } of links) {
      const flow = this.#flowOf?.(edge);
      line.classList.toggle("carrying", Boolean(flow));
      line.classList.toggle("backward", flow < 0);
      line.classList.toggle("faint", flow === 0);
    }
    const hasReasons = links.some((link) => link.edge.kind === "reason");
    showLegend(nodes.map((node) => node.vertex), this.#ranks, hasReasons);
    this.#redraw();
  }

  #redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      const current = this.#hovered ?? this.#selected;
      const nodes = [...this.nodes.values()];
      for (const node of nodes) {
        node.isCurrent = node === this.#hovered || node === this.#selected;
        node.dot.classList.toggle("selected", node === this.#selected);
        node.name.classList.toggle("current", node.isCurrent);
      }
      for (const { line, from, to } of this.links.values()) {
        line.classList.toggle("near", from === current || to === current);
      }
      nodes.sort(
        (a, b) => b.isCurrent - a.isCurrent || b.size - a.size || b.others.size - a.others.size,
      );
      draw(nodes, this.links.values(), this.viewport);
    });
  }
}
