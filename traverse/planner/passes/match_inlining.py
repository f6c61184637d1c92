"""Writes `match` out as one run of steps, so that its patterns are planned together."""

from traverse.engine.child import ChildTraversal
from traverse.engine.step import MAY_NOT_END, walk
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, is_a
from traverse.planner.step_labels import bound_after
from traverse.steps.barrier.reducers import Count
from traverse.steps.barrier.stage import Stage
from traverse.steps.branch.match import Match, MatchBindings, MatchEnd, MatchStart, solving_order
from traverse.steps.branch.repeat import Repeat
from traverse.steps.map.select import As, Select
from traverse.tokens import Pop


def _inline_matches(steps: Plan, context: PlannerContext) -> Plan:
    plan: Plan = []
    bound = context.bound_labels
    for at, step in enumerate(steps):
        written = _write_out(step, bound, context) if isinstance(step, Match) else None
        if isinstance(step, Match) and written is not None:
            written += _give_result(step, steps[at + 1 : at + 2], context)
        for each in [step] if written is None else written:
            plan.append(each)
            bound = bound_after(each, bound)
    return plan


def _write_out(match: Match, bound: frozenset[str], context: PlannerContext) -> Plan | None:
    """Do what the step would do when it runs, if it is certain which labels it will find bound."""
    if not match.start or context.tracks_paths or match.traits & ~MAY_NOT_END:
        return None
    used = match.labels_read().union(*(shape.needs for shape in match.shapes))
    if not used & context.reused_labels <= bound or not all(map(_is_simple, match.patterns)):
        return None
    plan: Plan = []
    if all(shape.needs.isdisjoint(bound) for shape in match.shapes):
        plan, bound = [As((match.start,))], bound | {match.start}
    if len(order := solving_order(match.shapes, bound)) < len(match.shapes):
        return None
    for step in (step for at in order for step in match.patterns[at].steps):
        last = plan[-1] if plan else None
        if type(step) is MatchEnd and step.label not in bound:
            plan.append(As((step.label,)))
            bound |= {step.label}
        elif not (type(step) is MatchStart and isinstance(last, As) and step.label in last.labels):
            plan.append(step)
    return plan if bound.issuperset(match.labels) else None


def _is_simple(pattern: ChildTraversal) -> bool:
    """Say whether it binds labels only at its ends, and needs none of the first passes."""
    if any(isinstance(step, (As, Match, Stage)) for step in walk(pattern.steps)):
        return False
    return all(step.body for step in pattern.steps if isinstance(step, Repeat))


def _give_result(match: Match, following: Plan, context: PlannerContext) -> Plan:
    """The map of all labels is not made if it would only be counted, or looked into."""
    match following:
        case [Count()]:
            return []
        case [Select(labels=labels, pop=Pop.last, key=None)]:
            if set(labels) <= set(match.labels) - context.effect_keys:
                return [MatchBindings(labels, is_needed=False)]
        case []:
            if context.is_test:
                return []
    return [MatchBindings(match.labels)]


MATCH_INLINING = Pass("match inlining", _inline_matches, (is_a(Match),))
