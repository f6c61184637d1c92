// Places vertices by forces: edges pull, all vertices push, and the centre attracts.

const STEPS = 220;
const EDGE_LENGTH = 90;
const REPULSION = 520;
const CLEARANCE = 46;
const REACH = 320;
const WAVE_SPACING = 44;
const GRAVITY = 0.035;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** Give a new vertex a place on a spiral. Nothing is random, so a result always looks the same. */
export function placeNear(node, centre, at) {
  const distance = 30 * Math.sqrt(at + 1);
  node.x = centre.x + distance * Math.cos(at * GOLDEN_ANGLE);
  node.y = centre.y + distance * Math.sin(at * GOLDEN_ANGLE);
}

/** Pin each wave to an arc, from left to right, with each node beside those that reached it. */
export function placeInWaves(waves, aspect) {
  const height = WAVE_SPACING * Math.max(8, ...waves.map((wave) => wave.length));
  const gap = (height * aspect * 0.9) / Math.max(waves.length - 1, 1);
  waves.forEach((wave, column) => {
    const level = (node) => {
      const placed = [...node.others].filter((other) => other.isPinned);
      return placed.reduce((sum, other) => sum + other.y, 0) / (placed.length || 1);
    };
    wave.sort((a, b) => level(a) - level(b));
    wave.forEach((node, row) => {
      const offset = (row + 0.5) / wave.length - 0.5;
      const x = gap * (column - (waves.length - 1) / 2 - offset ** 2);
      const y = offset * Math.min(height, 3 * WAVE_SPACING * wave.length);
      Object.assign(node, { x, y, isPinned: true, isInWave: true });
    });
  });
}

/** Move the nodes that are not pinned. `aspect` is the width of the view over its height. */
export function relax(nodes, links, aspect, heat) {
  const bodies = nodes.map(({ x, y }) => ({ x, y, vx: 0, vy: 0, others: new Set() }));
  const bodyOf = new Map(nodes.map((node, at) => [node, bodies[at]]));
  const springs = [];
  for (const link of links) {
    const [a, b] = [bodyOf.get(link.from), bodyOf.get(link.to)];
    if (a === b || a.others.has(b)) continue;
    a.others.add(b);
    b.others.add(a);
    springs.push([a, b]);
  }
  const stretch = Math.min(Math.max(aspect, 0.6), 2);
  for (let step = 0; step < STEPS; step++) {
    const alpha = heat * 0.01 ** (step / STEPS);
    pull(springs, alpha);
    push(bodies, alpha);
    bodies.forEach((body, at) => {
      body.vx = 0.6 * (body.vx - (body.x * GRAVITY * alpha) / stretch);
      body.vy = 0.6 * (body.vy - body.y * GRAVITY * alpha * stretch);
      if (nodes[at].isPinned) return;
      body.x += body.vx;
      body.y += body.vy;
    });
  }
  nodes.forEach((node, at) => Object.assign(node, { x: bodies[at].x, y: bodies[at].y }));
}

/** A spring between two hubs is weak, or a dense result would collapse into a knot. */
function pull(springs, alpha) {
  for (const [a, b] of springs) {
    const [dx, dy] = [b.x + b.vx - a.x - a.vx, b.y + b.vy - a.y - a.vy];
    const distance = Math.hypot(dx, dy) || 1;
    const force = (alpha * (1 - EDGE_LENGTH / distance)) / Math.min(a.others.size, b.others.size);
    const share = a.others.size / (a.others.size + b.others.size);
    b.vx -= dx * force * share;
    b.vy -= dy * force * share;
    a.vx += dx * force * (1 - share);
    a.vy += dy * force * (1 - share);
  }
}

function push(bodies, alpha) {
  for (let i = 0; i < bodies.length; i++) {
    const a = bodies[i];
    for (let j = 0; j < i; j++) {
      const b = bodies[j];
      const dx = a.x - b.x || 0.1;
      const dy = a.y - b.y;
      const square = Math.max(dx * dx + dy * dy, 25);
      if (square > REACH ** 2) continue; // or unconnected parts would drift far apart
      let force = (REPULSION * alpha) / square;
      if (square < CLEARANCE ** 2) force += 0.3 * (CLEARANCE / Math.sqrt(square) - 1);
      a.vx += dx * force;
      a.vy += dy * force;
      b.vx -= dx * force;
      b.vy -= dy * force;
    }
  }
}
