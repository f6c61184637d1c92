"""What a picture of a result shows, as plain data."""

import math
from typing import Any, NamedTuple

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array
from traverse.datatypes.elements import VERTEX
from traverse.errors import NotFound, suggest_name
from traverse.io.convert.common_types import NUMBERS, nearest_float
from traverse.io.convert.frames import Frame, own_columns, property_columns
from traverse.io.convert.networks import ResultGraph
from traverse.io.convert.text import format_for_display, name_of


class SketchKeys(NamedTuple):
    """The properties that name, colour and place the vertices."""

    name: str | None = None
    color: str | None = None
    longitude: str | None = None
    latitude: str | None = None


class Sketch(NamedTuple):
    total: int
    """How many vertices the result has. The sketch may have only the best of them."""
    names: list[str]
    scores: Array
    pairs: list[tuple[int, int]]
    """The places in `names` that each edge joins."""
    is_scored: bool = False
    color_key: str | None = None
    colors: list[float | str | None] | None = None
    """Each vertex's number or text under `color_key`."""
    places: Array | None = None
    """Each vertex's longitude and latitude."""
    unplaced: int = 0
    """How many vertices are left out because they have no coordinates."""


def make_sketch(result: ResultGraph, keys: SketchKeys, most: int) -> Sketch:
    for key in filter(lambda each: each is not None, keys):
        validation.require_type(key, str, "draw")
    if not (total := len(result.vertices)):
        return Sketch(0, [], result.scores, [])
    order, places, unplaced = np.argsort(-result.scores, kind="stable"), None, 0
    if keys.longitude and keys.latitude:
        places = np.column_stack(
            [_read_numbers(result, x) for x in (keys.longitude, keys.latitude)]
        )
        order = order[np.isfinite(places).all(axis=1)[order]]
        if not len(order):
            raise NotFound(
                f"no vertex has numbers for both {keys.longitude!r} and {keys.latitude!r}"
            )
        places, unplaced = places[order[:most]], total - len(order)
    result = result._replace(
        vertices=result.vertices[order[:most]], scores=result.scores[order[:most]]
    )
    edges = result.edges()
    ends = (result.positions(edges[end]).tolist() for end in ("tail", "head"))
    pairs = sorted(set(zip(*ends, strict=True)))
    names, colors = _read_names_and_colors(result, keys)
    return Sketch(
        total, names, result.scores, pairs, result.is_scored, keys.color, colors, places, unplaced
    )


def _read_numbers(result: ResultGraph, key: str) -> Array:
    if (known := result.scope.view.known_keys()) is not None and key not in known:
        raise NotFound(f"no vertex drawn has the property {key!r}{suggest_name(key, known)}")
    values, present, _ = result.scope.view.values(VERTEX, key, result.vertices)
    if values.dtype == object:
        values = [nearest_float(each) if type(each) in NUMBERS else np.nan for each in values]
    numbers = np.full(len(result.vertices), np.nan)
    numbers[slice(None) if present is None else present] = values
    return numbers


def _read_names_and_colors(result: ResultGraph, keys: SketchKeys) -> tuple[list[str], Any]:
    count = len(result.vertices)
    own_values = own_columns(result.scope.view, VERTEX, result.vertices)
    held_values = property_columns(result.scope, VERTEX, result.vertices)
    for key in filter(None, (keys.name, keys.color)):
        if key not in (*held_values, *own_values):
            raise NotFound(
                f"no vertex drawn has the property {key!r}{suggest_name(key, held_values)}"
            )
    names, colors = [], []
    for own, held in zip(
        Frame(count, own_values).records(), Frame(count, held_values).records(), strict=True
    ):
        name = (own | held).get(keys.name, own["id"]) if keys.name else name_of(held, own["id"])
        names.append(format_for_display(name, 32))
        colors.append(_to_color_value((own | held).get(keys.color or "")))
    return names, colors if keys.color else None


def _to_color_value(value: Any) -> float | str | None:
    if type(value) in NUMBERS:
        return number if math.isfinite(number := nearest_float(value)) else None
    return None if value is None else format_for_display(value, 24)
