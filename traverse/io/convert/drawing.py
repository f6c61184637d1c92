"""Drawing a result and its edges."""

from typing import Any

import numpy as np

from traverse._util.arrays import Array
from traverse.errors import requires_extra
from traverse.io.convert.sketch import Sketch
from traverse.io.picture import Picture, ignoring_missing_glyphs

with requires_extra("draw", "draw()"):
    import matplotlib  # noqa: F401  (first, so that the error names it if it is missing)
    import networkx
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.transforms import Bbox

_MAX_ARROWS = 1500
_SIDES = [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)]


def draw_picture(sketch: Sketch) -> Picture:
    total, names, scores, pairs = sketch
    side = float(np.clip(3 + np.sqrt(len(names)) * 0.75, 4, 14))
    figure = Figure(figsize=(1.4 * side, side), dpi=110)
    axes = figure.add_axes((0.01, 0.04, 0.88, 0.95))
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.12, 1.12))
    axes.set_axis_off()
    if total > len(names) or not total:
        caption = f"the {len(names)} best of {total:,} vertices" if total else "no results"
        figure.text(0.5, 0.02, caption, ha="center", color="0.4")
    if total:
        places = _compute_layout(len(names), pairs)
        radii = _draw_vertices(axes, places, scores)
        _draw_edges(axes, places, radii, pairs)
        with ignoring_missing_glyphs():  # saving warns, if it matters
            _draw_names(axes, places, radii, names)
    return Picture(figure)


def _compute_layout(count: int, pairs: list[tuple[int, int]]) -> Array:
    graph = networkx.empty_graph(count)
    graph.add_edges_from(pairs)
    # Parts with no edge between them would fly apart, and leave no room for the rest.
    far = dict(networkx.all_pairs_shortest_path_length(graph))
    apart = 1 + max(max(each.values()) for each in far.values())
    lengths = {a: {b: far[a].get(b, apart) for b in graph} for a in graph}
    placed = networkx.kamada_kawai_layout(graph, dist=lengths) if count > 1 else {0: (0.0, 0.0)}
    places = np.array([placed[each] for each in range(count)])
    centred = places - (places.max(axis=0) + places.min(axis=0)) / 2
    return centred / np.abs(centred).max(axis=0).clip(0.3)  # type: ignore[no-any-return]


def _draw_vertices(axes: Any, places: Array, scores: Array) -> Array:
    """Draw the vertices, and return the radius of each in points."""
    span = np.ptp(scores)
    radii = 4 + 10 * np.sqrt((scores - scores.min()) / span) if span else np.full(len(scores), 7.0)
    colours = {"c": scores, "cmap": "viridis_r"} if span else {"color": "#3b6ea5"}
    dots = axes.scatter(*places.T, s=(2 * radii) ** 2, edgecolors="white", zorder=2, **colours)
    if span:
        axes.figure.colorbar(dots, cax=axes.figure.add_axes((0.9, 0.3, 0.012, 0.4)), label="score")
    return radii


def _draw_edges(axes: Any, places: Array, radii: Array, pairs: list[tuple[int, int]]) -> None:
    alpha = float(np.clip(6 / np.sqrt(len(pairs) or 1), 0.12, 0.8))
    style: dict[str, Any] = {"color": "0.45", "alpha": alpha, "linewidth": 0.8, "zorder": 1}
    if len(pairs) > _MAX_ARROWS:
        axes.add_collection(LineCollection(places[pairs, :].tolist(), **style))
        return
    for tail, head in pairs:
        if tail == head:  # a loop is a ring
            size = (2.9 * radii[tail]) ** 2
            axes.scatter(*places[tail], s=size, facecolors="none", **style)
        else:
            shape = {"shrinkA": radii[tail], "shrinkB": radii[head], "mutation_scale": 9}
            axes.add_artist(
                FancyArrowPatch(places[tail], places[head], arrowstyle="-|>", **shape, **style)
            )


def _draw_names(axes: Any, places: Array, radii: Array, names: list[str]) -> None:
    """Place names, best first, where they cover the fewest vertices and no other name."""
    pixels = radii * axes.figure.dpi / 72
    centres = axes.transData.transform(places)
    dots = [Bbox([at - radius, at + radius]) for at, radius in zip(centres, pixels, strict=True)]
    written: list[Any] = []
    backing = {"boxstyle": "round,pad=0.12", "color": "white", "alpha": 0.75}
    for place, centre, radius, name in zip(places, centres, pixels, names, strict=True):
        text = axes.text(
            *place, name, size=9, ha="center", va="center", bbox=backing, parse_math=False
        )
        half = text.get_window_extent().size / 2 + 2
        spots = [centre + np.array(x) * (half + radius / np.hypot(*x)) for x in _SIDES]
        boxes = [Bbox([spot - half, spot + half]) for spot in spots]
        free = [
            b for b in boxes if not b.count_overlaps(written) and b.x0 > 0 and b.x1 < axes.bbox.x1
        ]
        if not free:
            text.remove()
            continue
        written.append(min(free, key=lambda box: box.count_overlaps(dots)))
        text.set_position(
            axes.transData.inverted().transform(written[-1].get_points().mean(axis=0))
        )
