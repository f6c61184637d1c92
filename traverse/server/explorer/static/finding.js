// Text that is not a query is a name to look for.

import { literal } from "./format.js";

const MAX_FOUND = 50;
// A call anywhere marks a query too, so that one with a mistake at its start gets its error.
const QUERY = /^\s*(g\s*(\.|$)|\/[/*])|\w\(|\bnode\s*\(/;

export const NOTHING_FOUND =
  'No vertex has this text in its id or its values. To run a query, start with "g."';

export const isQuery = (text) => QUERY.test(text);

/** The shortest match comes first, so that a whole name beats the longer ones that contain it. */
export function findingQuery(name) {
  const words = name.trim().replace(/[\\^$.*+?()[\]{}|]/g, "\\$&").split(/\s+/);
  const filters = words.map((word) => `.is(regex(${literal(`(?i)${word}`)}))`);
  const matches = `union(id().asString(), values())${filters.join("")}`;
  return `g.V().where(${matches}).order().by(${matches}.length().min()).limit(${MAX_FOUND})`;
}
