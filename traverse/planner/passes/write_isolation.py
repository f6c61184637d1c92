"""Makes writes, side effects and random choices happen once for each traverser."""

from traverse.engine.child import ChildTraversal
from traverse.engine.step import IMPURE, WRITES, Step, traits_of
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, Replacement, peephole_pass
from traverse.steps.barrier.bulking import Unbulk
from traverse.steps.branch.repeat import Repeat
from traverse.steps.branch.union import Branch
from traverse.steps.source.elements import Scan
from traverse.steps.write.elements import Drop, WriteStep
from traverse.steps.write.isolation import Drain, SerialWrites
from traverse.steps.write.merge import MergeElement


def _isolate(steps: Plan, context: PlannerContext) -> Plan:
    if not traits_of(steps) & IMPURE:
        return steps
    return [each for step in steps for each in _isolate_step(step)]


def _isolate_step(step: Step) -> Plan:
    if not step.traits & IMPURE or isinstance(step, SerialWrites):
        return [step]
    impure_children = [child for child in step.children() if child.traits & IMPURE]
    sees_own_writes = isinstance(step, MergeElement) or (
        any(child.traits & WRITES for child in impure_children)
        and step.rowwise
        and not isinstance(step, Repeat)
    )
    if sees_own_writes:
        return [SerialWrites(ChildTraversal([step], None))]
    acts_per_row = isinstance(step, WriteStep) or (
        impure_children and not isinstance(step, (Branch, Repeat))
    )
    plan: Plan = [Unbulk(), step] if acts_per_row else [step]
    # A child's writes must happen even if a later step stops reading.
    return [*plan, Drain()] if step.traits & WRITES and not step.own_traits & WRITES else plan


def _spare_index_edges(plan: Plan, step: Drop, context: PlannerContext) -> Replacement:
    """`E().drop()` asks for a graph with no edges, not for broken quadtrees. Theirs stay."""
    is_all = len(plan) == 1 and isinstance(plan[0], Scan) and plan[0].of == "edges"
    return [Drop(spares_internal=True)] if is_all and not step.spares_internal else None


WRITE_ISOLATION = Pass("write isolation", _isolate)
INDEX_EDGE_PROTECTION = peephole_pass("index edge protection", _spare_index_edges, Drop)
