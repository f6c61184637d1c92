"""Drawing a result and its edges."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from traverse._util.arrays import Array
from traverse.errors import requires_extra
from traverse.io.convert.sketch import Sketch
from traverse.io.convert.text import format_for_display
from traverse.io.picture import Picture, ignoring_missing_glyphs

with requires_extra("draw", "draw()"):
    import matplotlib  # noqa: F401  (first, so that the error names it if it is missing)
    import networkx
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import LineCollection
    from matplotlib.colors import Normalize, to_rgba
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.transforms import Bbox

_MAX_ARROWS = 1500
_ALWAYS_NAMED = 3
"""The names of this many best vertices may hide another vertex, if there is no other place."""
_BLUE, _GREY = "#3b6ea5", "#b8b8b8"
_PALETTE = [f"C{at}" for at in range(10) if at != 7]  # Matplotlib's eighth colour is grey
_SIDES = [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)]


def draw_picture(sketch: Sketch) -> Picture:
    total, names, _, pairs, *_ = sketch
    side = float(np.clip(3 + np.sqrt(len(names)) * 0.75, 4, 14))
    figure = Figure(figsize=(1.4 * side, side), dpi=110)
    axes = figure.add_axes((0.01, 0.04, 0.88, 0.95))
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.12, 1.12))
    axes.set_axis_off()
    if caption := _write_caption(sketch):
        figure.text(0.5, 0.02, caption, ha="center", color="0.4")
    if total:
        if sketch.places is None:
            places = _compute_layout(len(names), pairs)
        else:
            places = _project(sketch.places, axes)
        radii = _draw_vertices(axes, places, sketch)
        _draw_edges(axes, places, radii, pairs)
        with ignoring_missing_glyphs():  # saving warns, if it matters
            _draw_names(axes, places, radii, names)
    return Picture(figure)


def _write_caption(sketch: Sketch) -> str:
    total, drawn = sketch.total - sketch.unplaced, len(sketch.names)
    which = f"the {drawn} best" if sketch.is_scored else f"{drawn}"
    parts = [f"{which} of {total:,} vertices"] if total > drawn else []
    parts += [f"{sketch.unplaced:,} without coordinates left out"] if sketch.unplaced else []
    return "; ".join(parts) if total else "no results"


def _project(degrees: Array, axes: Any) -> Array:
    """Place longitudes and latitudes on a flat map, cut where the widest gap in longitude is."""
    x, y = degrees.T
    if abs(x).max() <= 180 and abs(y).max() <= 90:
        ordered = np.sort(x)
        west = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]
        x = (x - west) % 360 * np.cos(np.radians((y.max() + y.min()) / 2)).clip(0.2)
    places = np.column_stack((x - (x.max() + x.min()) / 2, y - (y.max() + y.min()) / 2))
    box = axes.bbox
    places[:, 1] *= (box.width / np.ptp(axes.get_xlim())) / (box.height / np.ptp(axes.get_ylim()))
    return places / (abs(places).max() or 1)  # type: ignore[no-any-return]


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


def _draw_vertices(axes: Any, places: Array, sketch: Sketch) -> Array:
    """Draw the vertices, and return the radius of each in points."""
    varies = bool(np.ptp(sketch.scores))
    radii: Array = 4 + 9 * _to_ranks(sketch.scores) ** 2 if varies else np.full(len(places), 7.0)
    radii *= 1 if sketch.places is None else 0.7
    title = sketch.color_key or ("score" if sketch.is_scored else "count")
    if sketch.colors is None:
        colors = _color_by_rank(axes, sketch.scores.tolist(), title)
    elif any(isinstance(each, str) for each in sketch.colors):
        colors = _color_by_category(axes, sketch.colors, title)
    else:
        colors = _color_by_rank(axes, sketch.colors, title)
    order = slice(None, None, -1)  # the best on top
    axes.scatter(
        *places[order].T, s=(2 * radii[order]) ** 2, c=colors[order], edgecolors="white", zorder=2
    )
    return radii


def _to_ranks(numbers: Array) -> Array:
    """Spread numbers evenly from 0 to 1, so that one large value does not take the whole scale."""
    different, ranks = np.unique(numbers, return_inverse=True)
    return ranks / max(len(different) - 1, 1)


def _color_by_rank(axes: Any, values: Sequence[Any], title: str) -> Array:
    numbers = np.array(values, np.float64)
    colors, is_known = np.tile(to_rgba(_GREY), (len(numbers), 1)), ~np.isnan(numbers)
    if len(different := np.unique(numbers[is_known])) < 2:
        colors[is_known] = to_rgba(_BLUE)
        return colors
    scale = ScalarMappable(Normalize(0, 1), "viridis_r")
    colors[is_known] = scale.to_rgba(_to_ranks(numbers[is_known]))
    bar = axes.figure.colorbar(scale, cax=axes.figure.add_axes((0.9, 0.3, 0.012, 0.4)))
    ticks = np.unique(np.linspace(0, len(different) - 1, 5).round().astype(int))
    labels = [f"{x:,.0f}" if 1000 <= abs(x) < 1e6 else f"{x:.3g}" for x in different[ticks]]
    bar.set_ticks(ticks / (len(different) - 1), labels=labels, size=8)
    bar.ax.set_title(title, size=9, loc="left", parse_math=False)
    return colors


def _color_by_category(axes: Any, values: Sequence[Any], title: str) -> Array:
    common = Counter(each for each in values if each is not None).most_common(len(_PALETTE))
    color_of = {value: color for (value, _), color in zip(common, _PALETTE, strict=False)}
    entries = [(format_for_display(value), color) for value, color in color_of.items()]
    entries += [("other", _GREY)] if any(each not in color_of for each in values) else []
    dots = [Line2D([], [], color=color, marker="o", linestyle="") for _, color in entries]
    legend = axes.figure.legend(
        dots, [" " + name for name, _ in entries], title=title, loc="upper right", fontsize=8
    )
    for text in (legend.get_title(), *legend.get_texts()):
        text.set_parse_math(False)
    return np.array([to_rgba(color_of.get(each, _GREY)) for each in values])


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
    """Place names, best first, where they cover no other name and hide no vertex."""
    pixels = radii * axes.figure.dpi / 72
    centres = axes.transData.transform(places)
    dots = [Bbox([at - radius, at + radius]) for at, radius in zip(centres, pixels, strict=True)]
    written: list[Any] = []
    backing = {"boxstyle": "round,pad=0.12", "color": "white", "alpha": 0.75}
    for rank, name in enumerate(names):
        place, centre, radius = places[rank], centres[rank], pixels[rank]
        text = axes.text(
            *place, name, size=9, ha="center", va="center", bbox=backing, parse_math=False
        )
        half = text.get_window_extent().size / 2 + 2
        spots = [centre + np.array(x) * (half + radius / np.hypot(*x)) for x in _SIDES]
        boxes = [Bbox([spot - half, spot + half]) for spot in spots]
        free = [
            b for b in boxes if not b.count_overlaps(written) and b.x0 > 0 and b.x1 < axes.bbox.x1
        ]
        clear = [box for box in free if not box.count_contains(centres)]
        if not (free := clear or (free if rank < _ALWAYS_NAMED else [])):
            text.remove()
            continue
        written.append(min(free, key=lambda box: box.count_overlaps(dots)))
        text.set_position(
            axes.transData.inverted().transform(written[-1].get_points().mean(axis=0))
        )
