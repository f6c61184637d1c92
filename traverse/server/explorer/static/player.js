// Steps through the pulses of a spread.

import { byId } from "./dom.js";
import { count, plural } from "./format.js";

const PULSE_MILLISECONDS = 1200;

export class Player {
  #slider = byId("pulse");
  #pulses = [];
  #direction = "both";
  #timer = 0;

  constructor(graph) {
    this.graph = graph;
    const go = (place) => {
      this.#pause();
      this.#show(place);
    };
    this.#slider.oninput = () => go(this.#place);
    byId("previous-pulse").onclick = () => go(this.#place - 1);
    byId("next-pulse").onclick = () => go(this.#place + 1);
    byId("play").onclick = () => (this.#timer ? this.#pause() : this.#play());
  }

  load(pulses = [], direction = "both") {
    this.#pause();
    this.#direction = direction;
    this.#pulses = pulses.map(({ active, scores }) => ({ active, scores: new Map(scores) }));
    byId("player").hidden = !pulses.length;
    this.#slider.max = pulses.length - 1;
    if (pulses.length) this.#show(0);
  }

  get #place() {
    return this.#slider.valueAsNumber;
  }

  get #isAtEnd() {
    return this.#place === this.#pulses.length - 1;
  }

  #play() {
    this.#show(this.#isAtEnd ? 0 : this.#place + 1);
    if (this.#isAtEnd) return;
    byId("play").textContent = "Pause";
    this.#timer = setInterval(() => {
      this.#show(this.#place + 1);
      if (this.#isAtEnd) this.#pause();
    }, PULSE_MILLISECONDS);
  }

  #pause() {
    clearInterval(this.#timer);
    this.#timer = 0;
    byId("play").textContent = "Play";
  }

  #show(place) {
    this.#slider.value = place; // the slider keeps it in range
    const [before, now] = [this.#pulses[this.#place - 1], this.#pulses[this.#place]];
    const reaches = (from, to) =>
      before?.scores.has(from) && !before.scores.has(to) && now.scores.has(to);
    const flowOf = ({ tail, head }) => {
      if (this.#direction !== "in" && reaches(tail, head)) return 1;
      return this.#direction !== "out" && reaches(head, tail) ? -1 : 0;
    };
    // All pulses share one scale, so that a change of colour is a change of activation.
    const all = this.#pulses.flatMap((pulse) => [...pulse.scores.values()]);
    this.graph.setScores(now.scores, all, flowOf);
    const shown = now.scores.size < now.active ? `, ${count(now.scores.size)} shown` : "";
    const active = `${plural(now.active, "vertex", "vertices")} active${shown}`;
    byId("pulse-text").textContent = `Pulse ${this.#place} of ${this.#slider.max} · ${active}`;
  }
}
