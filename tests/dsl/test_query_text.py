"""`g.query`: the same plans as Python code, and nothing beyond them."""

from decimal import Decimal

import pytest

import traverse
from traverse import Order, P, QueryError, T, __

SAME = {
    "g.V('ann').outE().hasLabel('knows').inV().toList();": lambda g: (
        g.V("ann").e_out("knows").v_in()
    ),
    'g.V("ann").e_out("likes").weighted().v_in().top(3)': lambda g: (
        g.V("ann").e_out("likes").weighted().v_in().top(3)
    ),
    "g.seeds([ann: 0.5, (1): 2]).in().id()": lambda g: g.seeds({"ann": 0.5, 1: 2}).in_().id_(),
    "g.seeds({'ann': 0.5}).in_().id_()": lambda g: g.seeds({"ann": 0.5}).in_().id_(),
    "g.V() // all\n .has('age', gt(1).and(P.lt(9))) /**/ .order().by(label, desc)": lambda g: (
        g.V().has("age", P.gt(1).and_(P.lt(9))).order().by(T.label, Order.desc)
    ),
    "g.V(1..3).not(out()).where(__.in().count().is(not(eq(1)))).next()": lambda g: (
        g.V(1, 2, 3).not_(__.out()).where(__.in_().count().is_(P.neq(1))).limit(1)
    ),
    "g.V(1).shortestPath(2, direction: 'out', maxDistance=3)": lambda g: g.V(1).shortest_path(
        2, direction="out", max_distance=3
    ),
}


@pytest.mark.parametrize("text", SAME)
def test_text_gives_the_plan_that_code_gives(club, text):
    assert club.query(text).explain() == SAME[text](club).explain()


def test_literals(g):
    text = r"""g.inject(1L, -2, 0x1F, 1_000, 2.5e1, 3d, 1.10m,
        'a\'\n\u00e9\ud83d\ude00', "\d", null, True, [], [:])"""
    expected = [1, -2, 31, 1000, 25.0, 3.0, Decimal("1.10"), "a'\né😀", r"\d", None, True, [], {}]
    assert repr(g.query(text).to_list()) == repr(expected)


def test_a_parameter_is_a_value_and_never_text_to_run(club):
    query = "g.V().has('name', text).count()"
    assert club.query(query, text="Ann").next() == 1
    assert club.query(query, text="x').drop().V().has('name").next() == 0
    assert club.query("g.V(ids).values('age')", ids=["bob", "cy"]).sum_().next() == 68


def test_an_error_points_at_the_place(g):
    with pytest.raises(QueryError) as caught:
        g.query("g.V()\n .hasLable('x').out()")
    assert str(caught.value) == (
        "line 2, column 3: there is no step 'hasLable'; did you mean 'has_label'? "
        "You can also write hasLabel\n"
        "   .hasLable('x').out()\n"
        "    ^"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "column 1: a query starts with g"),
        ("g", "expected a first step"),
        ("g.V(", "column 5: expected a value, but found the end"),
        ("g.V('ann)", "column 5: this ' is never closed"),
        ("g.V(1 2)", "column 7: expected ','"),
        ("g.V().out", r"expected '\('"),
        ("g.V().filter{ it.get() }", "closure"),
        ("g.V(x)", "'x' is not a token, nor a parameter"),
        ("g.V() x", "expected the end"),
        ("g.addV(); x = 1", "column 11: a query starts with g"),
        ("g.addV(); g.tx().rollback()", "there is no step 'tx'"),
        ("g.V().order().by(Order.dsc)", "did you mean 'desc'"),
        ("g.V().where(g.V())", "starts with __"),
        ("g.V().id(1)", "column 7.*too many"),
        ("g.V().limit('x')", "column 7.*whole number"),
        ("g.V()" + ".not(__" * 60 + ")" * 60, "nests at most 50"),
        ("g.inject(" + "[" * 5000, "nests at most 50"),
        ("g.V(" + "1," * 100_000 + ")", "at most 200,000 characters"),
        ("g.V(" + "9" * 5000 + ")", "digits"),
        ("g.V(1..99999999999)", "range"),
        ("g.withStrategies(new XStrategy()).V()", "strategies"),
        ("g.io('/etc/passwd').read()", "files"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_text_is_explained(g, text, message):
    with pytest.raises(traverse.TraverseError, match=message):
        g.query(text)


@pytest.mark.parametrize(
    "text",
    [
        "g.load('x.csv')",
        "g.close()",
        "g.query('g.V()')",
        "g.__class__()",
        "g._binding()",
        "g.V()._add()",
        "g.V().__init__()",
        "g.V().to_pandas()",
        "g.V().is(P.__class__)",
        "g.V().is(T.__members__)",
        "g.V().is(WithOptions.mro)",
        "g.V().is(__import__('os'))",
        "g.V().is(open('x'))",
        "g.V().is('a'.upper())",
        "g.V().is(value.upper())",
        "g.V().is(value())()",
    ],
)
def test_text_reaches_nothing_but_steps(g, text):
    with pytest.raises(QueryError):
        g.query(text, value="a")


def test_a_chain_too_long_to_run_says_so(g):
    with pytest.raises(traverse.LimitExceeded, match="too many steps"):
        g.query("g.V()" + ".has('k')" * 3000).to_list()


def test_a_chain_too_long_for_python_to_free_is_never_made():
    with traverse.open() as g, pytest.raises(traverse.LimitExceeded, match="in a row to run"):
        g.query("g.V()" + ".out()" * 4001).to_list()
