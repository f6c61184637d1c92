"""`ProductiveByStrategy` gives `None` where a `by` finds nothing."""

import pytest

from traverse import ProductiveByStrategy, __

pytestmark = pytest.mark.in_process


@pytest.fixture
def productive(club):
    return club.with_strategies(ProductiveByStrategy())


def test_every_by_of_a_step_gives_none_for_a_missing_value(productive):
    found = productive.V("di", "ann", 2).project("age", "pages").by("age").by("pages").to_list()
    assert found == [
        {"age": None, "pages": None},
        {"age": 34, "pages": None},
        {"age": None, "pages": 96},
    ]
    assert productive.V("ann", "bob").project("age").by("age").to_list() == [
        {"age": 34},
        {"age": 27},
    ]


@pytest.mark.parametrize("names", ["name", __.values("name").fold()])
def test_a_group_has_none_as_a_key_but_not_in_its_lists(productive, names):
    groups = productive.V("bob", "di", 2).group().by("age").by(names).next()
    assert groups == {27: ["Bob"], None: ["Di"]}


def test_a_productive_key_is_left_as_it_is(club):
    spared = club.with_strategies(ProductiveByStrategy(productive_keys=["age"]))
    assert spared.V("di").project("age", "pages").by("age").by("pages").next() == {"pages": None}


def test_a_by_that_walks_gives_its_first_result(productive):
    friend = __.out("knows").order().by("name").values("name")
    found = productive.V("ann", "bob").project("friend").by(friend).select("friend").to_list()
    assert found == ["Bob", None]
