// Finds what the word before the caret could become: a step, a model, or a name in the schema.

const CLOSED_STRINGS = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|(["'].*$)/gs;
const MAX_OPTIONS = 50;

const fold = (name) => name.replaceAll("_", "").toLowerCase();
const camelCase = (name) => name.replace(/_(.?)/g, (_, letter) => letter.toUpperCase());

/** Return the typed part, and options that have a name, a detail and the text to insert. */
export function complete(before, overview) {
  const opened = [...before.matchAll(CLOSED_STRINGS)].at(-1)?.[1];
  const found = opened ? completeName(opened, overview) : completeWord(before, overview.words);
  return { typed: found.typed, options: found.options.slice(0, MAX_OPTIONS) };
}

function completeName(opened, { vertices, edges }) {
  const [quote, typed] = [opened[0], opened.slice(1)];
  const names = new Map();
  for (const { keys } of [...vertices.labels, ...edges.labels]) {
    for (const [key, types] of keys) names.set(key, `property, ${types.join(" or ")}`);
  }
  for (const { label } of vertices.labels) names.set(label, "vertex label");
  for (const { label } of edges.labels) names.set(label, "edge label");
  const escape = (name) => name.replaceAll("\\", "\\\\").replaceAll(quote, `\\${quote}`);
  const options = [...names]
    .filter(([name]) => name.toLowerCase().startsWith(typed.toLowerCase()))
    .sort(([a], [b]) => a.localeCompare(b))
    .map(([name, detail]) => ({ name, detail, text: escape(name) + quote }));
  return { typed, options };
}

function completeWord(before, words) {
  const typed = before.slice(-100).match(/\w*$/)[0];
  const lead = before.slice(0, before.length - typed.length).trimEnd().slice(-100);
  let known = [];
  if (/^\s*g\.$/.test(lead)) known = words.starts;
  else if (/\b(Text)?P\.$/.test(lead)) known = words.predicates;
  else if (/(\)|__)\s*\.$/.test(lead)) known = words.steps;
  else if (/[(,=]$/.test(lead) && /^[A-Z]/.test(typed)) known = words.models;
  else if (/[(,=]$/.test(lead) && typed) known = [...words.steps, ...words.predicates];
  // Both spellings run, so keep to the one that the query already has.
  const isSnake = /[.(][a-z]+_/.test(before);
  const options = known
    .filter(([name]) => fold(name).startsWith(fold(typed)))
    .map(([name, detail]) => [isSnake ? name : camelCase(name), detail])
    .map(([name, detail]) => ({ name, detail, text: `${name}(` }));
  return { typed, options };
}
