// Puts dots, lines and names on the screen. Zooming spreads them out, and keeps text its size.

const NAME_HEIGHT = 14;
const BOLD_GROWTH = 1.16;
const LANE_WIDTH = 16;
const MAX_BUNDLE_WIDTH = 120;
const ruler = document.createElement("canvas").getContext("2d");

export function measureName(name) {
  ruler.font = `12px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(name).width + 6;
}

/** Draw everything. Where names would overlap, the nodes that come first get theirs. */
export function draw(nodes, links, viewport) {
  const growth = Math.min(Math.max(Math.sqrt(viewport.scale), 0.5), 1.2);
  for (const node of nodes) {
    node.at = viewport.toScreen(node);
    node.radius = node.size * growth;
    node.dot.setAttribute("cx", node.at.x);
    node.dot.setAttribute("cy", node.at.y);
    node.dot.setAttribute("r", node.radius);
  }
  for (const link of links) link.line.setAttribute("d", trace(link));
  placeNames(nodes, viewport);
}

/** Give lanes to the links that join the same two nodes, so that each can be seen and clicked. */
export function assignLanes(links) {
  const ends = ({ edge }) => JSON.stringify([edge.tail, edge.head].sort());
  for (const group of Map.groupBy(links, ends).values()) {
    const width = Math.min(LANE_WIDTH, MAX_BUNDLE_WIDTH / group.length);
    group.forEach((link, at) => {
      const side = link.from === group[0].from ? 1 : -1;
      link.bend = width * (link.from === link.to ? at : side * (at - (group.length - 1) / 2));
    });
  }
}

function trace({ from, to, bend = 0 }) {
  const { x, y } = from.at;
  if (from === to) {
    return `M${x - 4} ${y - from.radius}c${-22 - bend} ${-30 - bend} ${30 + bend} ${-30 - bend} 8 0`;
  }
  const [dx, dy] = [to.at.x - x, to.at.y - y];
  const length = Math.hypot(dx, dy) || 1;
  const via = { x: dx / 2 - (dy * bend) / length, y: dy / 2 + (dx * bend) / length };
  const gap = Math.min(1, (to.radius + 2) / (Math.hypot(dx - via.x, dy - via.y) || 1));
  return `M${x} ${y}q${via.x} ${via.y} ${dx - (dx - via.x) * gap} ${dy - (dy - via.y) * gap}`;
}

function placeNames(nodes, { width: right, height: bottom }) {
  const taken = nodes
    .filter((node) => !node.isFaint)
    .map(({ at, radius }) => box(at.x, at.y, 1.6 * radius, 1.6 * radius));
  for (const node of nodes) {
    const { at, radius } = node;
    const width = node.nameWidth * (node.isCurrent ? BOLD_GROWTH : 1);
    const [across, down] = [radius + width / 2 + 1, radius + NAME_HEIGHT / 2 + 2];
    // A name near the border slides inwards, as long as its dot is in view.
    const inside = Math.min(Math.max(at.x, width / 2 + 1), right - width / 2 - 1);
    const slide = at.x > 0 && at.x < right ? inside - at.x : 0;
    const upright = [[slide, down], [slide, -down]];
    const sideways = [[across, 0], [-across, 0]];
    const shifts = node.isInWave ? [...sideways, ...upright] : [...upright, ...sideways];
    const places = shifts.map(([dx, dy]) => box(at.x + dx, at.y + dy, width, NAME_HEIGHT));
    const isFree = (place) =>
      place.x >= width / 2 &&
      place.x <= right - width / 2 &&
      place.y <= bottom &&
      !taken.some((other) => overlap(place, other));
    const place = (!node.isFaint && places.find(isFree)) || (node.isCurrent && places[0]);
    node.name.classList.toggle("crowded", !place);
    if (!place) continue;
    taken.push(place);
    node.name.setAttribute("x", place.x);
    node.name.setAttribute("y", place.y + 4);
  }
}

const box = (x, y, width, height) => ({ x, y, width, height });

const overlap = (a, b) =>
  Math.abs(a.x - b.x) * 2 < a.width + b.width && Math.abs(a.y - b.y) * 2 < a.height + b.height;
