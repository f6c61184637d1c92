"""Filters and sorts on stored text and times, which make no objects, agree with Python's."""

import operator
from datetime import date
from unittest.mock import patch

import pyarrow as pa
import pytest

from tests.support import scratch_graph
from traverse import Order, P
from traverse._util import sizes

TEXTS = ["moss", "", "salt marsh", "ss", "s", "émoss", "tides", "mos", "a mass", "moths", "salt"]
DATES = [date(2020, month, 1) for month in (5, 1, 12, 3, 5, 7, 2, 9, 11, 4, 6)]
COMPARISONS = {"eq": operator.eq, "lt": operator.lt, "lte": operator.le, "gt": operator.gt}


@pytest.fixture
def stored():
    with patch.object(sizes, "FEW_VALUES", 0), scratch_graph("memory") as g:
        with g.transaction():
            for n, (text, day) in enumerate(zip(TEXTS, DATES, strict=True)):
                g.add_vertex(n, text=text, day=day)
        yield g


@pytest.mark.parametrize(("key", "values"), [("text", TEXTS), ("day", DATES)])
def test_comparisons(stored, key, values):
    for name, compare in COMPARISONS.items():
        found = stored.V().has(key, getattr(P, name)(values[0])).values(key).to_list()
        assert found == [each for each in values if compare(each, values[0])], name
    assert stored.V().has(key, P.within(values[1:3])).id_().to_list() == [1, 2]


@pytest.mark.parametrize("part", ["moss", "ss", "s", "ssa", "é", "t m", "", "x" * 99])
def test_a_part_is_found_inside_a_text_and_not_across_two(stored, part):
    found = stored.V().has("text", P.containing(part)).values("text").to_list()
    assert found == [text for text in TEXTS if part in text]


@pytest.mark.parametrize("order", [Order.asc, Order.desc])
@pytest.mark.parametrize("count", [1, 3, 20])
def test_the_first_texts_in_order(stored, order, count):
    more = [f"{n * 37 % 101} salt" for n in range(300)]  # enough to pick before sorting
    stored.load(pa.table({"id": range(100, 400), "text": more}))
    found = stored.V().order().by("text", order).limit(count).values("text").to_list()
    assert found == sorted(TEXTS + more, reverse=order is Order.desc)[:count]
