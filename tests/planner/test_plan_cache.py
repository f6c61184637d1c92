"""A remembered plan is used only for steps that mean the same."""

from unittest.mock import patch

import pytest

import traverse
from tests.support import step_names
from traverse import P, __
from traverse.planner.optimizer import optimize


def test_one_plan_serves_every_start(club):
    with (
        patch("traverse.planner.plan_cache._plans", {}),
        patch("traverse.planner.plan_cache.optimize", side_effect=optimize) as planning,
    ):
        counts = [club.V(name).out().out().count().next() for name in ("ann", "bob", "cy")]
    assert counts == [4, 0, 0] and planning.call_count == 1


@pytest.mark.parametrize("values", [[1, True, 1.0], [0, False, 0.0, -0.0], ["", (), None]])
def test_equal_values_of_other_types_get_plans_of_their_own(g, values):
    found = [g.inject(0).map(__.constant(value)).next() for value in values]
    assert repr(found) == repr(values)


def test_an_argument_that_changes_is_read_again(g):
    wanted = [1]
    assert g.inject([1], [2]).is_(P.eq(wanted)).to_list() == [[1]]
    wanted[0] = 2
    assert g.inject([1], [2]).is_(P.eq([1])).to_list() == [[1]]


def test_a_plan_follows_the_indexes_of_its_graph():
    with traverse.open() as one, traverse.open() as other:
        for g, keys in ((one, "ab"), (other, "ba")):
            g.add_vertex(1, **dict.fromkeys(keys, 1))
            g.create_index(keys[0])
        assert "IndexLookup" in step_names(one.V().has("a", 1))
        assert "IndexLookup" not in step_names(other.V().has("a", 1))
        one.drop_index("a")
        assert one.V().has("a", 1).id_().to_list() == [1]
