"""How much one edge from a person to an item counts: by its label, its weight and its age."""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from typing import Any, NamedTuple, cast

import numpy as np

from traverse._util import validation
from traverse._util.arrays import NO_ROWS, Array
from traverse._util.times import plain_time
from traverse._util.user_warnings import warn
from traverse.datatypes.adjacency import FanoutLimit
from traverse.datatypes.columns import ScalarArray
from traverse.datatypes.elements import EDGE, EdgeDirection
from traverse.engine.column import FLOAT, INT, NumberedEdges, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.expand import all_finite, weight_error
from traverse.errors import InvalidType, InvalidValue, UnknownNameWarning, suggest_name
from traverse.functions.comparing import FrozenDict
from traverse.functions.instants import since_epoch
from traverse.recommend.hops import filter_of
from traverse.steps.map.values import property_values

_FIELDS = ("neighbour", "weight", "edge", "label")
_MOST_HALVINGS = 500  # any more, and an old like would round to no like at all


def check_likes(likes: Any, model: str) -> str | tuple[str, ...] | FrozenDict:
    """Return one label, several, or a map from labels to factors, in a form that is hashable."""
    if isinstance(likes, str):
        return likes
    labels = tuple(likes) if isinstance(likes, Iterable) else ()
    if not labels or not all(isinstance(label, str) for label in labels):
        raise InvalidType(
            f"{model} takes edge labels: one, a list, or a dict of factors, not {likes!r:.80}"
        )
    if not isinstance(likes, Mapping):
        return tuple(dict.fromkeys(labels))
    factors = {x: validation.require_number(likes[x], f"the factor of {x!r}") for x in labels}
    if max(factors.values()) <= 0:
        raise InvalidValue(f"{model} needs a label whose factor is above 0, to count as a like")
    return FrozenDict(factors)


def factors_of(likes: Any) -> Mapping[str, float]:
    if isinstance(likes, Mapping):
        return likes
    return {likes: 1.0} if isinstance(likes, str) else dict.fromkeys(likes or (), 1.0)


def check_half_life(half_life: Any, time: Any, model: str) -> float | None:
    """Return the half-life as a number, in seconds if it was a `timedelta`."""
    validation.require_type(time, str, model)
    if half_life is None:
        return None
    if isinstance(half_life, (timedelta, np.timedelta64)):
        half_life = cast(timedelta, plain_time(half_life)).total_seconds()
    if not (number := validation.require_number(half_life, "half_life", 0)):
        raise InvalidValue("half_life must be more than 0")
    return number


class Interactions(NamedTuple):
    """Edges, as the row of the vertex that each was read from, its far end, and its strength."""

    rows: Array
    far: Array
    strengths: Array
    edges: Array


class InteractionRule(NamedTuple):
    """The arguments of a model that say how much an edge counts. A dislike counts below zero."""

    likes: Any
    weighted: bool = False
    min_weight: float | None = None
    dislike_below: float | None = None
    cap: FanoutLimit | None = None

    def read(
        self, vertices: Array, direction: EdgeDirection, scope: ExecutionScope
    ) -> Interactions:
        """Return the edges of `vertices` that count for anything, in order of row."""
        factors, view = factors_of(self.likes), scope.view
        names = view.label_names(
            EDGE, np.arange(max(view.label_codes(EDGE, factors), default=-1) + 1)
        )
        by_code = np.array([factors.get(name, 0.0) for name in names.tolist()])
        selection = view.selection(direction, tuple(factors), _FIELDS)
        found = [Interactions(NO_ROWS, NO_ROWS, np.empty(0), NO_ROWS)]
        lists = view.adjacency.lists(vertices, selection, self.cap) if len(vertices) else ()
        for part, counts, (far, weights, edges, labels) in lists:
            scope.check_limits("recommend()")
            with np.errstate(invalid="ignore"):
                strengths = self._compute_strengths(by_code.take(labels), weights)
            is_kept = strengths != 0
            if edge_filter := filter_of(scope):
                is_kept &= edge_filter.passes(NumberedEdges(edges, view), scope)
            rows = np.arange(part.start, part.stop).repeat(counts)
            found.append(Interactions(*(each[is_kept] for each in (rows, far, strengths, edges))))
        whole = Interactions(*map(np.concatenate, zip(*found, strict=True)))
        if len(whole.rows) and not all_finite(whole.strengths):
            raise weight_error(view.edges(whole.edges), "recommend()", scope)
        return whole

    def _compute_strengths(self, factors: Array, weights: Array) -> Array:
        amounts = weights if self.weighted else np.ones(len(weights))
        if self.min_weight is not None:
            amounts = np.where((factors > 0) & (weights < self.min_weight), 0.0, amounts)
        if self.dislike_below is not None:
            below = weights - self.dislike_below if self.weighted else -1.0
            amounts = np.where((factors > 0) & (weights < self.dislike_below), below, amounts)
        return np.asarray(factors * amounts)


def decay(edges: Array, groups: Array, half_life: float, key: str, scope: ExecutionScope) -> Array:
    """Return 1 for the newest edge of each group, and half as much for each half-life before it.

    An edge without a time counts as new, so that a like counts at once.
    """
    factors = np.ones(len(edges))
    if not len(edges):
        return factors
    if (known := scope.view.known_keys()) is not None and key not in known:
        hint = suggest_name(key, known)
        warn(
            f"half_life reads the property {key!r}, which no edge has, so every edge counts as "
            f"new; name another as `time`{hint}",
            UnknownNameWarning,
        )
    column = NumberedEdges(edges, scope.view)
    values, present = property_values(column, key, "half_life", scope)
    if len(values):
        rows = np.arange(len(edges)) if present is None else present.nonzero()[0]
        times, groups = _to_numbers(values, scope), groups[rows]
        if not all_finite(times):
            (edge,) = column.take(rows[~np.isfinite(times)][:1]).items(scope)
            raise InvalidValue(
                f"half_life needs a number or a date, but {key!r} of {edge!r} is {edge[key]!r:.80}"
            )
        newest = np.full(groups.max() + 1, -np.inf)
        np.maximum.at(newest, groups, times)
        factors[rows] = np.exp2(((times - newest[groups]) / half_life).clip(-_MOST_HALVINGS))
    return factors


def _to_numbers(values: ValueColumn, scope: ExecutionScope) -> Array:
    """Return dates as seconds since 1970, and NaN for what is neither a date nor a number."""
    if values.kind in (INT, FLOAT):
        return values.data.astype(np.float64)
    if isinstance(stored := values.encoded, ScalarArray):  # its integers are linear in time
        ends = stored.take(np.array([stored.raw.argmin(), stored.raw.argmax()]))
        return np.interp(stored.raw, ends.raw, list(map(_to_number, ends.tolist())))
    return np.fromiter(map(_to_number, values.items(scope)), np.float64, len(values))


def _to_number(value: Any) -> float:
    if isinstance(value, date):
        return since_epoch(value).total_seconds()
    try:
        return validation.require_number(value, "a time")
    except InvalidValue:
        return np.nan
