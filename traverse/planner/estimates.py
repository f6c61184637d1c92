"""How many rows each step of a plan gives, by the statistics. No result depends on these.

To give a new step an estimate, register a function with `estimate_step`. Without one, a filter
keeps half of its rows, a reducer gives one row, and any other step gives a row for each that came.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import singledispatch
from heapq import nlargest
from types import MappingProxyType
from typing import Any, NamedTuple

from traverse.datatypes.elements import BOTH, EDGE, IN, OUT, VERTEX
from traverse.engine.step import FilterStep, NestedSteps, Step
from traverse.functions.metering import check_limits
from traverse.planner.selectivity import (
    DEFAULT_DISTINCT,
    DEFAULT_SELECTIVITY,
    clamp,
    estimate_selectivity,
)
from traverse.predicates import comparisons, parts
from traverse.steps.barrier.bulking import BulkBarrier, Drain, OneAtATime, Unbulk
from traverse.steps.barrier.collecting import CollectingBarrier
from traverse.steps.barrier.diversity import Diversify
from traverse.steps.barrier.ordering import Sort, SortLocal, Top
from traverse.steps.barrier.reducers import Reducer
from traverse.steps.barrier.stage import Stage
from traverse.steps.branch.local import FlatMap, Local, TraversalMap
from traverse.steps.branch.match import Match, MatchEnd, MatchStart, solving_order
from traverse.steps.branch.repeat import Repeat
from traverse.steps.branch.union import Branch, Union
from traverse.steps.filter.conditions import (
    Connective,
    Discard,
    DiscardPlaceholder,
    Identity,
    Is,
    TraversalFilter,
)
from traverse.steps.filter.dedup import Dedup, Distinct
from traverse.steps.filter.has import FilterCount, Has, HasId, HasLabel, list_labels
from traverse.steps.filter.range import Range, SkipFinished, Tail
from traverse.steps.filter.sampling import Coin, Sample, TimeLimit
from traverse.steps.filter.visit_once import VisitedSetStep, VisitOnce
from traverse.steps.filter.where import Where
from traverse.steps.join.paths import PathJoin
from traverse.steps.join.semi_join import Narrow, NarrowedScan
from traverse.steps.join.values import ValueJoin
from traverse.steps.map.hops import (
    BulkByDegree,
    DegreeDiscount,
    EdgeVertices,
    Hop,
    IncidentEdges,
    MergingHop,
    Weighted,
)
from traverse.steps.map.path import PathFilter
from traverse.steps.map.select import As, Select
from traverse.steps.map.values import ByKey, ElementIds, ElementLabels, PropertyValues
from traverse.steps.side_effect.base import SideEffectStep, TraversalSideEffect
from traverse.steps.source.elements import (
    IndexLookup,
    Inject,
    InjectSource,
    Lookup,
    MidTraversalScan,
    Scan,
    SeedSource,
)
from traverse.steps.spatial import WithoutQuadtrees
from traverse.steps.whole_graph.base import WholeGraphStep
from traverse.steps.write.elements import Drop, SetProperty
from traverse.store import ANY_LABEL, KeyStatistics, Statistics

Shares = Mapping[str, float]
"""The fraction of some elements that has each label."""

_NOTHING: Mapping[Any, Any] = MappingProxyType({})
_KINDS = {"vertices": VERTEX, "edges": EDGE}
_MOST_SAMPLED_LABELS = 32
_GUESSED_TURNS, _MOST_TURNS = 3, 16


class Estimate(NamedTuple):
    """What is expected of the rows at one place in a plan."""

    rows: float = 1.0
    """Merged traversers share a row. This is always finite, and never negative."""
    kind: int | None = None
    """`VERTEX` or `EDGE`. `None` is other values, or ones of which nothing is known."""
    labels: Shares | None = None
    """`None` is not known, as after `V(id)`. The elements are then taken to suit the next step."""
    variables: Mapping[str, Estimate] = _NOTHING
    """The estimate at each `as_` label."""
    distinct: float | None = None
    """A bound on the number of different values, if one is known besides the labels' counts."""
    ends: Mapping[str, Shares] = _NOTHING
    """For edges that a step followed, the labels at their "tail", "head" and "other" ends."""
    indexed_key: str | None = None
    """An index has applied the tests of this key, so a `has` for it drops no more rows."""
    joined_label: str | None = None
    """A join has compared the values with this step label, so a `where` drops no more rows."""

    def times(self, factor: float) -> Estimate:
        return self._replace(rows=clamp(self.rows * factor))

    def at_most(self, rows: float) -> Estimate:
        return self._replace(rows=min(self.rows, clamp(rows)))

    def moved(
        self, factor: float = 1.0, kind: int | None = None, labels: Shares | None = None
    ) -> Estimate:
        """Return the estimate after each row has gone on to `factor` new values."""
        return Estimate(clamp(self.rows * factor), kind, labels, self.variables)


def estimate_plan(
    steps: Sequence[Step], statistics: Statistics, start: Estimate | None = None
) -> list[Estimate]:
    """Return an estimate of each step's output. `start` is the input of the first step.

    For a child traversal that runs for each row alone, start with one row.
    """
    estimates, current = [], start or Estimate()
    for step in steps:
        check_limits()
        current = estimate_step(step, current, statistics)
        estimates.append(current := current._replace(rows=clamp(current.rows)))
    return estimates


def estimate_child(child: NestedSteps, given: Estimate, statistics: Statistics) -> Estimate:
    """Estimate the results of a child traversal for one of the rows of `given`."""
    return _estimate_last(child.steps, given._replace(rows=1.0), statistics)


def _estimate_last(steps: Sequence[Step], start: Estimate, statistics: Statistics) -> Estimate:
    return [start, *estimate_plan(steps, statistics, start)][-1]


@singledispatch
def estimate_step(step: Step, given: Estimate, statistics: Statistics) -> Estimate:
    """Estimate a step's output from its input."""
    if step.reduces or isinstance(step, Reducer):
        return Estimate()
    return given.times(DEFAULT_SELECTIVITY) if isinstance(step, FilterStep) else given.moved()


def _keep(step: Step, given: Estimate, statistics: Statistics) -> Estimate:
    return Estimate() if step.reduces else given


for _kind in (
    *(Identity, DiscardPlaceholder, WithoutQuadtrees, SkipFinished, TimeLimit, Weighted),
    *(Narrow, OneAtATime, Unbulk, CollectingBarrier, Drain, SortLocal, DegreeDiscount, SetProperty),
    *(SideEffectStep, TraversalSideEffect, WholeGraphStep),
):
    estimate_step.register(_kind, _keep)


# Labels and keys


def _to_shares(weights: Mapping[str, float]) -> Shares:
    total = sum(map(clamp, weights.values()))
    return {label: clamp(each) / total for label, each in weights.items() if clamp(each)}


def _commonest(weights: Mapping[str, float]) -> Shares:
    """Let the commonest labels stand for all, so that few samples are taken."""
    shares = _to_shares(weights)
    if len(shares) <= _MOST_SAMPLED_LABELS:
        return shares
    return _to_shares({x: shares[x] for x in nlargest(_MOST_SAMPLED_LABELS, shares, shares.get)})  # type: ignore[arg-type]


def _mix(parts: Iterable[tuple[float, Shares]]) -> Shares:
    weights: dict[str, float] = defaultdict(float)
    for weight, shares in parts:
        for label, share in shares.items():
            weights[label] += weight * share
    return _to_shares(weights)


def _count_label(kind: int, label: str, statistics: Statistics) -> float:
    counts = statistics.label_counts(kind)
    return clamp(sum(counts.values()) if label == ANY_LABEL else counts.get(label, 0))


def _shares_of(estimate: Estimate, statistics: Statistics) -> Shares:
    if estimate.labels is not None or estimate.kind is None:
        return estimate.labels or {}
    return _to_shares(statistics.label_counts(estimate.kind))


def count_distinct(estimate: Estimate, statistics: Statistics) -> float:
    """Return how many different values some rows can have."""
    domain = estimate.distinct
    if (kind := estimate.kind) is not None:
        shares = _shares_of(estimate, statistics).items()
        counts = ((share, _count_label(kind, label, statistics)) for label, share in shares)
        different = sum(min(estimate.rows * share, count) for share, count in counts)
        return min(different, estimate.rows if domain is None else domain)
    return estimate.rows if domain is None else min(estimate.rows, clamp(domain))


def estimate_equality(left: Estimate, right: Estimate, statistics: Statistics) -> float:
    """Return the chance that a value of `left` equals one of `right`."""
    if (kind := right.kind if left.kind is None else left.kind) is None:
        known = [each.distinct for each in (left, right) if each.distinct is not None]
        return 1 / max(1.0, clamp(max(known, default=DEFAULT_DISTINCT)))
    own = left.labels or right.labels or _to_shares(statistics.label_counts(kind))
    other = right.labels or own
    if ANY_LABEL in own or ANY_LABEL in other:
        own = other = {ANY_LABEL: 1.0}
    return sum(
        share * other.get(label, 0) / max(_count_label(kind, label, statistics), 1.0)
        for label, share in own.items()
    )


def _read_key(
    key: str, given: Estimate, statistics: Statistics
) -> list[tuple[str, float, KeyStatistics]]:
    """Return some labels, each with its share of the rows and its statistics for a key."""
    if (kind := given.kind) is None:
        return [(ANY_LABEL, 1.0, KeyStatistics())]
    found = []
    for label, share in _commonest(_shares_of(given, statistics)).items():
        own = statistics.key(kind, label, key)
        found.append((label, share, KeyStatistics(clamp(own.share, 1.0), clamp(own.distinct))))
    if given.labels is None and (total := sum(share for _, share, x in found if x.share)):
        return [(label, share / total, own) for label, share, own in found if own.share]
    return found


def _filter_by_label(given: Estimate, passing: Mapping[str, float]) -> Estimate:
    """`passing` is the fraction of all the rows that has each label and passes."""
    labels = None if given.kind is None else _to_shares(passing)
    return given.times(clamp(sum(passing.values()), 1.0))._replace(labels=labels)


# Sources


def _all_elements(kind: int, statistics: Statistics) -> Estimate:
    counts = statistics.label_counts(kind)
    return Estimate(clamp(sum(map(clamp, counts.values()))), kind, _to_shares(counts))


@estimate_step.register
def _scan(step: Scan, given: Estimate, statistics: Statistics) -> Estimate:
    return _all_elements(_KINDS[step.of], statistics)


@estimate_step.register
def _narrowed_scan(step: NarrowedScan, given: Estimate, statistics: Statistics) -> Estimate:
    return _all_elements(VERTEX, statistics)  # whether it narrows is decided when it runs


@estimate_step.register
def _lookup(step: Lookup | SeedSource, given: Estimate, statistics: Statistics) -> Estimate:
    return Estimate(len(step.ids), _KINDS[step.of] if isinstance(step, Lookup) else VERTEX)


@estimate_step.register
def _index_lookup(step: IndexLookup, given: Estimate, statistics: Statistics) -> Estimate:
    everything = _all_elements(_KINDS[step.of], statistics)
    found = (
        _has(Has(key, predicate), everything, statistics)._replace(indexed_key=key)
        for key, predicate in ((step.key, step.predicate), *step.alternatives)
    )
    return min(found, key=lambda each: each.rows)


@estimate_step.register
def _inject(step: InjectSource | Inject, given: Estimate, statistics: Statistics) -> Estimate:
    return Estimate(len(step.values) + (given.rows if isinstance(step, Inject) else 0))


@estimate_step.register
def _jump(step: MidTraversalScan, given: Estimate, statistics: Statistics) -> Estimate:
    found = estimate_child(step.target, Estimate(), statistics)
    return given.moved(found.rows, found.kind, found.labels)._replace(distinct=found.rows)


# Hops


def _edge_counts(labels: Iterable[str] | None, statistics: Statistics) -> dict[str, float]:
    """Return some edge labels, each with the factor by which it also stands for others."""
    counts = statistics.label_counts(EDGE)
    if labels is not None:
        counts = {label: counts.get(label, counts.get(ANY_LABEL, 0)) for label in labels}
    total = sum(map(clamp, counts.values()))
    return {x: share * total / clamp(counts[x]) for x, share in _commonest(counts).items()}


def _end_labels(edge_labels: Shares, sides: Iterable[int], statistics: Statistics) -> Shares:
    """Return the labels at the tails (`OUT`) or heads (`IN`) of edges."""
    parts = []
    for edge_label, share in _commonest(edge_labels).items():
        counts = statistics.edge_counts(edge_label).items()
        parts.append((share, _mix((clamp(n), {x[at]: 1}) for x, n in counts for at in sides)))
    return _mix(parts)


@estimate_step.register
def _edges(step: IncidentEdges, given: Estimate, statistics: Statistics) -> Estimate:
    factors = _edge_counts(step.labels, statistics)
    sides = (OUT, IN) if step.direction == BOTH else (step.direction,)
    shares = given.labels if given.kind == VERTEX else None
    if shares is None or ANY_LABEL in shares:
        counts = {label: _count_label(EDGE, label, statistics) or 1.0 for label in factors}
        suitable = _end_labels(counts, sides, statistics)
        shares = {label: _count_label(VERTEX, label, statistics) for label in suitable}
    labels: dict[str, float] = defaultdict(float)
    ends: dict[str, dict[str, float]] = {x: defaultdict(float) for x in ("tail", "head", "other")}
    for label, share in _commonest(shares).items():
        for edge_label, factor in factors.items():
            for side in sides:
                for far, degree in statistics.degrees(label, side, edge_label).items():
                    weight = share * factor * clamp(degree)
                    labels[edge_label] += weight
                    ends["tail"][label if side == OUT else far] += weight
                    ends["head"][far if side == OUT else label] += weight
                    ends["other"][far] += weight
    edges = given.moved(sum(labels.values()), EDGE, _to_shares(labels))
    return edges._replace(ends={end: _to_shares(each) for end, each in ends.items()})


@estimate_step.register
def _edge_ends(step: EdgeVertices, given: Estimate, statistics: Statistics) -> Estimate:
    labels = given.ends.get(step.end)
    if labels is None and given.kind == EDGE and given.labels is not None:
        sides = {"tail": (OUT,), "head": (IN,)}.get(step.end, (OUT, IN))
        labels = _end_labels(given.labels, sides, statistics)
    return given.moved(2 if step.end == "both" else 1, VERTEX, labels)


@estimate_step.register
def _hop(step: Hop, given: Estimate, statistics: Statistics) -> Estimate:
    steps = IncidentEdges(step.direction, step.labels), *step.filters, EdgeVertices("other")
    after = _estimate_last(steps, given, statistics)
    return after if step.least is None else after.times(DEFAULT_SELECTIVITY)


@estimate_step.register
def _merging_hop(step: MergingHop, given: Estimate, statistics: Statistics) -> Estimate:
    return _distinct(Distinct(), _hop(step.hop, given, statistics), statistics)


@estimate_step.register
def _degree(step: BulkByDegree, given: Estimate, statistics: Statistics) -> Estimate:
    edges = _edges(IncidentEdges(step.direction, step.labels), given, statistics)
    return given.at_most(edges.rows)


# Filters


@estimate_step.register
def _has(step: Has, given: Estimate, statistics: Statistics) -> Estimate:
    if step.key == given.indexed_key and not step.negated:
        return given
    passing = {}
    for label, share, own in _read_key(step.key, given, statistics):
        chance = own.share
        if step.predicate is not None:
            chance *= estimate_selectivity(step.predicate, own.distinct)
        passing[label] = share * (1 - chance if step.negated else chance)
    return _filter_by_label(given, passing)


@estimate_step.register
def _filter_count(step: FilterCount, given: Estimate, statistics: Statistics) -> Estimate:
    return _has(step.test, given, statistics).at_most(1)


@estimate_step.register
def _has_label(step: HasLabel, given: Estimate, statistics: Statistics) -> Estimate:
    name, operands = parts(step.predicate)
    is_negated = name == "not_"
    if (listed := list_labels(operands[0] if is_negated else step.predicate)) is None:
        return given.times(DEFAULT_SELECTIVITY)
    wanted, shares = set(listed), _shares_of(given, statistics)
    if given.kind is None or ANY_LABEL in shares:
        return given.times(DEFAULT_SELECTIVITY)
    passing = {x: share for x, share in shares.items() if (x in wanted) != is_negated}
    return _filter_by_label(given, _to_shares(passing) if given.labels is None else passing)


@estimate_step.register
def _has_id(step: HasId, given: Estimate, statistics: Statistics) -> Estimate:
    distinct = DEFAULT_DISTINCT
    if given.kind is not None:  # the ids are taken to be among these labels
        labels = _shares_of(given, statistics)
        distinct = sum(_count_label(given.kind, label, statistics) for label in labels)
    after = given.times(estimate_selectivity(step.predicate, distinct))
    name, ids = parts(step.predicate)
    return after._replace(distinct=len(ids)) if name in ("eq", "within") else after


@estimate_step.register
def _is(step: Is, given: Estimate, statistics: Statistics) -> Estimate:
    return given.times(estimate_selectivity(step.predicate, given.distinct or DEFAULT_DISTINCT))


@estimate_step.register
def _where(step: Where, given: Estimate, statistics: Statistics) -> Estimate:
    label, *_ = parts(next(comparisons(step.predicate)))[1] or [None]
    if not isinstance(label, str) or label not in given.variables:  # a side effect, or a map's key
        return given.times(DEFAULT_SELECTIVITY)
    if given.joined_label is not None and given.joined_label in step.labels_read():
        return given._replace(joined_label=None)
    left = given if step.start is None else given.variables.get(step.start, Estimate())
    sides = [left, given.variables[label]]
    if step.by:
        by = step.by[0], step.by[1 % len(step.by)]
        sides = [estimate_child(*each, statistics) for each in zip(by, sides, strict=True)]
    chance = estimate_equality(sides[0], sides[1], statistics)
    return given.times(estimate_selectivity(step.predicate, 1 / max(chance, 1e-30)))


def _chance_of_result(child: NestedSteps, given: Estimate, statistics: Statistics) -> float:
    return min(estimate_child(child, given, statistics).rows, 1.0)


@estimate_step.register
def _child_filter(step: TraversalFilter, given: Estimate, statistics: Statistics) -> Estimate:
    chance = _chance_of_result(step.child, given, statistics)
    # A mean of one result or more does not say that every row has one.
    return given.times(max(1 - chance, 0.1) if step.negated else chance)


@estimate_step.register
def _connective(step: Connective, given: Estimate, statistics: Statistics) -> Estimate:
    product = 1.0
    for test in step.tests:
        chance = _chance_of_result(test, given, statistics)
        product *= chance if step.needs_all else 1 - chance
    return given.times(product if step.needs_all else 1 - product)


@estimate_step.register
def _by_chance(
    step: Coin | PathFilter | Discard | Drop, given: Estimate, statistics: Statistics
) -> Estimate:
    if isinstance(step, PathFilter):
        return given.times(0.1 if step.cyclic else 0.9)
    return given.times(step.probability if isinstance(step, Coin) else 0)


# Values and step labels


@estimate_step.register
def _values(step: PropertyValues | ByKey, given: Estimate, statistics: Statistics) -> Estimate:
    if (keys := (step.key,) if isinstance(step, ByKey) else step.keys) is None:
        return given.moved()
    found = [x for key in keys[:_MOST_SAMPLED_LABELS] for x in _read_key(key, given, statistics)]
    after = given.moved(sum(share * own.share for _, share, own in found))
    return after._replace(distinct=sum(own.distinct for _, _, own in found))


@estimate_step.register
def _name(step: ElementIds | ElementLabels, given: Estimate, statistics: Statistics) -> Estimate:
    if given.kind is None:
        return given.moved()
    labels = _shares_of(given, statistics)
    ids = sum(_count_label(given.kind, label, statistics) for label in labels)
    return given.moved()._replace(distinct=ids if isinstance(step, ElementIds) else len(labels))


@estimate_step.register
def _as(step: As, given: Estimate, statistics: Statistics) -> Estimate:
    own = given._replace(variables=_NOTHING, indexed_key=None)
    return given._replace(variables={**given.variables, **dict.fromkeys(step.labels, own)})


def _go_to(label: str, given: Estimate, statistics: Statistics) -> Estimate:
    if (own := given.variables.get(label)) is None:
        return given.moved()
    distinct = count_distinct(own, statistics)
    return own._replace(rows=given.rows, variables=given.variables, distinct=distinct)


@estimate_step.register
def _select(step: Select, given: Estimate, statistics: Statistics) -> Estimate:
    if len(step.labels) != 1:
        return given.moved()
    after = _go_to(step.labels[0], given, statistics)
    return _map(TraversalMap(step.by[0]), after, statistics) if step.by else after


@estimate_step.register
def _match_start(step: MatchStart, given: Estimate, statistics: Statistics) -> Estimate:
    return _go_to(step.label, given, statistics)


@estimate_step.register
def _match_end(step: MatchEnd, given: Estimate, statistics: Statistics) -> Estimate:
    if (bound := given.variables.get(step.label)) is not None:
        return given.times(estimate_equality(given, bound, statistics))
    return _as(As((step.label,)), given, statistics)


@estimate_step.register
def _path_join(step: PathJoin, given: Estimate, statistics: Statistics) -> Estimate:
    steps = [*(each for leg in step.legs for each in leg.forward.steps), step.check]
    return _estimate_last(steps, given, statistics).at_most(given.rows)


def order_patterns(step: Match, given: Estimate) -> tuple[Estimate, list[NestedSteps]]:
    """Return the input of a `match` step's first pattern, and its patterns in running order."""
    if step.start and all(shape.needs.isdisjoint(given.variables) for shape in step.shapes):
        given = _as(As((step.start,)), given, Statistics())
    order = solving_order(step.shapes, frozenset(given.variables))
    order += [at for at in range(len(step.patterns)) if at not in order]
    return given, [step.patterns[at] for at in order]


@estimate_step.register
def _match(step: Match, given: Estimate, statistics: Statistics) -> Estimate:
    start, patterns = order_patterns(step, given)
    after = _estimate_last([x for each in patterns for x in each.steps], start, statistics)
    return after.moved() if step.start else after


@estimate_step.register
def _value_join(step: ValueJoin, given: Estimate, statistics: Statistics) -> Estimate:
    pairs = _jump(MidTraversalScan(step.target), given, statistics)
    left = estimate_child(step.by_label, _go_to(step.label, given, statistics), statistics)
    right = estimate_child(step.by_target, pairs, statistics)
    return pairs.times(estimate_equality(left, right, statistics))._replace(joined_label=step.label)


# Merges and limits


@estimate_step.register
def _distinct(step: Distinct, given: Estimate, statistics: Statistics) -> Estimate:
    return given.at_most(count_distinct(given, statistics))


@estimate_step.register
def _visited_set(step: VisitedSetStep, given: Estimate, statistics: Statistics) -> Estimate:
    moved = _estimate_last(step.between.steps, given, statistics)
    return _distinct(Distinct(), moved, statistics) if isinstance(step, VisitOnce) else moved


def _count_combinations(values: Iterable[Estimate], statistics: Statistics) -> float:
    product = 1.0
    for each in values:
        product = clamp(product * max(count_distinct(each, statistics), 1.0))
    return product


@estimate_step.register
def _dedup(step: Dedup, given: Estimate, statistics: Statistics) -> Estimate:
    values = [_go_to(label, given, statistics) for label in step.labels] or [given]
    if step.by:
        values = [_map(TraversalMap(step.by[0]), each, statistics) for each in values]
    return given.at_most(_count_combinations(values, statistics))


@estimate_step.register
def _merge(step: BulkBarrier, given: Estimate, statistics: Statistics) -> Estimate:
    kept = (_go_to(x, given, statistics) for x in sorted(step.labels) if x in given.variables)
    return given.at_most(_count_combinations([given, *kept], statistics))


@estimate_step.register
def _top(step: Top, given: Estimate, statistics: Statistics) -> Estimate:
    after = _distinct(Distinct(), given, statistics)
    return after if step.count is None else after.at_most(step.count)


@estimate_step.register
def _sort(step: Sort, given: Estimate, statistics: Statistics) -> Estimate:
    return given if step.first is None else given.at_most(step.first)


@estimate_step.register
def _range(step: Range, given: Estimate, statistics: Statistics) -> Estimate:
    after = given if step.stop is None else given.at_most(step.stop)
    return after._replace(rows=clamp(after.rows - clamp(step.start)))


@estimate_step.register
def _some(step: Tail | Sample | Diversify, given: Estimate, statistics: Statistics) -> Estimate:
    return given.at_most(step.count)


@estimate_step.register
def _stage(step: Stage, given: Estimate, statistics: Statistics) -> Estimate:
    """What a model or an index finds is not known. Guess a tenth of the vertices."""
    count = getattr(step, "count", None)
    return Estimate(max(_all_elements(VERTEX, statistics).rows / 10, 1.0), VERTEX).at_most(
        float("inf") if count is None else count
    )


# Branches and loops


def add_estimates(results: Sequence[Estimate], given: Estimate) -> Estimate:
    """Return the estimate of several streams of rows together."""
    kinds = {each.kind for each in results}
    is_labelled = len(kinds) == 1 and all(each.labels is not None for each in results)
    return Estimate(
        clamp(sum(each.rows for each in results)),
        kinds.pop() if len(kinds) == 1 else None,
        _mix((each.rows, each.labels or {}) for each in results) if is_labelled else None,
        {label: own for each in (*results, given) for label, own in each.variables.items()},
    )


@estimate_step.register
def _branch(step: Branch, given: Estimate, statistics: Statistics) -> Estimate:
    start = given if isinstance(step, Union) else given.times(1 / max(len(step.branches), 1))
    return add_estimates(
        [_estimate_last(each.steps, start, statistics) for each in step.branches], given
    )


@estimate_step.register
def _map(step: TraversalMap, given: Estimate, statistics: Statistics) -> Estimate:
    found = estimate_child(step.child, given, statistics)
    return found.at_most(1).times(given.rows)._replace(variables=given.variables)


@estimate_step.register
def _first_of(step: Local | FlatMap, given: Estimate, statistics: Statistics) -> Estimate:
    results, left = [], given.rows
    for child in step.children():
        found = estimate_child(child, given, statistics)
        results.append(found.times(left))
        left *= 1 - min(found.rows, 1.0)
    if isinstance(step, Local) and step.optional and left:
        results.append(given._replace(rows=left))
    return add_estimates(results, given)


def estimate_frontiers(step: Repeat, given: Estimate, statistics: Statistics) -> list[Estimate]:
    """Return a loop's input, and its frontier after each turn.

    Every turn is taken to multiply the rows as the first does, so that nested loops stay cheap.
    """
    frontiers = [given]
    if step.body is None or (step.times == 0 and step.ends_first):
        return frontiers
    one = estimate_child(step.body, given, statistics)._replace(distinct=None)
    is_merged = step.merge or any(isinstance(x, (Dedup, VisitOnce)) for x in step.body.steps)
    for _ in range(_GUESSED_TURNS if step.times is None else min(max(step.times, 1), _MOST_TURNS)):
        frontier = one.times(frontiers[-1].rows)
        frontiers.append(_distinct(Distinct(), frontier, statistics) if is_merged else frontier)
    return frontiers


@estimate_step.register
def _repeat(step: Repeat, given: Estimate, statistics: Statistics) -> Estimate:
    *earlier, last = estimate_frontiers(step, given, statistics)
    return add_estimates([*(earlier[not step.emits_first :] if step.emit else ()), last], given)
