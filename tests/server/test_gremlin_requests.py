"""Scripts and bytecode over a WebSocket, in each format."""

import json
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from uuid import uuid4

import pytest
from gremlin_python.process.graph_traversal import __
from gremlin_python.process.strategies import ReadOnlyStrategy, SubgraphStrategy
from gremlin_python.process.traversal import Bindings, CardinalityValue, Merge, P, T, TextP
from gremlin_python.statics import bigdecimal, bigint

from tests.server.gremlin_support import FORMATS, g, serving


@pytest.fixture(scope="module", params=FORMATS)
def served(request):
    with serving(request.param) as all_three:
        yield all_three


@pytest.fixture
def socket(served):
    return served[2]


def values(socket, traversal, **args):
    return [each.object for each in socket.results(traversal, **args) for _ in range(each.bulk)]


def test_results_come_in_batches(socket):
    answers = socket.ask("g.inject(1..5).unfold()", batchSize=2)
    expected = [(206, [1, 2]), (206, [3, 4]), (200, [5])]
    assert [(each["code"], each["data"]) for each in answers] == expected
    assert [each["code"] for each in socket.ask("g.inject(1, 2)", batchSize=2)] == [200]
    assert socket.code("g.V('nobody')") == 204


def test_bytecode_keeps_a_bulk_that_a_script_expands(served):
    graph, _, socket = served
    count = graph.query("g.V().repeat(both()).times(6)").count().next()
    traversers = socket.results(g.V().repeat(__.both()).times(6))
    assert len(traversers) < sum(each.bulk for each in traversers) == count
    assert len(socket.results("g.V().repeat(both()).times(6)")) == count


def test_bytecode_has_predicates_strategies_and_bindings(socket):
    test = P.between(1, 3).or_(P.within(7)).and_(P.not_(P.eq(2)))
    assert values(socket, g.inject(1, 2, 3, 7).is_(test)) == [1, 7]
    assert values(socket, g.V().has("name", TextP.regex("^A")).id_()) == ["ann"]
    assert values(socket, g.V(Bindings.of("who", "ann")).values("name")) == ["Ann"]
    only_ann = g.with_strategies(SubgraphStrategy(vertices=__.has_id("ann")))
    assert values(socket, only_ann.V().count()) == [1]
    assert socket.code(g.with_strategies(ReadOnlyStrategy()).add_v()) == 597
    assert values(socket, g.without_strategies(ReadOnlyStrategy).inject(1)) == [1]


def test_a_cardinality_can_come_with_a_value():
    with serving() as (graph, _, socket):
        change = {"name": CardinalityValue.list_("Annie")}
        socket.results(g.merge_v({T.id: "ann"}).option(Merge.on_match, change))
        assert graph.V("ann").values("name").to_list() == ["Ann", "Annie"]


def test_elements_have_properties_unless_asked_not_to(socket):
    [ann] = socket.results("g.V('ann')")
    assert {each.key: each.value for each in ann.properties}["name"] == "Ann"
    assert socket.results("g.V('ann')", materializeProperties="tokens")[0].properties == []
    [path] = values(socket, g.V("ann").as_("a").out_e("likes").path())
    assert (path["a"].id, path[1].outV.id, path[1].label) == ("ann", "ann", "likes")


@pytest.mark.parametrize(
    "value",
    [
        *(None, True, "é😀", -(2**63), bigint(2**70), 0.1, float("inf"), bigdecimal("-1.50")),
        *(uuid4(), datetime(2020, 1, 2, 3, 4, 5, 6, UTC), timedelta(seconds=5), {"a": [1, {}]}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_value_comes_back_as_it_was_sent(socket, value):
    assert values(socket, g.inject(0).constant(value)) == [value]


@pytest.mark.parametrize(
    ("stored", "sent"),
    [
        (date(2020, 1, 2), "2020-01-02"),
        (time(3, 4), "03:04:00"),
        (timedelta(days=-3, microseconds=7), timedelta(days=-3, microseconds=7)),
        (Decimal("1E+30"), bigdecimal("1E+30")),
        ((1, (2,)), [1, [2]]),
    ],
    ids=str,
)
def test_stored_values_have_a_form(request, served, stored, sent):
    graph, _, socket = served
    graph.V("bob").property("stored", {"value": stored}).iterate()
    request.addfinalizer(lambda: graph.update_vertex("bob", stored=None))  # the graph is shared
    assert socket.results("g.V('bob').values('stored')") == [{"value": sent}]
    [held] = socket.results("g.V('bob').properties('stored')")
    [bob] = socket.results("g.V('bob')")
    assert [each.value for each in (held, *bob.properties) if each.key == "stored"] == [
        {"value": sent}
    ] * 2


def test_stages_and_scores_work_in_scripts(served):
    graph, _, socket = served
    script = "g.V(who).spread(ActivationVector(pulses=2)).top(2)"
    expected = [[each.id, score] for each, score in graph.query(script, who="ann").scored()]
    pairs = socket.results(f"{script}.scored()", bindings={"who": "ann"})
    assert [[each.id, score] for each, score in pairs] == expected
    [activation, _] = socket.results(f"{script}.partials()", bindings={"who": "ann"})
    assert activation["vertex"].id == expected[0][0]
    reasons = "g.V('ann').recommend(Collaborative('likes')).why()"
    assert len(socket.results(reasons)) == len(graph.query(reasons).to_list()) > 0


def test_trees_profiles_and_plans_have_a_form(socket):
    assert socket.results("g.V('ann').out('likes').tree().by(id)") == [{"ann": {"tides": {}}}]
    [profile] = values(socket, g.V().out().profile())
    assert profile["metrics"][0]["counts"]["elementCount"] == 6
    [profile] = values(socket, g.V().where(__.out("knows")).profile())
    [inner] = profile["metrics"][-1]["metrics"]
    assert inner["name"] == "out('knows')" and inner["counts"]["elementCount"] == 2
    assert "V('ann')" in socket.results("g.V('ann').explain()")[0]


def test_pings_and_aliases(socket):
    assert [socket.results(each) for each in ("''", "1", "100 + 1")] == [[""], [1], [101]]
    assert socket.results("x.V().count()", aliases={"x": "g"}) == [6]


@pytest.mark.parametrize(
    ("gremlin", "args", "code", "error"),
    [
        (g.V().map(lambda: "it.get()"), {}, 497, "UnsupportedStep"),
        ("g.V()", {"aliases": {"g": "other"}}, 499, "InvalidValue"),
        ("g.V()", {"batchSize": 0}, 499, "InvalidValue"),
        ("g.V()", {"evaluationTimeout": -1}, 499, "InvalidValue"),
        ("g.V()", {"language": "sparql"}, 499, "InvalidValue"),
        (7, {}, 499, "InvalidValue"),
        ("g.V().fail('no')", {}, 595, "Failed"),
        ("g.V(", {}, 597, "QueryError"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_errors_have_a_code_and_a_class(socket, gremlin, args, code, error):
    [answer] = socket.ask(gremlin, **args)
    assert (answer["code"], answer["attributes"]["exceptions"]) == (code, [error])


def test_a_write_whose_result_cannot_be_sent_is_rolled_back():
    with serving() as (graph, _, socket):
        assert socket.code(r"g.addV().constant('\ud800')") == 599
        assert graph.V().count().next() == 6


def test_a_text_frame_gets_a_text_answer(socket):
    request = {"requestId": str(uuid4()), "op": "eval", "args": {"gremlin": "g.inject('a')"}}
    socket.raw.send(json.dumps(request))
    assert isinstance(answer := socket.raw.recv(), str)
    assert json.loads(answer)["result"]["data"] == {"@type": "g:List", "@value": ["a"]}
    socket.raw.send(json.dumps(request | {"op": "drop"}))
    answer = socket.receive("graphson3")
    assert (answer["id"], answer["code"]) == (request["requestId"], 498)
