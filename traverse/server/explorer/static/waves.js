// Finds the order in which an answer reaches its vertices, so that it can be drawn left to right.

const MAX_PATH_WAVES = 10;
const MAX_PATH_WAVE_SIZE = 18;

/** Return lists of keys, by pulse or by place in a path. Other answers have no such order. */
export function findWaves({ pulses, rows }) {
  if (pulses) return firstSeen(pulses.map(({ scores }) => scores.map(([key]) => key)));
  if (!rows.every(([cell]) => cell?.type === "path")) return null;
  const places = [];
  const ends = new Set();
  for (const [{ items }] of rows) {
    const vertices = items.filter((item) => item.type === "vertex");
    vertices.forEach(({ key }, at) => (places[at] ??= []).push(key));
    ends.add(vertices.at(-1)?.key);
  }
  // Paths of different lengths to one goal would have it in their midst, so it goes last.
  const [goal] = ends;
  const hasGoal = goal && ends.size === 1 && !places[0].includes(goal);
  const others = (keys) => keys.filter((key) => key !== goal);
  const waves = firstSeen(hasGoal ? [...places.map(others), [goal]] : places);
  const fits = (wave) => wave.length <= MAX_PATH_WAVE_SIZE;
  return waves.length <= MAX_PATH_WAVES && waves.every(fits) ? waves : null;
}

function firstSeen(lists) {
  const seen = new Set();
  return lists
    .map((keys) => keys.filter((key) => !seen.has(key) && seen.add(key)))
    .filter((wave) => wave.length);
}
