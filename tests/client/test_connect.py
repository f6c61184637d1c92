"""What is special to a graph from `connect`. The fixture `g` runs the other tests through one."""

import dataclasses
import gzip
import os
import pickle
import socket
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest

import traverse
from tests.server.support import running, serving, wait_until
from tests.support import contents, python
from tests.trust.test_compatibility import TYPED, VALUES
from traverse import OutcomeUnknown, P, ServerUnavailable, TransactionError, __
from traverse.activation import ActivationVector, Energy, EnergyCache
from traverse.client.connection import ServerSocket
from traverse.protocol.types import FORMS
from traverse.recommend import Hybrid, Popular, RP3beta, evaluate, recommend_all


@pytest.fixture
def local():
    with traverse.example_graph() as graph:
        yield graph


@pytest.fixture
def remote(local):
    with traverse.connect(local.serve(port=0).url) as graph:
        yield graph


def test_every_value_travels_both_ways_unchanged(local, remote):
    values = VALUES | TYPED | {"nan": float("nan"), "many": [2**1100, 1]}
    remote.add_vertex("all", **values)
    assert repr(remote.vertex("all").properties) == repr(local.vertex("all").properties)
    assert repr(remote.inject(values, "\ud83d\ude00").to_list()) == repr([values, "\ud83d\ude00"])
    assert remote.V().to_arrow().schema == local.V().to_arrow().schema


@pytest.mark.parametrize(
    "ask",
    [
        lambda g: g.V("ann").as_("a").out_e().in_v().path().to_list(),
        lambda g: [path.length for path in g.V("ann").shortest_path("comet")],
        lambda g: g.V().out().tree().next(),
        lambda g: g.V().group_count().by(__.value_map("city")).unfold().to_list(),
        lambda g: g.V().properties().to_set() == g.V().properties().to_set(),
        lambda g: g.V("ann").spread(ActivationVector()).partials().to_list(),
        lambda g: g.V("ann").spread(Energy(cache=EnergyCache())).scored(),
        lambda g: g.V("ann").recommend(Hybrid({RP3beta("likes"): 1, Popular("likes"): 1})).scored(),
        lambda g: evaluate(g, [Popular("likes")], fraction=0.5),
        lambda g: recommend_all(g=g, model=Popular("likes"), where=__.has("year", P.gt(2020))),
        lambda g: g.E().subgraph("all").cap("all").next().V("ann").next().properties,
        lambda g: g.V().out().count().explain(),
        lambda g: g._repr_html_().split("</p>")[1],
    ],
)
def test_results_are_those_of_the_graph_itself(local, remote, ask):
    assert (type(ask(remote)), repr(ask(remote))) == (type(ask(local)), repr(ask(local)))


def test_every_public_record_can_travel():
    public = [getattr(traverse, name) for name in traverse.__all__]
    records = [
        each for each in public if dataclasses.is_dataclass(each) or hasattr(each, "_fields")
    ]
    assert records and set(records) <= set(FORMS)


def test_a_function_cannot_travel(remote):
    for traversal in (remote.V().filter(bool), remote.V().where(__.map(lambda v: v))):
        with pytest.raises(traverse.InvalidType, match="function cannot travel"):
            traversal.to_list()


def test_arguments_count_as_they_were_when_the_step_was_added(remote):
    ids = ["ann"]
    listed, generated = remote.V(ids), remote.V().where(__.has_id(each for each in ids))
    ids.append("bob")
    for _ in range(2):
        assert listed.id_().to_list() == generated.id_().to_list() == ["ann"]


def test_an_iterator_reads_one_snapshot_while_its_loop_queries_and_writes(remote):
    with remote.transaction():
        for n in range(300):
            remote.add_vertex(n, "number", n=n)
    seen = []
    for vertex in remote.V().has_label("number"):
        seen.append(vertex["n"])
        remote.add_vertex(1000 + vertex.id, "number", n=-1)
    assert seen == list(range(300))


def test_results_stream_and_an_error_comes_after_those_before_it(remote):
    doubled = remote.inject(1).repeat(__.union(__, __)).times(60)
    assert sum(one for one, _ in zip(doubled, range(50_000), strict=False)) == 50_000
    assert len(remote.inject(1).repeat(__.union(__, __)).times(16).to_list()) == 2**16
    seen = []
    with pytest.raises(traverse.Failed, match="enough"):
        seen.extend(remote.inject(list(range(9000))).union(__.unfold(), __.fail("enough")))
    assert seen == list(range(9000))


def test_threads_share_one_client(remote):
    def add(_):
        with remote.transaction():
            remote.update_vertex("ann", age=remote.vertex("ann")["age"] + 1)
        return snapshot.vertex("ann")["age"]

    with remote.snapshot() as snapshot, ThreadPoolExecutor(8) as threads:
        assert set(threads.map(add, range(80))) == {34}
    assert remote.vertex("ann")["age"] == 114


def test_files_are_the_clients_own(local, remote, tmp_path):
    remote.export(tmp_path / "dump: 1.parquet")
    remote.backup(tmp_path / "copy")
    with traverse.open() as loaded, traverse.open(tmp_path / "copy") as copy:
        with traverse.connect(loaded.serve(port=0).url) as other:
            other.load(tmp_path / "dump: 1.parquet")
        copy.check()
        assert contents(loaded) == contents(copy) == contents(local)
    with pytest.raises(traverse.InvalidValue, match=r"dump\.doc"):
        remote.export(tmp_path / "dump.doc")
    assert sorted(os.listdir(tmp_path)) == ["copy", "dump: 1.parquet"]  # noqa: PTH208


def test_ctrl_c_costs_the_request_but_not_a_snapshot(remote, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    snapshot = remote.snapshot()
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt), remote.transaction():
        patched.setattr(ServerSocket, "_receive", interrupt)
        remote.remove_vertex("ann")
    remote.remove_vertex("bob")
    assert (remote.V().count().next(), snapshot.V().count().next()) == (5, 6)


@contextmanager
def losing_replies(url):
    """Yield the URL of a proxy, and a list. While that has items, each drops one reply."""
    losses, port = [], urlsplit(url).port

    def pump(source, target, may_lose):
        with suppress(OSError), source:
            while (data := source.recv(1 << 16)) and not (may_lose and losses and losses.pop()):
                target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)

    def accept():
        with suppress(OSError):
            while client := listener.accept()[0]:
                server = socket.create_connection(("127.0.0.1", port))
                for ends in ((client, server, False), (server, client, True)):
                    threading.Thread(target=pump, args=ends, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield f"ws://127.0.0.1:{listener.getsockname()[1]}", losses
        listener.shutdown(socket.SHUT_RDWR)


def test_after_a_lost_reply_a_read_is_sent_again_and_a_write_never(local):
    with losing_replies(local.serve(port=0).url) as (url, losses), traverse.connect(url) as remote:

        def count_after_a_loss():
            losses.append(True)
            return remote.V().count().next()

        assert count_after_a_loss() == 6
        for write in (remote.add_v().iterate, lambda: remote.add_edge("ann", "knows", "ann")):
            remote.V().count().next()
            losses.append(True)
            with pytest.raises(OutcomeUnknown):
                write()
        with pytest.raises(OutcomeUnknown), remote.transaction():
            remote.add_vertex("committed")
            losses.append(True)
        with pytest.raises(TransactionError, match="rolled back"), remote.transaction():
            remote.add_vertex("first")
            with suppress(TransactionError):
                count_after_a_loss()
            remote.add_vertex("second")
    assert (local.V().count().next(), local.E().count().next()) == (8, 9)


def test_a_client_outlives_a_restart_on_another_port(tmp_path):
    with serving(tmp_path) as server, traverse.connect(tmp_path) as remote:
        remote.add_vertex(1)
        snapshot = remote.snapshot()
        server.kill(), server.wait()
        with pytest.raises(ServerUnavailable):
            remote.add_vertex(2)
        assert repr(remote).endswith("unavailable>")
        with serving(tmp_path):
            remote.add_vertex(3)
            assert remote.V().id_().to_list() == [1, 3]
            with pytest.raises(traverse.StoreClosed, match="restarted"):
                snapshot.V().to_list()


FORKS = """
import os, sys, traverse
g = traverse.connect(sys.argv[1])
snapshot = g.snapshot()
with g.transaction():
    g.add_vertex("parent")
    if not os.fork():
        try:
            g.add_vertex("inside the parent's transaction")
        finally:
            os._exit(0)
    os.wait()
for n in range(3):
    if not os.fork():
        for m in range(20):
            assert g.add_vertex(100 * n + m) == g.V(100 * n + m).next()
        del snapshot
        g.close()
        sys.exit()
print([os.wait()[1] for _ in range(3)], g.V().count().next(), snapshot.V().count().next())
"""


def test_forked_children_get_connections_of_their_own(local):
    with python(FORKS, local.serve(port=0).url) as parent:
        assert parent.stdout.read() == "[0, 0, 0] 67 6\n"


def test_a_closed_client_leaves_the_server_running(local, remote):
    vertex = remote.vertex("ann")
    with pytest.raises(traverse.StoreClosed), remote.transaction():
        remote.remove_vertex("ann")
        remote.close()
    for use in (remote.V().to_list, lambda: vertex["age"]):
        with pytest.raises(traverse.StoreClosed):
            use()
    local.add_vertex("after")
    assert local.V().count().next() == 7 and repr(remote).endswith("closed>")


class Countdown:
    def __init__(self):
        self.left = ["ann", "bob"]

    def __iter__(self):
        return self

    def __next__(self):
        if not self.left:
            raise StopIteration
        return self.left.pop(0)


@pytest.mark.parametrize(
    "ids",
    [
        lambda g: Countdown(),
        lambda g: np.array(["ann", "bob"]).flat,
        lambda g: iter(deque(["ann", "bob"])),
        lambda g: {"ann": 1, "bob": 2}.keys(),
        lambda g: pd.Series(["ann", "bob"]),
        lambda g: g.V("ann", "bob"),
    ],
)
def test_any_iterable_of_ids_arrives_whole_and_is_not_stored_as_a_list(remote, ids):
    assert remote.V().where(__.has_id(ids(remote))).id_().to_list() == ["ann", "bob"]
    assert remote.V(ids(remote)).id_().to_list() == ["ann", "bob"]
    with pytest.raises(traverse.InvalidType, match="cannot store"):
        remote.add_vertex(1, ids=ids(remote))


def test_recording_keeps_a_traversal_picklable(local):
    for ids in (iter(["ann"]), {"ann": 1}.keys()):
        assert local.V().then(pickle.loads(pickle.dumps(__.has_id(ids)))).count().next() == 1


def test_a_write_is_answered_whole_or_rolled_back(local):
    with traverse.connect((server := local.serve(port=0)).url) as remote:
        added = iter(remote.inject(*range(500)).add_v())
        with pytest.raises(traverse.NoResult):
            remote.V("ann").drop().next()
        server.close()
        assert len(list(added)) == 500 and not local.V("ann").has_next()
    with traverse.open(memory_mb=5) as g, traverse.connect(g.serve(port=0).url) as remote:
        with pytest.raises(traverse.LimitExceeded):
            remote.inject(*range(100)).add_v().constant("x" * 100_000).to_list()
        assert not g.V().has_next()


def test_wait_outlasts_a_busy_server(local):
    server = local.serve(port=0, max_requests=1)
    with traverse.connect(server.url, wait=20) as remote, ThreadPoolExecutor(3) as threads:

        def add_in_a_block():
            with remote.transaction():
                remote.add_vertex(2)

        with local.transaction():
            calls = [threads.submit(remote.add_vertex, 1)]
            wait_until(lambda: running(server))
            calls += map(threads.submit, [add_in_a_block, remote.V("ann").next])
            time.sleep(0.1)
        assert [each.exception() for each in calls] == [None] * 3
    assert local.V().count().next() == 8


def test_the_clients_memory_limit_holds_for_a_load(local, file):
    bomb = file(gzip.compress(b"from,to\n" + b"1,2\n" * 5_000_000), "bomb.csv.gz")
    with (
        traverse.connect(local.serve(port=0).url, memory_mb=5) as remote,
        pytest.raises(traverse.LimitExceeded),
    ):
        remote.load(bomb)
