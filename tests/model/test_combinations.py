"""Every kind of traverser, through every kind of step, to every kind of ending.

A random pipeline seldom makes a bulk, passes it through a given step, and then observes it. This
module tries all such combinations, on a graph in which many paths meet.
"""

from collections import Counter
from functools import cache

import pytest

import traverse
from tests.model.naive import Call, Evaluator, Model, Test, built, plain
from tests.support import tiny_sizes
from traverse import Operator, Order, T


def call(name, *args, by=()):
    """Return a pipeline of one step. Each item of `by` is the arguments of one modulator."""
    return [Call(name, args, tuple(Call("by", each) for each in by))]


MODEL = Model(
    {
        0: ("person", {"n": 1, "s": "a"}),
        1: ("person", {"n": 2, "s": "b"}),
        2: ("film", {"n": 2}),
        "a": ("film", {"n": 0, "s": "a"}),
        "end": ("person", {"s": "c"}),
    },
    dict(
        enumerate(
            [
                (0, "likes", 2, {"weight": 2.0, "n": 1}),
                (0, "likes", 2, {"weight": 0.5}),
                (1, "likes", 2, {"n": 2}),
                (0, "knows", 1, {"weight": 3, "n": 2}),
                (1, "knows", 1, {"weight": -1.0}),
                (2, "likes", "a", {"weight": 2.0, "n": 3}),
                (2, "knows", 0, {"weight": 0.0, "n": 0}),
                (2, "likes", "end", {}),
                ("a", "knows", "end", {"weight": 0.5, "n": 2}),
            ]
        )
    ),
)
every, out, count = call("V", *MODEL.vertices), call("out"), call("count")
weighted = call("e_out") + call("weighted") + call("v_in")
is_film, has_two = call("has_label", "film"), call("has", "n", Test("gte", (2,)))
seeds = call("seeds", {0: 2.0, 1: 0.5, 2: -1.0})

STARTS = {
    "plain": every,
    "one": call("V", 0),
    "repeated": call("V", 0, 2, 0, 0),
    "bulks": every + out,
    "scores": seeds,
    "bulks and scores": seeds + out,
    "bulks and labels": every + call("as_", "x") + out,
    "bulks and sacks": every + call("sack", Operator.sum_, by=[("n",)]) + out,
}
STEPS = [
    [],
    out,
    call("both", "likes"),
    call("in_") + has_two + out,
    weighted,
    weighted + out,
    call("e_both") + has_two + call("other_v"),
    call("e_in") + has_two + call("has", "weight", Test("gt", (1,))) + call("v_out"),
    call("e_out") + call("v_both"),
    is_film,
    call("filter", out + is_film),
    call("not_", out + out + has_two),
    call("or_", is_film, out + has_two),
    call("local", out + out),
    call("flat_map", weighted),
    call("optional", call("out", "likes")),
    call("coalesce", call("out", "knows"), weighted),
    call("union", out, call("in_") + out),
    call("choose", is_film, out, weighted),
    [Call("repeat", (out,), (Call("times", (2,)), Call("emit")))],
    [Call("repeat", (call("out", "likes"),), (Call("until", (call("has", "s"),)),))],
    call("order", by=[("n", Order.desc), (T.id,)]),
    call("aggregate", "seen") + out,
]
ENDINGS = [
    [],
    count,
    call("top", 2),
    call("top", None),
    call("dedup") + count,
    call("range_", 1, 4) + count,
    call("group_count", by=[(T.label,)]),
    call("group", by=[("s",), (out + count,)]),
    call("values", "n") + call("sum_"),
    call("values", "n") + call("mean"),
    call("id_") + call("order") + call("fold"),
    call("local", out + out + call("top", 1)),
    call("path"),
]
MORE_ENDINGS = {
    "bulks and labels": [call("select", "x"), call("where", Test("neq", ("x",))) + call("top", 3)],
    "bulks and sacks": [call("sack"), call("sack") + call("sum_")],
}


@cache
def cases(start):
    endings = MORE_ENDINGS.get(start, ENDINGS)
    queries = [STARTS[start] + step + ending for step in STEPS for ending in endings]
    return [
        (query, [(plain(w.value), w.score) for w in Evaluator(MODEL).results(query)])
        for query in queries
    ]


@pytest.mark.parametrize("setting", ["tiny batches", "many other vertices", "required passes"])
@pytest.mark.parametrize("start", STARTS)
def test_results_and_scores_agree(start, setting):
    with tiny_sizes(setting == "tiny batches"), traverse.open() as g:
        MODEL.write_to(g)
        if setting == "many other vertices":  # a frontier is then too small for dense arrays
            g.inject(*range(2000)).add_v("other").iterate()
        for query, expected in cases(start):
            traversal = built(g, query, optimizes=setting != "required passes")
            found = [(plain(value), score) for value, score in traversal.scored()]
            assert Counter(found) == Counter(expected), traversal
            assert found == expected or query[-1].name != "top", traversal
            # A plan whose scores nobody reads is another plan.
            values = Counter(value for value, _ in expected)
            assert Counter(map(plain, traversal)) == values, traversal
