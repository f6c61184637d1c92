// Colours the text of a query.

import { html } from "./dom.js";

const TOKEN = new RegExp(
  [
    /(?<string>"(?:[^"\\]|\\.)*"?|'(?:[^'\\]|\\.)*'?)/,
    /(?<comment>\/\/[^\n]*)/,
    /(?<number>\d[\w.]*)/,
    /(?<step>\w+(?=\())/,
    /\w+|./,
  ]
    .map((each) => each.source)
    .join("|"),
  "gsu",
);
const MAX_COLOURED = 20_000;

/** Return the nodes for a query. The token at the offset `errorAt` is marked. */
export function highlight(text, errorAt = -1) {
  if (text.length > MAX_COLOURED) return [text];
  const nodes = [...text.matchAll(TOKEN)].map(({ 0: token, index, groups }) => {
    if (index <= errorAt && errorAt < index + token.length) return html("mark", {}, token);
    const kind = Object.keys(groups).find((name) => groups[name]);
    return kind ? html("span", { class: `token-${kind}` }, token) : token;
  });
  return errorAt >= text.length ? [...nodes, html("mark", {}, "\u00a0")] : nodes;
}
