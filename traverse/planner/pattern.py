"""The logical plan: a run of hops, filters, `as_` and `select`, read as a small graph."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from traverse.datatypes.elements import WEIGHT
from traverse.engine.step import IMPURE, READS_ORDER, FilterStep, Step, labels_read, walk
from traverse.planner.context import PlannerContext
from traverse.predicates import parts
from traverse.steps.branch.match import MatchEnd, MatchStart
from traverse.steps.filter.conditions import Connective, Fail, TraversalFilter
from traverse.steps.filter.dedup import Dedup, Distinct
from traverse.steps.filter.has import Has
from traverse.steps.filter.where import Where
from traverse.steps.join.semi_join import VertexTest
from traverse.steps.map.hops import FAR_ENDS, EdgeVertices, Hop, IncidentEdges, Weighted
from traverse.steps.map.select import As, Select
from traverse.tokens import Pop


@dataclass(eq=False)
class Variable:
    """A place in the pattern, at which each result has one vertex."""

    labels: list[str] = field(default_factory=list)
    filters: list[Step] = field(default_factory=list)
    """Those that read no step label."""
    conditions: list[Step] = field(default_factory=list)
    """The filters that run here and read step labels."""


@dataclass(eq=False)
class PatternEdge:
    start: Variable
    end: Variable
    hop: Hop
    first: int
    stop: int
    """Its steps are `plan[first:stop]`."""


@dataclass
class Pattern:
    """As written, each edge leads to a new variable, so the edges form a tree."""

    variables: list[Variable]
    edges: list[PatternEdge]
    current: Variable
    """Where the traversers stand after the last step."""
    stop: int
    """Where in the plan the first step after the pattern is."""
    named: dict[str, Variable] = field(default_factory=dict)


def read_pattern(
    steps: Sequence[Step], start: int, context: PlannerContext, *, whole: bool = False
) -> Pattern:
    """Read as many steps as form a pattern, given that vertices arrive at `start`.

    With `whole`, the pattern says all that its steps do. Otherwise it says only what each result
    must satisfy, and so can also pass over weights, named edges and `dedup`.
    """
    first = Variable()
    pattern = Pattern([first], [], first, start)
    while pattern.stop < len(steps) and (count := _read_next(pattern, steps, context, whole)):
        pattern.stop += count
    return pattern


def _read_next(
    pattern: Pattern, steps: Sequence[Step], context: PlannerContext, whole: bool
) -> int:
    """Add the next step, or the few that make one hop, and return how many those were."""
    step, current, named = steps[pattern.stop], pattern.current, pattern.named
    if isinstance(step, Hop) and (is_plain_hop(step) or not (whole or step.cap)):
        _add_edge(pattern, step.unweighted())
    elif isinstance(step, IncidentEdges) and not whole:
        return _read_edge_steps(pattern, step, steps)
    elif isinstance(step, As) and not (whole and named.keys() & step.labels):
        current.labels += step.labels
        named.update(dict.fromkeys(step.labels, current))
    elif (label := _selected_label(step, context)) in named:
        pattern.current = named[str(label)]
    elif type(step) is MatchEnd and step.label in named:
        current.conditions.append(step)
    elif is_pure_filter(step) and not (whole and _may_fail(step, pattern, context)):
        (current.conditions if labels_read(step) else current.filters).append(step)
    elif _is_dedup_by_value(step) and not whole:
        named.clear()  # which duplicate stays depends on all the earlier variables
    else:
        return 0
    return 1


def _is_dedup_by_value(step: Step) -> bool:
    return isinstance(step, Distinct) or (isinstance(step, Dedup) and not (step.by or step.labels))


def _may_fail(step: Step, pattern: Pattern, context: PlannerContext) -> bool:
    """Say whether a step might raise an error at a vertex that it does not meet as written."""
    if not step.labels_read() <= pattern.named.keys() - context.effect_keys:
        return True
    if isinstance(step, (TraversalFilter, Connective)):
        return any(_may_fail(x, pattern, context) for each in step.children() for x in each.steps)
    if isinstance(step, Hop):
        return not is_plain_hop(step)
    is_comparison = isinstance(step, Where) and not step.by
    return not (is_comparison or isinstance(step, VertexTest) or _selected_label(step, context))


def merge_equal_variables(pattern: Pattern) -> Pattern:
    """Make one variable of those that a condition requires to be equal. Edges then form cycles."""
    same = {variable: {variable} for variable in pattern.variables}
    equalities = set()
    for variable in pattern.variables:
        for step in variable.conditions:
            if not (labels := _equal_labels(step)):
                continue
            first, second = (variable if x is None else pattern.named[x] for x in labels)
            same.update(dict.fromkeys(joined := same[first] | same[second], joined))
            equalities.add(step)
    merged: dict[Variable, Variable] = {}
    for variable in pattern.variables:
        new = next((merged[x] for x in same[variable] if x in merged), None) or Variable()
        new.labels += variable.labels
        new.filters += variable.filters
        new.conditions += [step for step in variable.conditions if step not in equalities]
        merged[variable] = new
    return Pattern(
        list(dict.fromkeys(merged.values())),
        [replace(edge, start=merged[edge.start], end=merged[edge.end]) for edge in pattern.edges],
        merged[pattern.current],
        pattern.stop,
        {label: merged[variable] for label, variable in pattern.named.items()},
    )


def _add_edge(pattern: Pattern, hop: Hop, step_count: int = 1) -> None:
    pattern.variables.append(end := Variable())
    pattern.edges.append(
        PatternEdge(pattern.current, end, hop, pattern.stop, pattern.stop + step_count)
    )
    pattern.current = end


def _read_edge_steps(pattern: Pattern, edges: IncidentEdges, steps: Sequence[Step]) -> int:
    between: list[Step] = []
    for step in steps[pattern.stop + 1 :]:
        if isinstance(step, EdgeVertices) and step.end in ("other", FAR_ENDS[edges.direction]):
            _add_edge(pattern, fuse_hop(edges, between).unweighted(), len(between) + 2)
            return len(between) + 2
        if not (isinstance(step, (As, Weighted)) or is_pure_filter(step)):
            break
        for label in step.labels if isinstance(step, As) else ():
            pattern.named.pop(label, None)
        between.append(step)
    return 0


def fuse_hop(edges: IncidentEdges, between: Sequence[Step]) -> Hop:
    """Return the hop along these edges, with the `has` and `weighted` among the steps after it."""
    filters = tuple(each for each in between if isinstance(each, Has))
    return Hop(
        edges.direction,
        edges.labels,
        any(isinstance(each, Weighted) for each in between),
        filters=filters,
        reads_weight=any(each.key == WEIGHT for each in filters),
        is_fused=True,
    )


def is_plain_hop(hop: Hop) -> bool:
    """Say whether following it backwards gives the same pairs of vertices, as often."""
    return not (hop.weighted or hop.cap) and hop.least is None


def is_pure_filter(step: Step) -> bool:
    """Say whether this is a filter, and nobody could tell which traversers it was given."""
    return isinstance(step, FilterStep) and is_pure(step)


def is_pure(step: Step) -> bool:
    if step.traits & (IMPURE | READS_ORDER):
        return False
    return not any(isinstance(x, Fail) or getattr(x, "is_opaque", False) for x in walk([step]))


def _selected_label(step: Step, context: PlannerContext) -> str | None:
    """Return the step label that this step does nothing but go back to."""
    if type(step) is MatchStart:
        return step.label
    match step:
        case Select(labels=(label,), pop=Pop.last, key=None, by=()):
            return None if label in context.effect_keys else label
    return None


def _equal_labels(step: Step) -> tuple[str | None, ...]:
    """Return the two labels that a step requires to be equal. `None` is the current value."""
    if type(step) is MatchEnd:
        return None, step.label
    if isinstance(step, Where) and (comparison := parts(step.predicate))[0] == "eq":
        return step.start, *comparison[1]
    return ()


def equated_label(step: Step, own_labels: Sequence[str]) -> str | None:
    """Return the label that a step requires the current value, with its `own_labels`, to equal."""
    others = [x for x in _equal_labels(step) if x is not None and x not in own_labels]
    return others[0] if len(others) == 1 else None
