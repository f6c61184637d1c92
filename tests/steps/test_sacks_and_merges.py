"""Corners of sacks, `add_all` and `merge_e`."""

import pytest

import traverse
from tests.support import tiny_sizes

ADD = "fold().sack(addAll)"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"withSack([]).inject(1).{ADD}.constant(2).{ADD}.sack()", [[1, 2]]),
        (f"withSack([0]).inject(1, 2).{ADD}.unfold().{ADD}.count().sack()", [[0, 1, 2, 1, 2]]),
        ("withSack([:]).inject([a: 1], [b: 2]).sack(addAll).count().sack()", [{"a": 1, "b": 2}]),
        ("withSack([]).inject([1], [2]).sack(addAll).sack()", [[1], [2]]),
        ("withSack([]).inject([1]).sack(assign).sack(addAll).fold().sack()", [[]]),
        ("withSack(0).inject(1).sack(sum).fold().sack()", [0]),
        ("withBulk(false).withSack(1).V('ann').out('knows').in('knows').barrier().sack()", [1, 1]),
        (
            "withBulk(false).withSack(1, sum).V('ann').out('knows').in('knows').barrier().sack()",
            [2],
        ),
        ("withBulk(false).V('ann').out('knows').in('knows').barrier().id()", ["ann"]),
        ("inject([x: 1]).fold([], addAll)", [[{"x": 1}]]),
        ("inject([x: 1], [2], 3).fold([], addAll)", [[{"x": 1}, 2, 3]]),
    ],
)
def test_sacks_and_add_all(club, text, expected):
    query = club.query(f"g.{text}")
    assert query.to_list() == expected
    with tiny_sizes():
        assert query.to_list() == expected


@pytest.mark.parametrize("option", ["[name: 'Nobody']", "V('nobody')", "constant([name: 'X'])"])
@pytest.mark.parametrize(
    "merge",
    [
        "mergeE([(T.label): 'met', (OUT): 'ann', (IN): Merge.inV]).option(Merge.inV, {})",
        "mergeE([(T.label): 'met', (OUT): Merge.outV, (IN): 'ann']).option(Merge.outV, {})",
        "mergeE([(T.label): 'met']).option(onCreate, [(OUT): 'ann', (IN): Merge.inV])"
        ".option(Merge.inV, {})",
    ],
)
@pytest.mark.parametrize("start", ["g", "g.V()"])
def test_merge_e_has_no_result_where_an_option_finds_no_vertex(club, start, merge, option):
    assert club.query(f"{start}.{merge.format(option)}.path()").to_list() == []
    assert club.E().count().next() == 7


def test_merge_e_goes_on_with_the_other_traversers(club):
    start = "g.inject([name: 'X'], [name: 'Bob'], [name: 'Y'], [name: 'Cy'], [name: 'Bob'])"
    end = "option(Merge.inV, identity()).inV().id()"
    search = "mergeE([(T.label): 'met', (OUT): 'ann', (IN): Merge.inV])"
    assert club.query(f"{start}.{search}.{end}").to_list() == ["bob", "cy", "bob"]
    create = "mergeE([(T.label): 'saw']).option(onCreate, [(OUT): 'ann', (IN): Merge.inV])"
    assert club.query(f"{start}.{create}.{end}").to_list() == ["bob"] * 4
    with pytest.raises(traverse.NotFound):
        club.query("g.mergeE([(T.label): 'met', (OUT): 'ann', (IN): 'nobody'])").iterate()
