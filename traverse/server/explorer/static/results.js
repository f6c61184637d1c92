// Shows an answer as a table or as a graph, and joins both to the inspector.

import { ask } from "./api.js";
import { byId } from "./dom.js";
import { Expansion } from "./expansion.js";
import { count, duration, plural } from "./format.js";
import { GraphView } from "./graph.js";
import { Inspector } from "./inspector.js";
import { Player } from "./player.js";
import { showTable } from "./table.js";
import { findWaves } from "./waves.js";

const MAX_DRAWN_RESULTS = 200;

export class Results {
  #answer = null;
  #origin = null;
  #drawing = null;
  #hasTable = false;
  #prefersTable = false;

  constructor(run, onError) {
    const guarded = (act) => (...given) => act(...given).catch(onError);
    this.handlers = {
      run,
      onVertex: guarded((vertex) => this.#inspect(vertex)),
      onEdge: guarded((edge) => this.inspector.showEdge(edge)),
      onExpand: guarded((vertex, groups) => this.#expand(vertex, groups)),
      onClose: () => this.graph.select(null),
      countShown: (vertex, group) => this.expansion.shown(vertex, group),
    };
    this.graph = new GraphView(this.handlers);
    this.player = new Player(this.graph);
    this.expansion = new Expansion(this.graph);
    this.inspector = new Inspector(this.handlers);
    for (const view of ["graph", "table"]) {
      byId(`show-${view}`).onclick = guarded(() => {
        this.#prefersTable = view === "table";
        return this.#switchTo(view);
      });
    }
  }

  /** Show an answer. `origin` is the vertex from whose panel the query came, if any. */
  async show(answer, origin) {
    [this.#answer, this.#origin, this.#drawing, this.#hasTable] = [answer, origin, null, false];
    this.graph.clear();
    this.player.load();
    this.inspector.close();
    byId("welcome").hidden = true;
    byId("toolbar").hidden = false;
    byId("status").textContent = summarize(answer);
    byId("show-graph").disabled = !answer.vertices.length;
    const isGraph = answer.is_graph && (answer.pulses || !this.#prefersTable);
    await this.#switchTo(isGraph && answer.vertices.length ? "graph" : "table");
    // The button that ran the query may have gone with its panel.
    if (!document.activeElement.checkVisibility() || document.activeElement === document.body) {
      const view = byId("toolbar").querySelector("[aria-pressed=true]");
      (byId("player").hidden ? view : byId("play")).focus();
    }
  }

  async #switchTo(view) {
    for (const each of ["graph", "table"]) {
      byId(each).hidden = each !== view;
      byId(`show-${each}`).ariaPressed = each === view;
    }
    if (view === "graph") return (this.#drawing ??= this.#draw(this.#answer));
    if (!this.#hasTable) showTable(this.#answer, this.handlers);
    this.#hasTable = true;
  }

  async #draw(answer) {
    const vertices = answer.vertices.slice(0, MAX_DRAWN_RESULTS);
    const isCut = vertices.length < answer.vertices.length;
    if (this.#origin && !vertices.some(({ key }) => key === this.#origin.key)) {
      vertices.push({ ...this.#origin, score: undefined });
    }
    // A result that has its own edges or paths is drawn with those alone.
    const needsEdges = answer.edges.every((edge) => edge.kind === "reason");
    let among = { edges: [] };
    try {
      const keys = vertices.map(({ key }) => key);
      if (needsEdges) among = await ask("edges", { keys, labels: answer.followed?.labels });
    } catch (error) {
      among.problem = `The edges are missing: ${error.message}`;
    }
    if (answer !== this.#answer) return;
    const scored = vertices.filter(({ score }) => score !== undefined);
    this.graph.setScores(new Map(scored.map(({ key, score }) => [key, score])));
    const waves = !isCut && findWaves(answer);
    this.graph.add({ vertices, edges: [...among.edges, ...answer.edges], waves });
    this.player.load(answer.pulses, answer.followed?.direction);
    this.graph.report(
      isCut && `Only the first ${MAX_DRAWN_RESULTS} vertices are drawn`,
      among.has_more && `Only ${count(among.edges.length)} of the edges are drawn`,
      among.problem,
    );
  }

  #inspect(vertex) {
    this.graph.select(vertex.key);
    return this.inspector.showVertex(vertex);
  }

  async #expand(vertex, groups) {
    groups ??= await this.#inspect(vertex);
    if (!groups) return;
    await this.#switchTo("graph");
    await this.expansion.expand(vertex, groups);
    this.inspector.refresh();
  }
}

function summarize({ rows, pulses, has_more_rows, has_more_columns, is_write, seconds, columns }) {
  let size = plural(rows.length, "row");
  if (has_more_rows) {
    size = pulses ? `${count(rows.length)} of the most active vertices` : `First ${size} only`;
  }
  const cut = has_more_columns && `first ${columns.length} columns only`;
  return [is_write && "Committed", size, cut, duration(seconds)].filter(Boolean).join(" · ");
}
