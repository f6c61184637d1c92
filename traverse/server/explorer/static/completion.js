// Finds what the word before the caret could become: a step, a model, or a name in the schema.

const STRINGS_AND_COMMENTS =
  /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\/\*.*?\*\/|(?<comment>\/\/[^\n]*|\/\*.*)|(?<opened>["'].*$)/gs;
/** The patterns match a step's folded name and the place of an argument. */
const KINDS = [
  [/^((out|in|both)e?|adde) /, ["edge"]],
  [/^addv /, ["vertex"]],
  [/^haslabel /, ["vertex", "edge"]],
  [/^((values|valuemap|elementmap|properties|hasnot|haskey|by) |property 0$)/, ["key"]],
  [/^((v|e|hasid|is|constant|containing|startingwith|endingwith|regex) |has [12]$|property 1$)/, []],
];
const ORDERS = [["asc", "Smallest first."], ["desc", "Largest first."]];
const MAX_OPTIONS = 50;

const fold = (name) => name.replaceAll("_", "").toLowerCase();
const camelCase = (name) => name.replace(/_(.?)/g, (_, letter) => letter.toUpperCase());

/** Return the typed part, and options that have a name, a detail and the text to insert. */
export function complete(before, overview) {
  const last = [...before.matchAll(STRINGS_AND_COMMENTS)].at(-1);
  if (last?.groups.comment && last.index + last[0].length === before.length) {
    return { typed: "", options: [] };
  }
  const code = before.replace(STRINGS_AND_COMMENTS, (found) => (found[0] === "/" ? "" : '""'));
  const found = last?.groups.opened
    ? completeName(last.groups.opened, findKinds(code, before, overview), overview)
    : completeWord(code, overview.words);
  return { typed: found.typed, options: found.options.slice(0, MAX_OPTIONS) };
}

/** Return the kinds of name that suit the argument in which `code` ends. */
function findKinds(code, before, { vertices, edges }) {
  const calls = [];
  for (const [mark, name] of code.matchAll(/\b(\w+)\s*\(|[()[\],]/g)) {
    if (mark === ")" || mark === "]") calls.pop();
    else if (mark !== ",") calls.push({ name: name ?? "", place: 0 });
    else if (calls.length) calls.at(-1).place++;
  }
  const { name = "", place = 0 } = calls.at(-1) ?? {};
  const argument = `${fold(name)} ${place}`;
  if (argument === "has 1") {
    // After a label comes a key, but after a key comes a value.
    const first = before.slice(before.lastIndexOf("has(")).match(/["'](.*?)["']/)?.[1];
    if ([...vertices.labels, ...edges.labels].some(({ label }) => label === first)) return ["key"];
  }
  return KINDS.find(([pattern]) => pattern.test(argument))?.[1] ?? ["key", "vertex", "edge"];
}

function completeName(opened, kinds, { vertices, edges }) {
  const [quote, typed] = [opened[0], opened.slice(1)];
  const names = new Map();
  for (const { keys } of kinds.includes("key") ? [...vertices.labels, ...edges.labels] : []) {
    for (const [key, types] of keys) names.set(key, `property, ${types.join(" or ")}`);
  }
  for (const [kind, { labels }] of [["vertex", vertices], ["edge", edges]]) {
    if (kinds.includes(kind)) for (const { label } of labels) names.set(label, `${kind} label`);
  }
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
  const orders = (typed && lead.endsWith(",") ? ORDERS : [])
    .filter(([name]) => name.startsWith(typed))
    .map(([name, detail]) => ({ name, detail, text: name }));
  return { typed, options: [...orders, ...options] };
}
