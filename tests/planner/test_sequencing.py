"""A traverser sees the side effects of those before it, wherever the steps are nested."""

import pytest

from traverse import P, Scope, __


@pytest.mark.parametrize("key", ["first", "second"])
def test_each_of_two_side_effects_in_one_child_grows_a_traverser_at_a_time(g, key):
    collect = __.local(__.aggregate("first")).local(__.aggregate("second"))
    sizes = g.inject("a", "b", "c").local(collect).select(key).count(Scope.local)
    assert sizes.to_list() == [1, 2, 3]


def test_the_test_of_a_loop_sees_only_the_traversers_that_it_has_tested(g):
    is_third = __.local(__.aggregate("seen")).select("seen").count(Scope.local).is_(P.gte(3))
    found = g.inject(10, 20, 30).repeat(__.math("_ + 1")).until(is_third).to_list()
    assert found == [31, 12, 22]


def test_a_write_still_waits_for_its_input_beside_a_side_effect_that_nobody_reads(g):
    g.add_vertex(1, n=0)
    marked = g.V(1, 1).has("n", 0).property("n", 1).local(__.aggregate("x"))
    assert marked.count().next() == 2


def test_a_loop_ends_for_a_traverser_before_later_ones_add_to_what_it_tests(g):
    has_two = __.select("seen").count(Scope.local).is_(P.gte(2))
    step = __.math("_ + 1").local(__.aggregate("seen"))
    assert g.inject(10, 20, 30).repeat(step).until(has_two).to_list() == [21, 31, 12]


def test_a_later_step_sees_only_what_the_test_of_a_loop_has_added_so_far(g):
    loop = __.repeat(__.identity()).until(__.local(__.aggregate("seen")))
    sizes = g.inject("a", "b", "c").then(loop).select("seen").count(Scope.local)
    assert sizes.to_list() == [1, 2, 3]
