"""Compiles the patterns of `where` and `match`, in which a first or last `as_` is a variable."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import NO_LABELS, Step, labels_read, walk
from traverse.errors import InvalidValue
from traverse.functions.metering import check_limits
from traverse.predicates import P
from traverse.steps.base_traversal import get_child_steps
from traverse.steps.branch.local import FlatMap
from traverse.steps.branch.match import Match, MatchEnd, MatchStart, PatternLabels, solving_order
from traverse.steps.branch.union import Union
from traverse.steps.filter.conditions import Connective, TraversalFilter
from traverse.steps.filter.where import Where
from traverse.steps.map.select import As, Select


def make_where_child(steps: Sequence[Step]) -> ChildTraversal:
    """Compile a `where` pattern. A leading `as_` is its start, and a trailing one its end."""
    result = list(steps)
    match result[:1]:
        case [As(labels=labels)]:
            result[0] = Select(labels[:1])
        case [TraversalFilter() as first]:
            result[0] = replace(first, child=make_where_child(first.child.steps))
        case [Connective() as first]:
            result[0] = replace(
                first, tests=tuple(make_where_child(test.steps) for test in first.tests)
            )
    if len(result) > 1 and isinstance(last := result[-1], As):
        result[-1:] = [Where(None, P.eq(label)) for label in last.labels]
    return ChildTraversal(result, Granularity.PRESENCE)


def make_match_step(patterns: Sequence[object]) -> Match:
    """Compile `match`, starting from the label that lets the most patterns run."""
    bodies = [get_child_steps(pattern, "match") for pattern in patterns]
    ends = [pair for body in bodies for pair in _find_end_labels(body)]
    labels = tuple(dict.fromkeys(label for pair in ends for label in pair if label))
    step = _join_patterns(bodies, frozenset(labels))
    starts = [start for start, _ in ends] + sorted(labels_read(step))
    if not starts:
        raise InvalidValue("match() takes patterns that start with __.as_()")
    start = max(dict.fromkeys(starts), key=lambda each: _count_solvable(step.shapes, each))
    return replace(step, start=start, labels=labels or (start,))


def _count_solvable(shapes: Sequence[PatternLabels], start: str) -> int:
    """Count the patterns that can run once `start` is bound."""
    check_limits()
    return len(solving_order(shapes, frozenset([start])))


def _find_end_labels(body: Sequence[Step]) -> Iterator[tuple[str, str | None]]:
    """Yield the first and the last label of a pattern, or of each side of `and_` or `or_`."""
    match body:
        case [Connective(tests=tests)]:
            yield from (pair for test in tests for pair in _find_end_labels(test.steps))
        case [As(labels=first), *rest]:
            last = rest[-1].labels if rest and isinstance(rest[-1], As) else (None,)
            if len(first) > 1 or len(last) > 1:
                raise InvalidValue("a pattern of match() has one label at each end")
            yield first[0], last[0]
        case [TraversalFilter() | Where()]:
            return
        case _:
            raise InvalidValue(
                "a pattern of match() starts with as_(), where(), not_(), and_() or or_()"
            )


def _join_patterns(bodies: Sequence[Sequence[Step]], labels: frozenset[str]) -> Match:
    compiled = [each for body in bodies for each in _compile_pattern(body, labels)]
    return Match(
        tuple(ChildTraversal(steps, None) for steps, _ in compiled), tuple(s for _, s in compiled)
    )


def _compile_pattern(
    body: Sequence[Step], labels: frozenset[str]
) -> Iterator[tuple[list[Step], PatternLabels]]:
    check_limits()
    match body:
        case [Connective(tests=tests, needs_all=True)]:
            yield from (each for test in tests for each in _compile_pattern(test.steps, labels))
        case [Connective(tests=tests)]:
            options = [_join_patterns([test.steps], labels) for test in tests]
            binds = NO_LABELS.union(*(shape.binds for each in options for shape in each.shapes))
            needs = NO_LABELS.union(*map(_find_outer_labels, options))
            yield (
                [Union(tuple(ChildTraversal([each], None) for each in options))],
                PatternLabels(needs, binds),
            )
        case [TraversalFilter() | Where()]:
            (test,) = make_where_child(body).steps
            yield (
                [test],
                PatternLabels(labels_read(test) & labels or _find_start_label(test), NO_LABELS),
            )
        case _:
            ((start, end),) = _find_end_labels(body)
            middle = list(body[1 : len(body) - bool(end)])
            inner = {
                label for step in walk(middle) if isinstance(step, Match) for label in step.labels
            }
            needs = (ChildTraversal(middle, None).labels_read & labels) - inner - {end} | {start}
            # A reducer such as count() must run separately for each binding.
            if not all(step.rowwise for step in middle):
                middle = [FlatMap((ChildTraversal(middle, Granularity.EACH),))]
            steps = [MatchStart(start), *middle, *([MatchEnd(end)] if end else [])]
            yield steps, PatternLabels(needs, frozenset([end] if end else []))


def _find_start_label(test: Step) -> frozenset[str]:
    """Return the label that a `where` or `not_` pattern starts from."""
    first = next((step for step in walk([test]) if isinstance(step, Select)), None)
    return frozenset(first.labels[:1]) if first else NO_LABELS


def _find_outer_labels(option: Match) -> frozenset[str]:
    """Return the labels that must be bound before one side of `or_` can run."""
    needs = NO_LABELS.union(*(shape.needs for shape in option.shapes))
    return needs.difference(*(shape.binds for shape in option.shapes)) or option.shapes[0].needs
