"""The format "neptune" has only what the manual of Neptune's Gremlin loader allows."""

import math
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import pytest

import traverse
from tests.support import contents
from traverse import Cardinality, InvalidValue

EAST = timezone(timedelta(hours=2))


@pytest.fixture
def export(g, tmp_path):
    def export(only="vertices"):
        g.export(path := tmp_path / f"{only}.csv", format="neptune", only=only)
        return path.read_bytes().decode().split("\n")[:-1]

    return export


def test_text_is_written_as_it_is_and_loads_back(g, export, tmp_path):
    g.add_vertex("=a", "@person", phone="+1 555 0100", **{"dc:title": '\'a;\r"b"'})
    g.add_vertex(-2, "person", phone="", age=3, adult=False)
    g.add_edge("=a", "knows", -2, weight=0.5)
    assert export() == [
        r"~id,~label,phone:String,dc\:title:String,age:Long,adult:Bool",
        '"=a","@person","+1 555 0100","\'a;\r""b""",,',
        '"-2","person","",,3,false',
    ]
    assert export("edges") == ["~id,~from,~to,~label,weight:Double", '0,"=a","-2","knows",0.5']
    with traverse.open() as twin:
        twin.load(tmp_path / "vertices.csv")
        twin.load(tmp_path / "edges.csv")
        assert contents(twin) == contents(g)


@pytest.mark.parametrize(
    ("values", "kind", "cells"),
    [
        ([1, 1.5], "Double", ["1", "1.5"]),
        ([math.inf, -math.inf, math.nan], "Double", ['"Infinity"', '"-Infinity"', '"NaN"']),
        ([date(2024, 3, 1)], "Date", ["2024-03-01"]),
        (
            [date(24, 3, 1), datetime(2024, 3, 1, 12, 0, 0, 5000, EAST)],
            "Date",
            ['"0024-03-01T00:00:00Z"', '"2024-03-01T10:00:00.005Z"'],
        ),
        ([["a;b", "c"], "d"], "String[]", [r'"a\;b;c"', '"d"']),
        ([(1, 2), {3}], "Long[]", ['"1;2"', '"3"']),
        ([[True, False]], "Bool[]", ['"true;false"']),
        ([[1, math.inf]], "Double[]", ['"1;Infinity"']),
    ],
)
def test_the_types_of_columns(g, export, values, kind, cells):
    for number, value in enumerate(values):
        g.add_vertex(number, "v", x=value)
    assert export() == [f"~id,~label,x:{kind}", *(f'{n},"v",{x}' for n, x in enumerate(cells))]


def test_several_values_are_a_set(g, export):
    g.add_vertex(1, "v", x="a")
    g.V(1).property(Cardinality.list_, "x", "b").iterate()
    assert export() == ["~id,~label,x:String(set)[]", '1,"v","a;b"']


@pytest.mark.parametrize(
    ("value", "kind", "cell", "loss"),
    [
        ({"a": 1}, "String", '"{""a"": 1}"', "dict are written as text"),
        ([1, "a"], "String[]", '"1;a"', "int are written as text"),
        ([1, 1], "Long[]", '"1;1"', "only once"),
        ([], "String[]", "", "left out"),
        (Decimal("0.1"), "Double", "0.1", "rounded"),
        (2**70, "Double", "1.1805916207174113e+21", "rounded"),
        (datetime(2024, 3, 1, 0, 0, 0, 1), "Date", '"2024-03-01T00:00:00Z"', "milliseconds"),
    ],
)
def test_a_value_that_must_change_gets_a_warning(g, export, value, kind, cell, loss):
    g.add_vertex(1, "v", x=value)
    with pytest.warns(UserWarning, match=f"property 'x'.*{loss}"):
        assert export() == [f"~id,~label,x:{kind}", f'1,"v",{cell}']


def test_an_edge_has_no_arrays(g, export):
    g.add_edge(g.add_vertex(1), "to", 1, x=[1, 2])
    with pytest.warns(UserWarning, match="list are written as text"):
        assert export("edges") == ["~id,~from,~to,~label,x:String", '0,1,1,"to","[1, 2]"']


@pytest.mark.parametrize(
    ("label", "values", "message"),
    [
        ("v", {"full name": 1}, "'full name'"),
        ("a;b", {}, "semicolon"),
        ("v", {"x": ["a\\", "b"]}, "backslash"),
    ],
)
def test_what_neptune_would_misread_is_refused(g, export, tmp_path, label, values, message):
    g.add_vertex(1, label, **values)
    with pytest.raises(InvalidValue, match=message):
        export()
    with pytest.raises(InvalidValue, match="separate files"):
        export(None)
    assert not list(tmp_path.glob("*.csv*"))
