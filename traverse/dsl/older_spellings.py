"""The steps of TinkerPop 3.4 to 3.7 that 3.8 spells differently, for text and bytecode."""

from dataclasses import replace
from typing import Any

from traverse.dsl.arguments import make_branch_child
from traverse.dsl.methods.whole_graph import OPTIONS_OF_STEP
from traverse.dsl.traversal import StepMethods, Traversal, __
from traverse.dsl.vocabulary import call, call_step, public_names
from traverse.steps.branch.local import Local
from traverse.steps.branch.repeat import Repeat
from traverse.steps.side_effect.aggregate import Aggregate
from traverse.steps.whole_graph.base import IteratedStep
from traverse.tokens import Scope

STEP_NAMES = public_names(StepMethods) | {"store"}
"""What text and bytecode can call on a traversal."""


def add_step(target: Traversal, name: str, /, *given: Any, **named: Any) -> Any:
    """Add the step that `name` stands for, in the spelling of any version."""
    if name not in ("repeat", "emit"):
        target = _move_times_into_step(target)
    match name, given, target._last_step():
        case "none", (), _ if not named:
            return target.discard()
        case "store", _, _:
            return target.local(call(__.aggregate, name, *given, **named))
        case "aggregate", (Scope.local, *rest), _:
            return add_step(target, "store", *rest, **named)
        case "aggregate", (Scope.global_, *rest), _:
            return add_step(target, name, *rest, **named)
        case "by", _, Local(optional=False) as local if _is_store(local):
            inner = add_step(Traversal(None, (), 0)._add(*local.child.steps), name, *given, **named)
            return target._replace_last_step(
                replace(local, child=make_branch_child(inner, "local"))
            )
        case "by", (value,), IteratedStep() as step:
            options = OPTIONS_OF_STEP[type(step)]
            return target.with_(
                options.property_name if type(value) is str else options.edges, value
            )
    return call_step(target, public_names(StepMethods), name, *given, **named)


def _is_store(step: Local) -> bool:
    return [type(each) for each in step.child.steps] == [Aggregate]


def _move_times_into_step(target: Traversal) -> Traversal:
    """Read `pageRank().times(n)`, once it is known that no `repeat` follows."""
    match target._steps[-2:]:
        case IteratedStep() as step, Repeat(body=None, emit=None, times=int(times)):
            before = target._with(target._steps[:-1], 0)
            return before.with_(OPTIONS_OF_STEP[type(step)].times, times)
    return target
