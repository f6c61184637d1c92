"""A pass is skipped only where it would have changed nothing."""

from unittest.mock import patch

import pytest

import traverse
from tests.model.naive import built
from tests.model.test_combinations import cases
from traverse.engine.step import READS_PATH
from traverse.planner import optimizer
from traverse.planner.context import PlannerContext


def find_by_last_trigger(steps):
    """Each pass's last trigger is the kind of step that it acts on."""
    return {p.name for p in optimizer.PASSES if any(p.triggers[-1](type(s)) for s in steps)}


@pytest.mark.parametrize("start", ["one", "bulks and labels"])
def test_asking_for_earlier_steps_changes_no_plan(start):
    with traverse.open() as g:
        for query, _ in cases(start):
            traversal = built(g, query)
            context = PlannerContext(frozenset("n"), bool(traversal._traits & READS_PATH))
            with patch.object(optimizer, "find_triggered", find_by_last_trigger):
                expected = optimizer.optimize(traversal._steps, context)
            assert repr(optimizer.optimize(traversal._steps, context)) == repr(expected)
