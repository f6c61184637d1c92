"""Turns each pattern that was given as `MATCH` text into the steps that a user could have written.

    MATCH (a:person)-[:knows]->(b), (a)-[e]->(b)

    V().has_label("person").as_("a").out("knows").as_("b")
    .select("a").e_out().as_("e").v_in().where(P.eq("b")).select("a", "b", "e")

The steps follow the text, except that a path starts from a variable that is already bound. An
element without a variable is passed only once, so it needs no label of its own.
"""

from collections.abc import Sequence
from functools import partial

from traverse.datatypes.elements import BOTH
from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import HAS_TEXT_PATTERN, NO_LABELS, Step, traits_of, walk
from traverse.errors import InvalidValue
from traverse.functions.metering import check_limits
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, may_have
from traverse.planner.step_labels import bound_after, find_labels_set
from traverse.predicates import P
from traverse.steps.barrier.reducers import Count
from traverse.steps.branch.match import Match, MatchEnd
from traverse.steps.branch.repeat import Repeat
from traverse.steps.filter.has import HasLabel
from traverse.steps.filter.where import Where
from traverse.steps.map.compute import Project
from traverse.steps.map.hops import FAR_ENDS, EdgeVertices, Hop, IncidentEdges
from traverse.steps.map.select import As, Select
from traverse.steps.source.elements import MidTraversalScan, Scan
from traverse.steps.text_pattern import ElementPattern, PathPattern, TextPattern
from traverse.tokens import Pop


def expand_text_patterns(
    steps: Sequence[Step],
    bound: frozenset[str] = NO_LABELS,
    maybe_bound: frozenset[str] = NO_LABELS,
    skips_unread: bool = False,
) -> Plan:
    """Return the steps with no `TextPattern` at any depth.

    Every traverser arrives with the labels `bound`, and some may have those in `maybe_bound`.
    `skips_unread` leaves out a dict of the variables that no later step reads.
    """
    if not traits_of(steps) & HAS_TEXT_PATTERN:
        return list(steps)
    plan: Plan = []
    for at, step in enumerate(steps):
        check_limits()
        if isinstance(step, TextPattern):
            here = plan[-1].labels if plan and isinstance(plan[-1], As) else ()
            plan += _Expansion(bound, maybe_bound, here).expand(step)
            # A path without edges may leave the traversers at a map, whose keys hide labels.
            may_skip = skips_unread and all(len(path) > 1 for path in step.paths)
            if not may_skip or _may_read_value(steps[at + 1 :], step.variables):
                plan.append(_make_dict_step(step.variables))
            bound = bound.union(step.variables)
            continue
        inner = find_labels_set(step)
        if step.traits & HAS_TEXT_PATTERN:
            # In a loop or a `match`, a child also meets the labels that children have set.
            around = maybe_bound | inner if isinstance(step, (Repeat, Match)) else maybe_bound
            step = step.with_children(partial(_expand_child, bound, around, skips_unread))
        plan.append(step)
        maybe_bound = NO_LABELS if step.reduces else maybe_bound | bound | inner
        bound = bound_after(step, bound)
    return plan


def _expand_child(
    bound: frozenset[str], maybe_bound: frozenset[str], skips_unread: bool, child: ChildTraversal
) -> ChildTraversal:
    steps = expand_text_patterns(child.steps, bound, maybe_bound, skips_unread)
    return ChildTraversal(steps, child.granularity)


def _may_read_value(later: Sequence[Step], variables: tuple[str, ...]) -> bool:
    """Say whether later steps need the dict, which costs an object for each match."""
    for step in later:
        if not (isinstance(step, Where) and step.start):
            selects = isinstance(step, Select) and step.labels and step.pop is Pop.last
            return not (selects or type(step) is Count)
    return True


def _make_dict_step(variables: tuple[str, ...]) -> Step:
    if len(variables) > 1:
        return Select(variables)
    # `select` of one label would give the element itself.
    by = tuple(ChildTraversal([Select((each,))], Granularity.EACH) for each in variables)
    return Project(variables, by)


class _Expansion:
    """The steps that bind the variables of one pattern."""

    def __init__(
        self, bound: frozenset[str], maybe_bound: frozenset[str], here: tuple[str, ...]
    ) -> None:
        self._bound, self._maybe_bound = set(bound), maybe_bound
        self._here = here
        """The labels of the value at which the traversers stand."""
        self._steps: Plan = []

    def expand(self, pattern: TextPattern) -> Plan:
        waiting = list(pattern.paths)
        while waiting:
            check_limits()
            anchors = ((at, self._find_anchor(path)) for at, path in enumerate(waiting))
            at, anchor = next((pair for pair in anchors if pair[1] is not None), (0, None))
            path = waiting.pop(at)
            if anchor is not None:
                self._add_path_from(path, anchor)
                continue
            scan = Scan("vertices")
            is_first = pattern.is_start and not self._steps
            self._move(
                scan if is_first else MidTraversalScan(ChildTraversal([scan], Granularity.EACH))
            )
            self._arrive(path[0])
            self._follow(path[1:], is_reversed=False)
        return self._steps

    def _find_anchor(self, path: PathPattern) -> int | None:
        """Return the place of a bound vertex, or else of a bound edge that has a direction."""
        places = (*range(0, len(path), 2), *range(1, len(path), 2))
        usable = (at for at in places if path[at].direction != BOTH)
        return next((at for at in usable if path[at].variable in self._bound), None)

    def _add_path_from(self, path: PathPattern, at: int) -> None:
        """Go from the bound element to the right end, and then from it to the left end."""
        anchor = path[at]
        self._return_to(anchor)
        self._steps += _make_filters(anchor)
        for rest, is_reversed in ((path[at + 1 :], False), (path[:at][::-1], True)):
            if not rest:
                continue
            self._return_to(anchor)
            if anchor.direction is not None:
                direction = anchor.direction.opposite if is_reversed else anchor.direction
                self._move(EdgeVertices(FAR_ENDS[direction]))
                self._arrive(rest[0])
                rest = rest[1:]
            self._follow(rest, is_reversed=is_reversed)

    def _follow(self, rest: PathPattern, *, is_reversed: bool) -> None:
        """Add the steps for edges and vertices in turn."""
        for edge, vertex in zip(rest[::2], rest[1::2], strict=True):
            assert edge.direction is not None
            direction = edge.direction.opposite if is_reversed else edge.direction
            labels = None if edge.label is None else (edge.label,)
            if edge.variable or edge.tests:
                self._move(IncidentEdges(direction, labels))
                self._arrive(edge._replace(label=None))
                self._move(EdgeVertices(FAR_ENDS[direction]))
            else:
                self._move(Hop(direction, labels))
            self._arrive(vertex)

    def _move(self, step: Step) -> None:
        self._steps.append(step)
        self._here = ()

    def _return_to(self, element: ElementPattern) -> None:
        assert element.variable
        if element.variable not in self._here:
            self._steps.append(Select((element.variable,)))
            self._here = (element.variable,)

    def _arrive(self, element: ElementPattern) -> None:
        """Test the current element, and bind it to its variable or compare it with that."""
        self._steps += _make_filters(element)
        if (name := element.variable) is None:
            return
        if name in self._bound:
            self._steps.append(Where(None, P.eq(name)))
        else:
            self._steps.append(MatchEnd(name) if name in self._maybe_bound else As((name,)))
        self._bound.add(name)
        self._here = (name,)


def _make_filters(element: ElementPattern) -> Plan:
    labelled = [] if element.label is None else [HasLabel(P("within", element.label))]
    return [*labelled, *element.tests]


def _expand(steps: Plan, context: PlannerContext) -> Plan:
    for step in walk(steps if context.effect_keys else ()):
        # `select` would give the side effect in place of the variable.
        if isinstance(step, TextPattern) and (both := context.effect_keys & set(step.variables)):
            raise InvalidValue(f"{min(both)!r} is both a side effect and a variable of match()")
    return expand_text_patterns(steps, skips_unread=context.optimizes and not context.tracks_paths)


TEXT_PATTERNS = Pass("text patterns", _expand, (may_have(HAS_TEXT_PATTERN),))
