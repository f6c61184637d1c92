"""Makes writes, side effects and random choices happen once for each traverser."""

from traverse.engine.child import ChildTraversal
from traverse.engine.step import IMPURE, WRITES, Step, walk
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, may_have
from traverse.steps.barrier.bulking import Drain, SerialWrites, Unbulk
from traverse.steps.barrier.reducers import Fold
from traverse.steps.branch.repeat import Repeat
from traverse.steps.branch.union import Branch
from traverse.steps.filter.conditions import Identity
from traverse.steps.filter.range import Range, Tail
from traverse.steps.map.compute import Constant, FunctionMap, Project, Unfold
from traverse.steps.map.dates import AsDate, DatePart
from traverse.steps.map.properties import ElementMap, ValueMap
from traverse.steps.map.select import As, Select
from traverse.steps.map.values import ByKey, ElementIds, ElementLabels, PropertyValues
from traverse.steps.write.elements import WriteStep
from traverse.steps.write.merge import MergeElement

_IGNORE_THE_GRAPH: tuple[type[Step], ...] = (
    *(As, Select, Constant, Identity, Project, Unfold, Fold, Range, Tail, FunctionMap),
    *(ElementIds, ElementLabels, AsDate, DatePart),
)
_READ_PROPERTIES = (ByKey, PropertyValues, ValueMap, ElementMap)


def _isolate(steps: Plan, context: PlannerContext) -> Plan:
    return [each for step in steps for each in _isolate_step(step)]


def _isolate_step(step: Step) -> Plan:
    if not step.traits & IMPURE or isinstance(step, SerialWrites):
        return [step]
    impure_children = [child for child in step.children() if child.traits & IMPURE]
    sees_own_writes = (isinstance(step, MergeElement) and _could_read_its_writes(step)) or (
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


def _could_read_its_writes(merge: MergeElement) -> bool:
    """A merge that updates nothing changes no value that a traverser already holds."""
    safe = _IGNORE_THE_GRAPH + (_READ_PROPERTIES if merge.on_match is None else ())
    return not all(
        isinstance(step, safe)
        and not (step.traits & IMPURE or (isinstance(step, FunctionMap) and step.is_opaque))
        for child in merge.children()
        for step in walk(child.steps)
    )


WRITE_ISOLATION = Pass("write isolation", _isolate, (may_have(IMPURE),))
