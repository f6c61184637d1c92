// Steps through the pulses of a spread.

import { byId } from "./dom.js";
import { count, plural } from "./format.js";

const PULSE_MILLISECONDS = 1200;

export class Player {
  #slider = byId("pulse");
  #pulses = [];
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

  load(pulses = []) {
    this.#pause();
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
    const [earlier, before, now] = [2, 1, 0].map((back) => this.#pulses[this.#place - back]);
    // The front of the wave is the vertices that the pulse before reached first.
    const senders = [...(before?.scores.keys() ?? [])].filter((key) => !earlier?.scores.has(key));
    // All pulses share one scale, so that a change of colour is a change of activation.
    const all = this.#pulses.flatMap((pulse) => [...pulse.scores.values()]);
    this.graph.setScores(now.scores, all, new Set(senders));
    const shown = now.scores.size < now.active ? `, ${count(now.scores.size)} shown` : "";
    const active = `${plural(now.active, "vertex", "vertices")} active${shown}`;
    byId("pulse-text").textContent = `Pulse ${this.#place} of ${this.#slider.max} · ${active}`;
  }
}
