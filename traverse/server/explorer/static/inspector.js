// The panel about the selected vertex or edge.

import { recommendForm, spreadForm } from "./actions.js";
import { ask } from "./api.js";
import { byKey, renderCell } from "./cells.js";
import { swatch } from "./colours.js";
import { byId, fill, html } from "./dom.js";
import { count, rounded } from "./format.js";

export class Inspector {
  #panel = byId("inspector");
  #request = null;
  #opener = null;
  #shown = null;

  /** `page` has `onVertex`, `onEdge`, `onExpand`, `onClose`, `run` and `countShown`. */
  constructor(page) {
    this.page = page;
    addEventListener("keydown", ({ key, target }) => {
      if (key === "Escape" && target.closest("#results")) this.close();
    });
  }

  close() {
    const hadFocus = this.#panel.contains(document.activeElement);
    this.#request = this.#shown = null;
    this.#panel.hidden = true;
    if (hadFocus) this.#opener?.focus();
    this.page.onClose();
  }

  /** Show a vertex, and return its groups of edges. */
  async showVertex(vertex) {
    const found = await this.#load("vertex", vertex.key);
    if (!found) return null;
    const { degrees } = found;
    const { run } = this.page;
    this.#render(
      [vertex.name, [swatch(vertex.label), vertex.label], vertex.key],
      vertex.score !== undefined && html("p", { class: "identity" }, `score ${rounded(vertex.score)}`),
      degrees.length > 0 && [
        html("h3", {}, "Edges"),
        degrees.map((group) => this.#renderGroup(vertex, group)),
        renderMore(found.more_degrees),
        html("h3", {}, "From here"),
        recommendForm(vertex, degrees, run),
        spreadForm(vertex, degrees, run),
      ],
      this.#renderProperties(found),
    );
    return degrees;
  }

  async showEdge({ key, label, tail, head }) {
    const found = await this.#load("edge", key);
    if (!found) return;
    const items = [tail, head].map((end) => ({ type: "vertex", key: end }));
    const ends = html("p", {}, this.#renderCell({ type: "path", items }, found));
    this.#render([label, "edge", key], ends, this.#renderProperties(found));
  }

  /** Bring the counts of shown edges up to date, and keep the focus where it is. */
  refresh() {
    for (const row of this.#panel.querySelectorAll(".degree")) row.dispatchEvent(new Event("stale"));
  }

  async #load(kind, key) {
    const request = (this.#request = ask(kind, { key }));
    const found = await request;
    return request === this.#request ? found : null;
  }

  #render([title, kind, key], ...content) {
    const hadFocus = this.#panel.contains(document.activeElement);
    if (!hadFocus) this.#opener = document.activeElement;
    const close = { class: "quiet", "aria-label": "Close", onclick: () => this.close() };
    fill(
      this.#panel,
      html("div", { class: "title" }, html("h2", {}, title), html("button", close, "✕")),
      html("p", { class: "identity" }, html("span", {}, kind), html("code", {}, `id ${key}`)),
      content,
    ).hidden = false;
    if (this.#shown !== `${key} ${title}`) this.#panel.scrollTo(0, 0);
    this.#shown = `${key} ${title}`;
    if (hadFocus) this.#panel.focus();
  }

  #renderGroup(vertex, group) {
    const { direction, label, count: total } = group;
    const amount = html("span", { class: "count" });
    const button = html("button", { onclick: () => this.page.onExpand(vertex, [group]) });
    const onstale = () => {
      const shown = this.page.countShown(vertex, group);
      amount.textContent = shown ? `${count(shown)} of ${count(total)}` : count(total);
      button.textContent = shown ? "More" : "Show";
      button.ariaLabel = `${button.textContent}: ${label}, ${direction}`;
      button.ariaDisabled = shown >= total;
    };
    onstale();
    const name = html("span", {}, html("i", {}, direction), label);
    return html("div", { class: "degree", onstale }, name, amount, button);
  }

  #renderProperties(found) {
    const entry = ([name, cell]) => [
      html("dt", {}, name),
      html("dd", {}, this.#renderCell(cell, found)),
    ];
    return [
      html("h3", {}, found.properties.length ? "Properties" : "No properties"),
      html("dl", {}, found.properties.map(entry)),
      renderMore(found.more_properties),
    ];
  }

  #renderCell(cell, { vertices }) {
    return renderCell(cell, { ...this.page, vertices: byKey(vertices), isExact: true });
  }
}

const renderMore = (number) => number > 0 && html("p", { class: "note" }, `and ${count(number)} more`);
