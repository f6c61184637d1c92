// The mouse, touch and keys of the graph view.

import { byId } from "./dom.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOM_STEP = 1.35;
const PAN_STEP = 60;
const CLICK_SLACK = 4;

export function listen(graph, handlers) {
  listenToPointers(graph, handlers);
  graph.element.addEventListener("keydown", (event) => {
    const isShortcut = event.ctrlKey || event.metaKey || event.altKey;
    if (!isShortcut && handleKey(graph, handlers, event)) event.preventDefault();
  });
  byId("zoom-in").onclick = () => graph.viewport.zoom(ZOOM_STEP);
  byId("zoom-out").onclick = () => graph.viewport.zoom(1 / ZOOM_STEP);
  byId("fit").onclick = () => graph.fit();
}

function listenToPointers(graph, { onVertex, onEdge, onExpand }) {
  const { element, viewport } = graph;
  const pointers = new Map();
  let [held, travelled, clicked] = [null, 0, null];
  const locate = ({ clientX, clientY }) => {
    const { left, top } = element.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  };

  element.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    pointers.set(event.pointerId, locate(event));
    [held, travelled] = [graph.nodeAt(event.target), 0];
  });
  addEventListener("pointermove", (event) => {
    const last = pointers.get(event.pointerId);
    if (!last) return;
    const now = locate(event);
    const [dx, dy] = [now.x - last.x, now.y - last.y];
    const other = [...pointers.values()].find((each) => each !== last);
    pointers.set(event.pointerId, now);
    if ((travelled += Math.hypot(dx, dy)) < CLICK_SLACK) return;
    if (other) viewport.zoom(distance(now, other) / (distance(last, other) || 1), other);
    else if (held) graph.drag(held, dx, dy);
    else viewport.pan(dx, dy);
  });
  for (const type of ["pointerup", "pointercancel"]) {
    addEventListener(type, (event) => pointers.delete(event.pointerId));
  }
  element.addEventListener("click", (event) => {
    if (travelled >= CLICK_SLACK || event.detail > 1) return;
    const link = graph.linkAt(event.target);
    if ((clicked = graph.nodeAt(event.target))) onVertex(clicked.vertex);
    else if (link?.edge.key) onEdge(link.edge);
  });
  // The first click opens the inspector, which may move the vertex from under the second.
  addEventListener("dblclick", () => clicked && onExpand(clicked.vertex));
  addEventListener("mousedown", (event) => event.detail === 1 && (clicked = null));
  const onWheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    viewport.zoom(Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.002)), locate(event));
  };
  element.addEventListener("wheel", onWheel, { passive: false });
}

function handleKey(graph, { onVertex, onExpand }, { key, shiftKey, target }) {
  const node = graph.nodeAt(target);
  if (!node) return false;
  const nodes = [...graph.nodes.values()];
  if (key in ARROWS) {
    const [dx, dy] = ARROWS[key];
    if (shiftKey) graph.viewport.pan(-dx * PAN_STEP, -dy * PAN_STEP);
    else graph.focus(nearest(nodes, node, dx, dy));
    return true;
  }
  const action = {
    enter: () => onVertex(node.vertex),
    " ": () => onVertex(node.vertex),
    e: () => onExpand(node.vertex),
    n: () => graph.focus(nodes[(nodes.indexOf(node) + 1) % nodes.length]),
    p: () => graph.focus(nodes.at(nodes.indexOf(node) - 1)),
    "+": () => graph.viewport.zoom(ZOOM_STEP, node.at),
    "=": () => graph.viewport.zoom(ZOOM_STEP, node.at),
    "-": () => graph.viewport.zoom(1 / ZOOM_STEP, node.at),
    0: () => graph.fit(),
  }[key.toLowerCase()];
  action?.();
  return Boolean(action);
}

/** Return the nearest node in a direction. Distance to the side counts double. */
function nearest(nodes, from, dx, dy) {
  let [best, lowest] = [from, Infinity];
  for (const node of nodes) {
    const [x, y] = [node.x - from.x, node.y - from.y];
    const ahead = x * dx + y * dy;
    const cost = ahead + 2 * Math.abs(x * dy - y * dx);
    if (ahead > 0 && cost < lowest) [best, lowest] = [node, cost];
  }
  return best;
}

const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
