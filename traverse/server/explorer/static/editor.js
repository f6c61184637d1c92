// The query box: its keys, its list of completions, and the mark on an error.

import { complete } from "./completion.js";
import { byId, fill, html } from "./dom.js";
import { isQuery } from "./finding.js";
import { highlight } from "./highlight.js";

export class Editor {
  /** The schema and the words to complete, once the server has sent them. */
  overview = null;
  #box = byId("query");
  #list = byId("completions");
  #found = { typed: "", options: [] };
  #active = -1;
  #recalled = -1;
  #draft = "";

  constructor(history, onRun) {
    Object.assign(this, { history, onRun });
    this.#box.addEventListener("keydown", (event) => {
      if (!event.isComposing && this.#handleKey(event)) event.preventDefault();
    });
    this.#box.addEventListener("input", () => {
      this.#recalled = -1;
      this.#paint();
      this.#suggest();
    });
    for (const type of ["blur", "click"]) this.#box.addEventListener(type, () => this.#close());
    this.#list.addEventListener("mousedown", (event) => event.preventDefault()); // keeps the focus
    this.#paint();
  }

  get text() {
    return this.#box.value;
  }

  set text(text) {
    if (text !== this.text) this.#box.value = text;
    this.#recalled = -1;
    this.#close();
    this.#paint();
  }

  focus() {
    this.#box.focus();
  }

  /** Put the caret on an error. The server counts code points, and JavaScript counts halves. */
  markError(line, column) {
    const lines = this.text.split("\n").slice(0, line);
    const start = [...lines.pop()].slice(0, column - 1).join("");
    const offset = [...lines, start].join("\n").length;
    this.#paint(offset);
    this.#box.setSelectionRange(offset, offset);
    this.focus();
  }

  #paint(errorAt) {
    const isPlain = !isQuery(this.text);
    // The box takes its height from this copy, in which a last empty line would collapse.
    fill(byId("highlight"), isPlain ? this.text : highlight(this.text, errorAt), "\n");
  }

  /** Act on a key, and say whether it had a meaning. */
  #handleKey({ key, shiftKey, ctrlKey }) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[key];
    const size = this.#found.options.length;
    if (size && step) {
      this.#activate(step > 0 ? (this.#active + 1) % size : (Math.max(this.#active, 0) || size) - 1);
    } else if (size && !shiftKey && (key === "Tab" || (key === "Enter" && this.#active >= 0))) {
      this.#accept(Math.max(this.#active, 0));
    } else if (key === " " && ctrlKey) {
      this.#suggest();
    } else if (key === "Enter" && !shiftKey) {
      this.onRun();
    } else if (step && !shiftKey) {
      return this.#recall(-step);
    } else {
      if (["Escape", "ArrowLeft", "ArrowRight", "Home", "End"].includes(key)) this.#close();
      return false;
    }
    return true;
  }

  #recall(step) {
    const caret = this.#box.selectionStart;
    const passed = step > 0 ? this.text.slice(0, caret) : this.text.slice(caret);
    if (this.#recalled < 0) this.#draft = this.text;
    const queries = this.history.queries.filter((each) => each !== this.#draft);
    const place = this.#recalled + step;
    if (passed.includes("\n") || place < -1 || place >= queries.length) return false;
    this.text = queries[place] ?? this.#draft;
    this.#recalled = place;
    return true;
  }

  #suggest() {
    const before = this.text.slice(0, this.#box.selectionStart);
    if (this.overview && isQuery(this.text)) this.#show(complete(before, this.overview));
    else this.#close();
  }

  #close() {
    this.#show({ typed: "", options: [] });
  }

  #show(found) {
    this.#found = found;
    const item = ({ name, detail }, at) =>
      html(
        "li",
        { id: `completion-${at}`, role: "option", onclick: () => this.#accept(at) },
        html("code", {}, name),
        html("span", {}, detail),
      );
    fill(this.#list, found.options.map(item)).hidden = !found.options.length;
    this.#box.setAttribute("aria-expanded", !this.#list.hidden);
    this.#activate(-1);
  }

  #activate(place) {
    this.#active = place;
    const items = [...this.#list.children];
    items.forEach((item, at) => item.setAttribute("aria-selected", at === place));
    items[place]?.scrollIntoView({ block: "nearest" });
    this.#box.setAttribute("aria-activedescendant", items[place]?.id ?? "");
  }

  #accept(place) {
    const { text } = this.#found.options[place];
    const caret = this.#box.selectionStart;
    const end = caret + (this.text[caret] === text.at(-1) ? 1 : 0);
    this.#box.setSelectionRange(caret - this.#found.typed.length, end);
    document.execCommand("insertText", false, text); // no newer call keeps undo working
    this.#close();
  }
}
