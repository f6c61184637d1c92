"""Drawing a result and its edges."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array
from traverse._util.files import atomic_file
from traverse.errors import InvalidValue, NotFound, requires_extra, suggestion
from traverse.io.convert.frames import Frame, own_columns, property_columns
from traverse.io.convert.networks import ResultGraph
from traverse.io.convert.text import format_for_display
from traverse.store.format.catalog import VERTEX

with requires_extra("draw", "draw()"):
    import matplotlib
    import networkx
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.transforms import Bbox

_NAMING_KEYS = ("name", "title", "label", "code")
_MOST_ARROWS = 1500
_SIDES = [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)]
_SVG_SETTINGS: dict[Any, str] = {"svg.fonttype": "none", "svg.hashsalt": "traverse"}
_changing_settings = threading.Lock()


class Picture:
    """A drawing, which Jupyter shows. `figure` is Matplotlib's, for changes before `save`."""

    def __init__(self, figure: Any) -> None:
        self.figure = figure

    def save(self, path: str | Path) -> None:
        """Write a PNG or SVG file, as the suffix says."""
        content = self._encoded(picture_format(path := validation.require_path(path, "save")))
        with atomic_file(path) as file:
            file.write(content)

    def _encoded(self, format: str) -> bytes:
        with _svg_settings() if format == "svg" else nullcontext():
            undated = {"Date": None} if format == "svg" else {"Software": None}
            self.figure.savefig(buffer := io.BytesIO(), format=format, metadata=undated)
        return buffer.getvalue()

    def _repr_svg_(self) -> str:
        return self._encoded("svg").decode()


@contextmanager
def _ignoring_missing_glyphs() -> Iterator[None]:
    """Warning filters are process-wide, and overlapping threads would restore the wrong ones."""
    with _changing_settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


@contextmanager
def _svg_settings() -> Iterator[None]:
    """Have the viewer's fonts draw the text. `rc_context` would undo other threads' settings."""
    with _ignoring_missing_glyphs():
        before = {name: matplotlib.rcParams[name] for name in _SVG_SETTINGS}
        matplotlib.rcParams.update(_SVG_SETTINGS)
        try:
            yield
        finally:
            matplotlib.rcParams.update(before)


def picture_format(path: Path) -> str:
    if path.suffix.lower() not in (".png", ".svg"):
        raise InvalidValue(f"a picture's name ends in .png or .svg, unlike {path.name!r}")
    return path.suffix.lower()[1:]


def drawn(extract: ResultGraph, key: str | None, most: int) -> Picture:
    total, best = len(extract.vertices), np.argsort(-extract.scores, kind="stable")[:most]
    extract = extract._replace(vertices=extract.vertices[best], scores=extract.scores[best])
    side = float(np.clip(3 + np.sqrt(len(best)) * 0.75, 4, 14))
    figure = Figure(figsize=(1.4 * side, side), dpi=110)
    axes = figure.add_axes((0.01, 0.04, 0.88, 0.95))
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.12, 1.12))
    axes.set_axis_off()
    if total > most or not total:
        caption = f"the {most} best of {total:,} vertices" if total else "no results"
        figure.text(0.5, 0.02, caption, ha="center", color="0.4")
    if total:
        edges = extract.edges()
        ends = (extract.positions(edges[end]).tolist() for end in ("tail", "head"))
        pairs = sorted(set(zip(*ends, strict=True)))
        places = _laid_out(len(best), pairs)
        radii = _draw_vertices(axes, places, extract.scores)
        _draw_edges(axes, places, radii, pairs)
        with _ignoring_missing_glyphs():  # saving warns, if it matters
            _draw_names(axes, places, radii, _names(extract, key))
    return Picture(figure)


def _laid_out(count: int, pairs: list[tuple[int, int]]) -> Array:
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
    """Return each one's radius, in points."""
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
    if len(pairs) > _MOST_ARROWS:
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


def _names(extract: ResultGraph, key: str | None) -> list[str]:
    view, vertices = extract.scope.view, extract.vertices
    held = property_columns(view, VERTEX, vertices)
    if key is not None and key not in (*held, "id"):
        raise NotFound(f"no vertex drawn has the property {key!r}{suggestion(key, held)}")
    keys = _NAMING_KEYS if key is None else (key,)
    ids = own_columns(view, VERTEX, vertices)["id"].values.tolist()
    pairs = zip(Frame(len(ids), held).records(), ids, strict=True)
    return [format_for_display(next((x[k] for k in keys if k in x), own), 32) for x, own in pairs]


def _draw_names(axes: Any, places: Array, radii: Array, names: list[str]) -> None:
    """Best first, each name takes the side of its vertex where it covers least, and no name."""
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
