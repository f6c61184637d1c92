"""What older drivers, the Gremlin Console, and code from Neptune need."""

import re
from datetime import UTC, datetime

import pytest
from gremlin_python.driver.client import Client
from gremlin_python.process.graph_traversal import __
from gremlin_python.process.traversal import Scope

from tests.server.gremlin_support import FORMATS, Socket, build_frame, g, serving, wait_until

NULL = b"\xfe\x01"


def added(graph):
    return graph.V().has_label("a", "b", "c").label().order().to_list()


def with_step(traversal, *instruction):
    traversal.bytecode.add_step(*instruction)
    return traversal


@pytest.mark.parametrize("format", FORMATS)
def test_bytecode_may_have_older_steps(format):
    with serving(format) as (graph, _, socket):
        assert socket.code(with_step(g.add_v("a"), "none")) == 204
        assert added(graph) == ["a"]
        for step in (["store", "x"], ["aggregate", Scope.local, "x"]):
            child = with_step(__.identity(), *step).by("age")
            [ages] = socket.results(g.V("ann", "bob").side_effect(child).cap("x"))
            assert ages.object == [34, 27]


@pytest.mark.parametrize(
    ("source", "args", "agent"),
    [
        ("g", {"materializeProperties": "tokens"}, "other"),
        ("g.with('materializeProperties', 'tokens')", {}, "other"),
        ("g", {}, "NotAvailable Gremlin-Python.3.6.8 3.11.7 Linux.6 x86_64"),
    ],
)
def test_graphbinary_has_null_for_properties_that_are_left_out(source, args, agent):
    endings = {
        "V('ann')": b"person" + NULL,
        "V('ann').outE('likes')": b"person" + NULL + NULL,
        "V('ann').properties('name')": b"Ann" + NULL + NULL,
    }
    with serving() as (_, server, plain), Socket(server.url, header={"User-Agent": agent}) as old:
        for steps, ending in endings.items():
            old.send(f"{source}.{steps}", **args)
            assert old.raw.recv().endswith(ending)
        plain.send("g.addV()")
        assert plain.raw.recv().endswith(b"vertex\x09\0\0\0\0\0")


@pytest.mark.parametrize(("version", "zone"), [("3.7.4", None), ("3.8.0", UTC)])
def test_a_time_loses_its_zone_for_a_driver_that_cannot_read_one(version, zone):
    header = {"User-Agent": f"NotAvailable Gremlin-Python.{version} 3.11.7"}
    with serving() as (_, server, _), Socket(server.url, header=header) as socket:
        found = socket.results("g.inject(datetime('2020-01-02T03:00+01:00'))")
        assert found == [datetime(2020, 1, 2, 2, tzinfo=zone)]


@pytest.mark.parametrize(
    ("script", "texts"),
    [
        ("g.V('ann', 'bob')", ["v[ann]", "v[bob]"]),
        ("g.V('ann').out('likes').path()", ["path[v[ann], v[tides]]"]),
        ("g.V('ann').valueMap(true, 'age')", ["{id=ann, label=person, age=[34]}"]),
        ("g.V('ann').valueMap('age').unfold()", ["age=[34]"]),
        ("g.V('ann').properties('name')", ["vp[name->Ann]"]),
        (
            "g.inject(1, null, true, 1e10, [null, 'a'])",
            ["1", "null", "true", "1.0E10", "[null, a]"],
        ),
        ("g.V('ann').scored()", ["[v[ann], 1.0]"]),
        ("g.V('nobody')", None),
    ],
)
def test_the_console_gets_each_result_as_text(script, texts):
    media_type = b"application/vnd.graphbinary-v1.0-stringd"
    _, frame = build_frame(script)
    with serving() as (_, _, socket):
        socket.raw.send_binary(bytes([len(media_type)]) + media_type + frame[1 + frame[0] :])
        assert socket.receive()["data"] == texts


@pytest.mark.parametrize("session", [{}, {"session": "s", "manageTransaction": True}])
@pytest.mark.parametrize(
    ("script", "results", "labels"),
    [
        ("g.addV('a').iterate()\nx.addV('b').next();g.V().count()", [8], ["a", "b"]),
        ("g.tx().begin(); g.addV('a').label(); g.tx().commit() // done", ["a"], ["a"]),
        ("g.addV('a'); g.tx().commit(); g.addV('b'); graph.tx().rollback()", [], ["a"]),
        ("g.addV('a'); g.tx().rollback(); g.addV('b'); g.V().count()", [7], ["b"]),
        ("g.addV('a').label().scored(); g.tx().commit()", [["a", 1.0]], ["a"]),
    ],
)
def test_a_script_has_several_statements(script, results, labels, session):
    with serving() as (graph, _, socket):
        assert socket.results(script, aliases={"x": "g"}, **session) == results
        assert added(graph) == labels


@pytest.mark.parametrize(
    ("rest", "code"),
    [
        ("g.V().fail()", 595),
        ("g.tx().commit(); g.V().fail()", 595),
        ("g.tx().close()", 597),
        (r"g.inject('\ud800')", 599),
    ],
)
def test_a_script_outside_a_session_is_atomic(rest, code):
    with serving() as (graph, _, socket):
        assert socket.code(f"g.addV('a').iterate(); {rest}") == code
        assert added(graph) == []


def test_the_statements_of_a_session_are_part_of_its_transaction():
    with serving() as (graph, _, socket):
        socket.results("g.V()", session="s")
        graph.add_vertex("new")
        assert socket.results("g.V('new').fail(); g.V().count()", session="s") == [6]
        socket.results("g.tx().rollback(); g.addV('a'); g.addV('b')", session="s")
        assert socket.code("g.addV('c'); g.V().fail()", session="s") == 595
        assert added(graph) == []
        socket.results("g.tx().commit()", session="s")
        assert added(graph) == ["a", "b"]


def write_in_session(server, *scripts):
    client = Client(server.url, "g", session="s")
    for script in scripts:
        client.submit(script).all().result()
    return client


def test_closing_a_session_warns_of_the_writes_that_it_discards(caplog):
    with serving() as (graph, server, _):
        write_in_session(server, "g.addV('a')", "g.tx().commit()", "g.V()").close()
        assert not caplog.messages
        write_in_session(server, "g.addV('b'); g.addV('b')", "g.V()", "g.addV('c')").close()
        assert added(graph) == ["a"]
    [warning] = caplog.messages
    assert re.search("discarded its 3 writes.*--commit-on-close", warning)


def test_closing_a_session_can_commit_it(caplog):
    with serving(commit_on_close=True) as (graph, server, _):
        write_in_session(server, "g.addV('a')", "g.addV('b')").close()
        assert (added(graph), caplog.messages) == (["a", "b"], [])


@pytest.mark.parametrize(
    "last", ["g.V().fail()", "g.V(", g.V().map(lambda: "it"), g.V()], ids=range(4)
)
def test_a_close_never_commits_after_a_failure_or_for_tx(last, caplog):
    with serving(commit_on_close=True) as (graph, _, socket):
        socket.results("g.addV('a')", session="s")
        socket.ask(last, session="s")
        assert socket.code(None, op="close", session="s") == 204
        assert added(graph) == []
    assert "discarded its 1 write," in caplog.text


def test_a_dropped_connection_always_rolls_back(caplog):
    with serving(commit_on_close=True) as (graph, server, _):
        with Socket(server.url) as socket:
            socket.results("g.addV('a')", session="s")
        graph.add_vertex("b", "b")
        assert added(graph) == ["b"]
    assert "discarded its 1 write, because its connection ended" in caplog.text


def test_a_client_learns_that_its_close_could_not_commit(caplog):
    with serving(commit_on_close=True, transaction_timeout=0.05) as (graph, _, socket):
        socket.results("g.addV('a')", session="s")
        wait_until(lambda: "idle" in caplog.text)
        with pytest.raises(Exception, match=r"(?i)lost|reset"):
            socket.ask(None, op="close", session="s")
        assert added(graph) == []
