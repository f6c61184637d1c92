"""Merging many rows at once gives what merging them one by one gives."""

from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.support import contents, tiny_sizes
from traverse import Direction, Merge, T, TraverseError, __

values = st.sampled_from([1, 1.0, 2, True, "a", None, float("nan"), [1]])
fields = {"p": values, "q": values, T.label: st.sampled_from(["a", "b"])}
ends = st.sampled_from([0, 1, 2, 0, 1, 2, "missing", {"p": 1}])
options = st.none() | st.dictionaries(st.sampled_from(["p", "r"]), values, max_size=2)


def searches(more):
    """Runs of maps with the same keys, as rows from a table have."""
    choices = fields | more
    keys = st.lists(st.sampled_from(list(choices)), unique=True, max_size=3)
    keys = keys.map(lambda own: own + [end for end in Direction if end in more])
    maps = keys.flatmap(
        lambda own: st.lists(st.fixed_dictionaries({key: choices[key] for key in own}), max_size=6)
    )
    return st.lists(maps, min_size=1, max_size=2).map(lambda runs: [x for run in runs for x in run])


def outcome(step, groups, on_create, on_match, is_indexed):
    """Merge each group of maps in one traversal. Return the results and the graph, without ids."""
    with tiny_sizes(), traverse.open() as g:
        for n in range(3):
            g.add_vertex(n, "a", p=n)
        for tail, head in ((0, 1), (0, 1), (0, 2), (0, 0), (2, 1)):
            g.add_edge(tail, "a", head, p=head)
        for key in ("p", "q") if is_indexed else ():
            g.create_index(key)
        found = []
        try:
            for maps in groups:
                merge = getattr(g.inject(*maps), step)()
                merge = merge if on_create is None else merge.option(Merge.on_create, on_create)
                merge = (
                    merge
                    if on_match is None
                    else merge.option(Merge.on_match, __.constant(on_match))
                )
                found += merge.id_().to_list()
        except TraverseError:
            return "refused"
        g.check()
        elements = contents(g)[step == "merge_e"]
        made = [(*each[:-1], sorted(each[-1].items())) for each in elements.values()]
        return [list(elements).index(each) for each in found], repr(made)


@given(searches({T.id: st.sampled_from([0, "1", 7, "new"])}), options, options, st.booleans())
def test_vertices(maps, on_create, on_match, is_indexed):
    one_by_one = outcome("merge_v", [[each] for each in maps], on_create, on_match, False)
    assert outcome("merge_v", [maps], on_create, on_match, is_indexed) == one_by_one


@given(searches({Direction.OUT: ends, Direction.IN: ends}), options, options, st.booleans())
def test_edges(maps, on_create, on_match, is_indexed):
    one_by_one = outcome("merge_e", [[each] for each in maps], on_create, on_match, False)
    assert outcome("merge_e", [maps], on_create, on_match, is_indexed) == one_by_one


def test_a_match_that_changes_the_searched_value_is_seen_by_the_next_row(g):
    g.add_vertex(1, state="new")
    rows = g.inject({"state": "new"}, {"state": "new"}, {"state": "new"})
    ids = rows.merge_v().option(Merge.on_match, {"state": "done"}).id_().to_list()
    assert ids[0] == 1 and ids[1] == ids[2] != 1
    assert g.V().values("state").to_list() == ["done", "done"]


def test_an_option_that_reads_the_element_sees_earlier_updates(g):
    counted = __.project("n").by(__.values("n").math("_ + 1"))
    merge = g.inject(*[{"name": "a"}] * 4).merge_v().option(Merge.on_create, {"n": 1})
    assert merge.option(Merge.on_match, counted).dedup().values("n").to_list() == [4]
