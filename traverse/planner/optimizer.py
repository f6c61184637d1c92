"""Runs the passes. Each leaves the results as Gremlin defines them."""

from collections.abc import Sequence
from functools import lru_cache

from traverse.engine.step import MAY_NOT_END, Step, traits_of
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.passes.base import Pass
from traverse.planner.passes.bulking import BARRIER_PLACEMENT, MERGE_FUSION
from traverse.planner.passes.child_planning import child_planning
from traverse.planner.passes.count_pushdown import DEGREE_COUNT, FILTER_COUNT, STORED_COUNT
from traverse.planner.passes.dedup_simplification import DEDUP_SIMPLIFICATION
from traverse.planner.passes.filter_pushdown import EDGE_LABEL_PUSHDOWN, SCAN_FILTER_PUSHDOWN
from traverse.planner.passes.hop_fusion import HOP_FUSION
from traverse.planner.passes.index_selection import ID_LOOKUP, INDEX_SELECTION
from traverse.planner.passes.label_pruning import LABEL_PRUNING, STAGE_RETENTION
from traverse.planner.passes.limit_pushdown import HOP_LIMIT, LOOP_LIMIT, RANKING_LIMIT, SORT_LIMIT
from traverse.planner.passes.loop_unrolling import LOOP_UNROLLING
from traverse.planner.passes.sack_sharing import SACK_SHARING
from traverse.planner.passes.side_effect_sequencing import SIDE_EFFECT_SEQUENCING
from traverse.planner.passes.whole_graph import EVEN_START
from traverse.planner.passes.write_isolation import INDEX_EDGE_PROTECTION, WRITE_ISOLATION
from traverse.steps.barrier.ranking import RankingStage
from traverse.steps.map.hops import Hop
from traverse.steps.map.values import ElementIds, PropertyValues
from traverse.steps.source.elements import Lookup
from traverse.steps.source.inject import InjectSource
from traverse.steps.whole_graph.base import WholeGraphStep


def optimize(steps: Sequence[Step], context: PlannerContext) -> Plan:
    """Return the plan for `steps`."""
    if traits_of(steps) & MAY_NOT_END:
        context = context._replace(streams=True)
    if any(isinstance(step, WholeGraphStep) for step in steps):
        context = context._replace(indexed_keys=frozenset())  # no index knows computed values
    return run_passes(PASSES, steps, context)


def run_passes(passes: Sequence[Pass], steps: Sequence[Step], context: PlannerContext) -> Plan:
    plan = list(steps)
    types = _types_in(frozenset(map(type, plan)))
    for _, apply, triggers in passes:
        if not types.isdisjoint(triggers) and (changed := apply(plan, context)) != plan:
            plan, types = changed, _types_in(frozenset(map(type, changed)))
    return plan


@lru_cache(maxsize=4096)
def _types_in(classes: frozenset[type]) -> frozenset[type]:
    """Return these classes and their bases."""
    return frozenset(base for each in classes for base in each.__mro__)


REWRITE_PASSES = (
    LOOP_UNROLLING,
    EDGE_LABEL_PUSHDOWN,
    SCAN_FILTER_PUSHDOWN,
    HOP_FUSION,
    ID_LOOKUP,
    INDEX_SELECTION,
    STORED_COUNT,
    DEGREE_COUNT,
    FILTER_COUNT,
    SORT_LIMIT,
    RANKING_LIMIT,
    INDEX_EDGE_PROTECTION,
)
"""The passes that look at neighbouring steps only. The cluster runs these too."""

PASSES = (
    EVEN_START,
    SACK_SHARING,
    SIDE_EFFECT_SEQUENCING,
    *REWRITE_PASSES,
    LABEL_PRUNING,
    STAGE_RETENTION,
    DEDUP_SIMPLIFICATION,
    LOOP_LIMIT,
    BARRIER_PLACEMENT,
    MERGE_FUSION,
    HOP_LIMIT,
    child_planning(optimize),
    WRITE_ISOLATION,
)

_PLAIN_STEPS = frozenset({Lookup, InjectSource, PropertyValues, ElementIds})


def is_plain(steps: Sequence[Step]) -> bool:
    """A lookup or search, one hop and some reads need no planning, which would slow them down."""
    hops = 0
    for step in steps:
        if type(step) is Hop:
            hops += 1
        elif type(step) not in _PLAIN_STEPS and not (
            isinstance(step, RankingStage) and not (hops or step.child_fields)
        ):
            return False
    return hops < 2
