"""What a picture of a result shows, as plain data."""

from typing import NamedTuple

import numpy as np

from traverse._util.arrays import Array
from traverse.errors import NotFound, suggest_name
from traverse.io.convert.frames import Frame, own_columns, property_columns
from traverse.io.convert.networks import ResultGraph
from traverse.io.convert.text import format_for_display
from traverse.store.format.catalog import VERTEX

_NAMING_KEYS = ("name", "title", "label", "code")


class Sketch(NamedTuple):
    total: int
    """How many vertices the result has. The sketch may have only the best of them."""
    names: list[str]
    scores: Array
    pairs: list[tuple[int, int]]
    """The places in `names` that each edge joins."""


def make_sketch(result: ResultGraph, key: str | None, most: int) -> Sketch:
    total, best = len(result.vertices), np.argsort(-result.scores, kind="stable")[:most]
    result = result._replace(vertices=result.vertices[best], scores=result.scores[best])
    if not total:
        return Sketch(0, [], result.scores, [])
    edges = result.edges()
    ends = (result.positions(edges[end]).tolist() for end in ("tail", "head"))
    pairs = sorted(set(zip(*ends, strict=True)))
    return Sketch(total, _read_names(result, key), result.scores, pairs)


def _read_names(result: ResultGraph, key: str | None) -> list[str]:
    view, vertices = result.scope.view, result.vertices
    held = property_columns(result.scope, VERTEX, vertices)
    if key is not None and key not in (*held, "id"):
        raise NotFound(f"no vertex drawn has the property {key!r}{suggest_name(key, held)}")
    keys = _NAMING_KEYS if key is None else (key,)
    ids = own_columns(view, VERTEX, vertices)["id"].values.tolist()
    pairs = zip(Frame(len(ids), held).records(), ids, strict=True)
    return [format_for_display(next((x[k] for k in keys if k in x), own), 32) for x, own in pairs]
