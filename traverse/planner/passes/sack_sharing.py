"""Lets what `sack(add_all)` has collected outlive a reducing step, as it does in TinkerPop.

There `addAll` changes the initial collection in place, and the traverser that a reducing step
starts is given that same collection.
"""

from traverse.engine.step import labels_read, walk
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass
from traverse.steps.map.sack import SACK, Sack, SharedSack
from traverse.tokens import Operator


def _share_sacks(steps: Plan, context: PlannerContext) -> Plan:
    """Applies only before a reducing step after which the sack is read, and not in a child."""
    if context.is_child:
        return steps
    last_read = max((at for at, step in enumerate(steps) if SACK in labels_read(step)), default=0)
    last_reducer = max((at for at in range(last_read) if steps[at].reduces), default=0)
    plan, holds_initial = list(steps), True
    for at, step in enumerate(steps[:last_reducer]):
        operators = {each.operator for each in walk([step]) if isinstance(each, Sack)}
        holds_initial = step.reduces or (holds_initial and operators <= {None, Operator.add_all})
        if holds_initial and isinstance(step, Sack) and step.operator is Operator.add_all:
            plan[at] = SharedSack(step.operator, step.by)
    return plan


SACK_SHARING = Pass("sack sharing", _share_sacks, (Sack,))
