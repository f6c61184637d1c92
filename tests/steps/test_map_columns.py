"""Maps that are held as columns give what plain dicts give, in the same order."""

import gc
from unittest.mock import patch

import pytest

import traverse
from tests.support import batch_size
from traverse.engine.map_column import MapColumn
from traverse.steps.map import properties, values

X = [0.0, -0.0, float("nan"), 1.5, float("nan"), 1.5]
MAPS = [
    "valueMap(true)",
    "valueMap('late', 'x')",
    "valueMap('mixed')",
    "valueMap('x').with(WithOptions.tokens, WithOptions.labels)",
    "elementMap()",
    "elementMap('several')",
    "outE().elementMap()",
    "outE().valueMap(true)",
    "project('a', 'b').by('x').by('flag')",
    "as('a').outE().as('b').select('a', 'b')",
    "as('a').out().as('b').select('b', 'a').by('x').by('mixed')",
]
USES = ["%s", "groupCount().by(%s)", "group().by(%s).by(id)", "dedup().by(%s)", "%s.dedup()"]


@pytest.fixture(scope="module")
def things():
    with traverse.open() as g:
        for n in range(24):
            own = {"x": X[n % 6], "flag": n % 2 == 0, "mixed": [1, 1.0, True][n % 3]}
            own |= {"late": "z"} if n > 15 else {}
            g.add_vertex(n if n % 5 else f"id{n}", "ab"[n % 2], **own)
        ids = g.V().id_().to_list()
        for tail, head in zip(ids, ids[3:], strict=False):
            g.add_edge(tail, "link", head, since=len(str(tail)))
        g.query("g.V(1).property(list, 'several', 1).property(list, 'several', 2)").iterate()
        yield g


@pytest.mark.parametrize("maps", MAPS)
@pytest.mark.parametrize("use", USES)
def test_columns_agree_with_dicts(things, maps, use):
    def run():
        return repr(things.query(f"g.V().both().barrier().{use % maps}").to_list())

    with patch.object(properties, "FEW_MAPS", 10**6), patch.object(values, "FEW_MAPS", 10**6):
        expected = run()
    assert run() == expected
    with batch_size(7):
        with patch.object(properties, "FEW_MAPS", 10**6), patch.object(values, "FEW_MAPS", 10**6):
            expected = run()
        assert run() == expected


@pytest.mark.parametrize(
    "maps", ["valueMap('x', 'late')", "as('a').label().as('b').select('b', 'a').by().by('x')"]
)
def test_grouping_makes_a_dict_only_for_each_group(things, maps):
    with patch.object(MapColumn, "make_data", autospec=True, side_effect=MapColumn.make_data) as m:
        (counts,) = things.query(f"g.V().both().groupCount().by({maps})").to_list()
    assert [len(call.args[0]) for call in m.call_args_list] == [len(counts)]


@pytest.mark.parametrize("is_enabled", [True, False])
def test_many_edges_share_their_ends_and_leave_the_collector_as_it_was(things, is_enabled):
    (gc.enable if is_enabled else gc.disable)()
    try:
        edges = things.inject(*range(40)).V().out_e().to_list()
        assert gc.isenabled() == is_enabled
    finally:
        gc.enable()
    assert sorted(map(repr, edges)) == sorted([repr(each) for each in things.V().out_e()] * 40)
    assert len({id(edge.tail) for edge in edges}) < len(edges) / 4


def test_the_entries_of_a_large_map_are_sorted_and_read_like_a_few():
    with traverse.open() as g:
        entries = g.inject(*[number % 9 for number in range(30)]).group_count().unfold()
        ranked = entries.order().by(traverse.Column.values).by(traverse.Column.keys).limit(7)
        assert ranked.select(traverse.Column.keys).to_list() == [3, 4, 5, 6, 7, 8, 0]
        assert ranked.to_list()[-2:] == [{8: 3}, {0: 4}]
        assert entries.fold().unfold().select(traverse.Column.values).sum_().next() == 30
