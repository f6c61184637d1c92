"""Reading and writing single elements."""

import math
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import traverse
from tests.support import contents
from traverse import AlreadyExists, InvalidType, InvalidValue, LimitExceeded, NotFound, P

VALUES = [
    *(True, False, 0, -1, 2**63, -(10**900), 1.0, -0.0, math.inf, math.nan, 0.1 + 0.2),
    *("", "é\0😀", "long " * 999, b"", b"\0\xff" * 999),
    *(date(2024, 2, 29), time(1, 2, 3, 4), time(1, tzinfo=UTC), timedelta(-1, 5, 7)),
    datetime(2024, 1, 2, 3, 4, 5, 6),
    datetime(1, 1, 1, tzinfo=timezone(timedelta(hours=-3, minutes=-30))),
    datetime(2024, 10, 27, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Berlin")),
    *(UUID(int=7), Decimal("1.10"), Decimal("NaN")),
    *([], [1, None, [2.0]], (1, "a"), {1}, frozenset({(1, 2)}), {}, {"a": {2: {date.max}}}),
]


def test_every_value_comes_back_as_it_went_in(tmp_path):
    with traverse.open(tmp_path) as g, g.transaction():
        for number, value in enumerate(VALUES):
            g.add_vertex(number, value=value)
            g.add_edge(number, "self", number, value=value, weight=value)
    with traverse.open(tmp_path) as g:
        for found in (g.V().values("value"), g.E().values("value"), g.V().e_in().values("weight")):
            assert repr(found.to_list()) == repr(VALUES)


@pytest.mark.parametrize("value", VALUES, ids=lambda value: repr(value)[:20])
def test_an_index_finds_what_a_scan_finds(g, value):
    with g.transaction():
        for number, each in enumerate(VALUES):
            g.add_vertex(number, value=each)
    queries = [g.V().has("value", test(value)).id_() for test in (P.eq, P.lt, P.gte, P.neq)]
    scanned = [query.to_list() for query in queries]
    g.create_index("value")
    assert "reads the index" in queries[0].explain()
    assert [query.to_list() for query in queries] == scanned


def test_numpy_scalars_are_stored_as_python_values(g):
    g.add_vertex(np.int32(4), count=np.int64(2), share=np.float32(0.5), name=np.str_("x"))
    assert repr(contents(g)[0]) == "{4: ('vertex', {'count': 2, 'share': 0.5, 'name': 'x'})}"


def test_changing_a_result_does_not_change_the_graph(g):
    g.add_vertex(1, tags=(given := ["a"]))
    given.append("b")
    g.V(1).values("tags").next().append("c")
    assert g.vertex(1)["tags"] == ["a"]


def test_a_number_and_its_digits_are_one_id(g):
    for each in ("1", "007", "1e5", "-0", "", "-3"):
        g.add_vertex(each)
    assert g.V().id_().to_list() == [1, "007", "1e5", "-0", "", -3]
    assert g.V(1, "1", 7, 100000, 0).id_().to_list() == [1, 1]
    with pytest.raises(AlreadyExists, match="update_vertex"):
        g.add_vertex(1)


def test_properties_may_be_called_id_and_label(g):
    vertex = g.add_vertex(1, "thing", id="mine", label="also mine")
    assert (vertex.id, vertex.label) == (1, "thing")
    assert vertex.properties == {"id": "mine", "label": "also mine"}


def test_elements_read_their_properties(club):
    ann, edge = club.vertex("ann"), club.edge(0)
    assert (ann["age"], ann.get("height", 0), "name" in ann) == (34, 0, True)
    assert (edge.tail, edge.label, edge.head.label) == (ann, "knows", "person")
    assert edge.properties == {"weight": 0.5, "since": 2019}
    assert club.edge(2).properties == {}
    with pytest.raises(KeyError, match="did you mean 'name'"):
        ann["nmae"]


def test_none_removes_a_property(club):
    club.update_vertex("ann", age=None, city="Oslo")
    club.update_edge(0, weight=None)
    assert club.vertex("ann").properties == {"name": "Ann", "city": "Oslo"}
    assert club.V("bob").e_in().weighted().values("since").scored() == [(2019, 1.0)]


def test_removing_a_vertex_removes_its_edges(club):
    bob = club.vertex("bob")
    club.add_edge(bob, "knows", bob)
    club.remove_vertex(bob)
    assert club.E().id_().to_list() == [1, 2, 3, 6]
    assert club.V(1).in_().id_().to_list() == ["ann", "cy"]
    with pytest.raises(NotFound, match="no longer"):
        bob["name"]
    assert club.add_vertex("bob").properties == {}


def nested(depth):
    return [nested(depth - 1)] if depth else []


@pytest.mark.parametrize(
    ("write", "error", "message"),
    [
        (lambda g: g.add_vertex(1.5), InvalidType, "float 1.5"),
        (lambda g: g.add_vertex(True), InvalidType, "bool"),
        (lambda g: g.add_vertex("x" * 5000), LimitExceeded, "4000"),
        (lambda g: g.add_vertex("x", ""), InvalidValue, "label"),
        (lambda g: g.add_vertex("x", 7), InvalidType, "label"),
        (lambda g: g.add_vertex("x", good=1, bad=object()), InvalidType, "'bad'.*object"),
        (lambda g: g.add_vertex("x", bad="\ud800"), InvalidValue, "surrogate"),
        (lambda g: g.add_vertex("x", bad=nested(99)), LimitExceeded, "nests"),
        (lambda g: g.add_edge("ann", "knows", "zed"), NotFound, "'zed'"),
        (lambda g: g.add_edge("ann", None, "bob"), InvalidType, "label"),
        (lambda g: g.update_vertex("zed", age=1), NotFound, "'zed'"),
        (lambda g: g.update_edge(g.vertex(1), n=1), InvalidType, "edge"),
        (lambda g: g.remove_edge(99), NotFound, "99"),
        (lambda g: g.drop_index("age"), NotFound, "'age'"),
    ],
)
def test_a_refused_write_names_its_cause_and_changes_nothing(club, write, error, message):
    before = contents(club)
    with pytest.raises(error, match=message):
        write(club)
    with club.transaction(), pytest.raises(error, match=message):
        write(club)
    assert contents(club) == before
