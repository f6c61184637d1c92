"""A `tx()` conflicts exactly when a commit has changed what it read."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from unittest.mock import patch

import pytest
from gremlin_python.process.anonymous_traversal import traversal
from gremlin_python.process.graph_traversal import __
from gremlin_python.process.traversal import Bytecode, P

import traverse
from tests.server.gremlin_support import Socket, serving
from traverse import TransactionConflict
from traverse.gremlin import Connection, read_set

CHANGES = {
    "age": lambda g: g.update_vertex("ann", age=35),
    "age as a float": lambda g: g.update_vertex("ann", age=34.0),
    "city": lambda g: g.update_vertex("ann", city="Bodø"),
    "bob": lambda g: g.update_vertex("bob", age=28),
    "new person": lambda g: g.add_vertex("di", "person", age=70),
    "edge": lambda g: g.add_edge("ann", "knows", "ann"),
    "weight": lambda g: g.V("ann").out_e("knows").property("weight", 9).iterate(),
    "label": lambda g: g.relabel("bob", "robot"),
}
ANN = {"age", "age as a float", "city"}
READS = {
    "value": (lambda g: g.V("ann").values("age"), {"age", "age as a float"}),
    "element": (lambda g: g.V("ann"), ANN),
    "path": (lambda g: g.V("ann").path().fold(), ANN),
    "absence": (lambda g: g.V("di"), {"new person"}),
    "range": (lambda g: g.V().has("age", P.gt(60)).count(), {"new person"}),
    "neighbours": (lambda g: g.V("ann").out("knows").id_(), {"edge"}),
    "edges": (lambda g: g.V("ann").out_e("knows"), {"edge", "weight", "label"}),
    "owner": (lambda g: g.V("ann").out_e("knows").properties(), {"weight", "label"}),
    "random": (lambda g: g.inject(*range(50)).coin(0.5), set()),
    "error": (lambda g: g.V("ann").has("age", 34).map(__.fail()), set(CHANGES)),
}


@pytest.mark.parametrize("name", READS)
def test_only_a_change_to_what_was_read_is_a_conflict(name):
    read, expected = READS[name]
    conflicts = set()
    for what, change in CHANGES.items():
        graph = traverse.example_graph()
        tx = traversal().with_(Connection(graph)).tx()
        g = tx.begin()
        with suppress(traverse.Failed):
            read(g).to_list()
        change(graph)
        try:
            g.add_v("note").iterate()
            tx.commit()
        except TransactionConflict:
            conflicts.add(what)
        assert graph.V().has_label("note").count().next() == (what not in conflicts)
    assert conflicts == expected


def test_after_very_many_reads_any_commit_is_a_conflict():
    graph = traverse.example_graph()
    g = traversal().with_(Connection(graph)).tx().begin()
    with patch.object(read_set, "MOST_READS", 1):
        g.V("cy").to_list()
        g.V("ann").to_list()
    graph.update_vertex("ann", age=35)
    with pytest.raises(TransactionConflict):
        g.add_v().iterate()


def increment(socket, vertex):
    """Return how many tries it took."""
    for tries in range(1, 1000):
        (count,) = socket.results(f"g.V({vertex}).values('n')", session="s")
        code = socket.code(f"g.V({vertex}).property('n', {count + 1})", session="s")
        if code == 200:
            assert socket.code(Bytecode.GraphOp.commit(), session="s") == 204
            return tries
        assert code == socket.code(Bytecode.GraphOp.commit(), session="s") == 596
        socket.code(Bytecode.GraphOp.rollback(), session="s")
    raise AssertionError("no try succeeded")


@pytest.mark.parametrize("vertices", [(0, 1, 2, 3), (0, 0, 0, 0)])
def test_clients_lose_no_update_and_retry_only_on_a_shared_vertex(vertices):
    def work(vertex):
        with Socket(server.url) as socket:
            return sum(increment(socket, vertex) for _ in range(10))

    with serving() as (graph, server, _), ThreadPoolExecutor(4) as pool:
        for vertex in set(vertices):
            graph.upsert_vertex(vertex, n=0)
        tries = sum(pool.map(work, vertices))
        assert graph.V(*set(vertices)).values("n").sum_().next() == 40
        assert tries == 40 or len(set(vertices)) == 1


def test_a_conflict_has_the_status_that_says_retry():
    with serving() as (graph, _, socket):
        socket.results("g.V().count()", session="s")
        graph.add_vertex("new")
        assert socket.code("g.addV()", session="s") == 596


@pytest.mark.parametrize(
    ("read", "options"),
    [("g.search('titles', 'tides').id()", {}), ("g.V('ann')", {"materializeProperties": "tokens"})],
)
def test_scores_and_properties_that_were_not_sent_are_no_conflict(read, options):
    with serving() as (graph, _, socket):
        graph.create_text_index("titles", "title")
        assert socket.results(read, session="s", **options)
        graph.update_vertex("ann", title="Unrelated")
        assert socket.code("g.addV()", session="s") == 200
