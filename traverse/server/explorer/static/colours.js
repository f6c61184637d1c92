// The colours of labels and of scores. The style sheet has the values, for light and for dark.

import { html } from "./dom.js";

const PALETTE_SIZE = 8;
const places = new Map();

export function labelColour(label) {
  if (!places.has(label)) places.set(label, places.size % PALETTE_SIZE);
  return `var(--label-${places.get(label)})`;
}

export function swatch(label) {
  const dot = html("span", { class: "swatch" });
  dot.style.background = labelColour(label);
  return dot;
}

export const rankColour = (rank) =>
  `color-mix(in oklch, var(--high) ${Math.round(rank * 100)}%, var(--low))`;

/** Map each score to its rank from 0 to 1. By value, one large seed would take the whole scale. */
export function rankScores(scores) {
  const sorted = [...new Set(scores)].sort((a, b) => a - b);
  const last = sorted.length - 1;
  return new Map(sorted.map((score, at) => [score, last ? at / last : 0.5]));
}
