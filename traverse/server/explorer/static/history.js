// The queries that were run in this browser, newest first.

import { byId, fill, html } from "./dom.js";

const STORAGE_KEY = `traverse.history:${location.pathname}`;
const MAX_KEPT = 100;
const MAX_LISTED = 12;

export class History {
  queries = load();

  constructor(onPick) {
    this.onPick = onPick;
    this.#render();
    // Or this tab would write back what another has cleared, and drop what it has added.
    addEventListener("storage", () => {
      this.queries = load();
      this.#render();
    });
  }

  add(query) {
    this.#replace([query, ...this.queries.filter((each) => each !== query)].slice(0, MAX_KEPT));
  }

  #replace(queries) {
    this.queries = queries;
    try {
      localStorage.setItem(STORAGE_KEY, JSON.stringify(queries));
    } catch {
      // Storage is full or turned off, so the history lasts as long as the page.
    }
    this.#render();
  }

  #render() {
    const clear = html("button", { class: "quiet", onclick: () => this.#replace([]) }, "Clear");
    const item = (query) =>
      html("button", { class: "row code", title: query, onclick: () => this.onPick(query) }, query);
    const items = this.queries.slice(0, MAX_LISTED).map(item);
    const heading = html("div", { class: "heading" }, html("h2", {}, "History"), clear);
    fill(byId("history"), items.length > 0 && [heading, items]);
  }
}

function load() {
  try {
    return JSON.parse(localStorage.getItem(STORAGE_KEY)).filter((each) => typeof each === "string");
  } catch {
    return [];
  }
}
