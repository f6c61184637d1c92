"""Atomicity, isolation and durability, with real threads and processes."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

import traverse
from tests.support import contents, python


def test_a_transaction_reads_its_own_writes_and_hides_them_from_others(club):
    friends = club.V("ann").out("knows").id_()
    with ThreadPoolExecutor(1) as other, club.transaction():
        club.add_vertex("eve")
        club.add_edge("ann", "knows", "eve")
        assert friends.to_list() == ["bob", "cy", "eve"]
        assert other.submit(friends.to_list).result() == ["bob", "cy"]
    assert friends.to_list() == ["bob", "cy", "eve"]


def test_an_exception_undoes_everything(club):
    before = contents(club)
    with pytest.raises(KeyboardInterrupt), club.transaction():
        club.remove_vertex("ann")
        club.create_index("age")
        assert club.V().has("age", 34).to_list() == []
        raise KeyboardInterrupt
    assert (contents(club), club.indexes) == (before, [])


def test_a_running_traversal_keeps_its_snapshot(g):
    with g.transaction():
        for number in range(1000):
            g.add_vertex(number, n=number)
    running = iter(g.V().values("n"))
    first = next(running)
    g.update_vertex(900, n=-1)
    g.remove_vertex(999)
    assert [first, *running] == list(range(1000))


def test_a_snapshot_serves_several_reads(club):
    with club.snapshot() as then:
        club.remove_vertex("bob")
        assert then.V("ann").out("knows").values("name").to_list() == ["Bob", "Cy"]
        assert then.vertex("bob")["age"] == 27
    with pytest.raises(traverse.StoreClosed, match="snapshot"):
        then.V().to_list()


def test_concurrent_increments_all_count(g):
    def increment(_):
        with g.transaction():
            g.update_vertex(1, n=g.vertex(1)["n"] + 1)

    g.add_vertex(1, n=0)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(increment, range(60)))
    assert g.vertex(1)["n"] == 60


def test_a_commit_survives_a_kill_and_an_open_transaction_does_not(tmp_path):
    code = """
import sys, traverse
g = traverse.open(sys.argv[1])
g.add_vertex("kept")
with g.transaction():
    g.add_vertex("lost")
    print(g.V().count().next(), flush=True)
    sys.stdin.read()
"""
    with python(code, tmp_path, stdin=-1) as child:
        assert child.stdout.readline() == "2\n"
        with pytest.raises(traverse.StoreLocked, match="another process"):
            traverse.open(tmp_path)
        child.kill()
    with traverse.open(tmp_path) as g:
        assert g.V().id_().to_list() == ["kept"]


@pytest.mark.parametrize("writes_before_kill", [1, 2, 5, 11, 24])
def test_a_killed_load_leaves_nothing(tmp_path, writes_before_kill):
    code = """
import os, sys, traverse
from itertools import count
from traverse_backends.leveldb import LevelDB
traverse._util.sizes.SPILL_BYTES, traverse._util.sizes.WRITE_ROWS = 20_000, 500
g = traverse.open(sys.argv[1])
write, calls = LevelDB._write, count(1)
def dying(*args, **options):
    write(*args, **options)
    if next(calls) == int(sys.argv[3]):
        os.kill(os.getpid(), 9)
LevelDB._write = dying
g.load(sys.argv[2])
"""
    file, store = tmp_path / "edges.csv", tmp_path / "db"
    file.write_text("source,target,n\n" + "".join(f"{n % 50},{n},{n}\n" for n in range(5000)))
    with traverse.open(store) as g:
        g.create_index("n")
        g.add_edge(g.add_vertex(1), "old", g.add_vertex(2), n=7)
        before = contents(g)
    with python(code, store, file, writes_before_kill) as child:
        assert child.wait() == -9
    with traverse.open(store) as g:
        assert contents(g) == before
        assert (g.V().both().count().next(), g.V(77).to_list()) == (2, [])
        g.load(file)
        assert g.E().has("n", 7).count().next() == 2
        assert g.V().both().count().next() == 2 * 5001


def test_a_block_can_be_entered_and_left_by_hand(g):
    blocks = [g.transaction()]
    blocks[0].__enter__()
    g.add_vertex("kept")
    blocks.pop().__exit__(None, None, None)
    with ExitStack() as stack:
        stack.enter_context(g.transaction())
        g.add_vertex("also kept")
    with ThreadPoolExecutor(1) as other:
        assert other.submit(g.V().id_().to_list).result() == ["kept", "also kept"]


def test_a_first_vector_stays_with_its_vertex_when_a_quadtree_adds_cells(g):
    g.create_quadtree("map", x="x", y="y")
    g.create_vector_index("looks", "look")
    with g.transaction():
        g.add_vertex("a", x=1, y=1)
        g.add_vertex("b", look=[1.0, 0.0])
    assert g.vertex("b").properties == {"look": [1.0, 0.0]}
