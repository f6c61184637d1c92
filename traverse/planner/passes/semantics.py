"""The short passes that settle what a step means from the steps around it, as they were written."""

from dataclasses import replace

from traverse.engine.step import Step, labels_read, walk
from traverse.errors import InvalidValue, UnsupportedStep
from traverse.functions.metering import check_limits
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass, Replacement, backward_pass, is_a, peephole_pass
from traverse.planner.requirements import Requirements
from traverse.steps.barrier.ranking import RankingStage
from traverse.steps.barrier.stage import STAGE, Stage
from traverse.steps.branch.repeat import Repeat
from traverse.steps.map.sack import SACK, Sack, SharedSack
from traverse.steps.map.select import As
from traverse.steps.source.elements import Lookup, Scan
from traverse.steps.whole_graph.base import IteratedStep, WholeGraphStep
from traverse.steps.write.elements import Drop
from traverse.tokens import Operator


def _start_evenly(steps: Plan, context: PlannerContext) -> Plan:
    """`V().page_rank()` weighs all vertices alike. Not after a filter or a move, as in Gremlin."""
    if context.is_child or not steps:
        return steps
    for step in walk(inner for each in steps for child in each.children() for inner in child.steps):
        check_limits()
        if isinstance(step, WholeGraphStep):
            raise UnsupportedStep(f"{step.name} cannot run inside another step; put it before")
    if not isinstance(steps[0], (Scan, Lookup)):
        return steps
    plan = list(steps)
    for at, step in enumerate(steps[1:], 1):
        if isinstance(step, IteratedStep):
            plan[at] = replace(step, is_seeded=False)
        elif not isinstance(step, (As, WholeGraphStep)):
            break
    return plan


def _share_sacks(steps: Plan, context: PlannerContext) -> Plan:
    """Let what `sack(add_all)` has collected outlive a reducing step, as it does in TinkerPop.

    There `addAll` changes the initial collection in place, and the traverser that a reducing step
    starts is given that same collection. This does not apply in a child.
    """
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


def _require_body(plan: Plan, step: Repeat, context: PlannerContext) -> None:
    if step.body is None:
        raise InvalidValue(
            "times(), until() and emit() belong to a repeat(), which has one of each"
        )


def _spare_index_edges(plan: Plan, step: Drop, context: PlannerContext) -> Replacement:
    """`E().drop()` asks for a graph with no edges, not for broken quadtrees. Theirs stay."""
    is_all = len(plan) == 1 and isinstance(plan[0], Scan) and plan[0].of == "edges"
    return [Drop(spares_internal=True)] if is_all and not step.spares_internal else None


def _keep_stage_if_read(step: Stage, after: Requirements, context: PlannerContext) -> Step:
    """A stage keeps what explains its results only for a later step such as `why`."""
    return replace(step, is_read_later=True) if STAGE in after.labels else step


EVEN_START = Pass(
    "even start", _start_evenly, (lambda s: s.child_fields or issubclass(s, WholeGraphStep),)
)
SACK_SHARING = Pass("sack sharing", _share_sacks, (is_a(Sack),))
LOOP_CHECK = peephole_pass("loop check", _require_body, Repeat)
INDEX_EDGE_PROTECTION = peephole_pass("index edge protection", _spare_index_edges, Drop)
STAGE_RETENTION = backward_pass("stage retention", _keep_stage_if_read, Stage)._replace(
    triggers=(lambda s: issubclass(s, Stage) and not issubclass(s, RankingStage),)  # keeps nothing
)
