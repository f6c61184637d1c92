"""Tasks, threads and forks that meet at a transaction neither lose a write nor hang."""

import asyncio
import contextvars
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from unittest.mock import patch

import pytest
from gremlin_python.process.anonymous_traversal import traversal

import traverse
from tests.support import python
from traverse import TransactionError
from traverse.gremlin import Connection
from traverse.store.cache import cache
from traverse.store.transactions import write_lock


class Undo(Exception):
    pass


@pytest.mark.parametrize("failing", ["a", "b"])
@pytest.mark.parametrize("pauses", [(1, 2), (2, 1), (0, 1)])
def test_interleaved_inner_blocks_keep_exactly_the_writes_that_succeeded(g, failing, pauses):
    async def add(name, pause):
        with g.transaction():
            g.add_edge(g.add_vertex(name), "of", "outer")
            assert g.V(name).out().count().next() == 1
            for _ in range(pause):
                await asyncio.sleep(0)
            if name == failing:
                raise Undo
        return name

    async def both():
        with g.transaction():
            g.add_vertex("outer")
            return await asyncio.gather(*map(add, "ab", pauses), return_exceptions=True)

    outcomes = asyncio.run(both())
    assert all(isinstance(each, (str, Undo, TransactionError)) for each in outcomes)
    assert g.V().id_().to_list() == ["outer", *(x for x in outcomes if isinstance(x, str))]
    g.check()


def test_a_transaction_does_not_commit_half_of_a_tasks_block(g):
    async def add():
        with g.transaction():
            g.add_vertex("first half")
            await asyncio.sleep(0)
            g.add_vertex("second half")

    async def forget_to_wait():
        with pytest.raises(TransactionError, match="still open"), g.transaction():
            task = asyncio.create_task(add())
            await asyncio.sleep(0)
        with pytest.raises(TransactionError, match="rolled back"):
            await task

    asyncio.run(forget_to_wait())
    assert g.V().to_list() == []


def test_a_task_does_not_read_another_tasks_open_block(g):
    async def add():
        with suppress(Undo), g.transaction():
            g.add_vertex("undone")
            await asyncio.sleep(0)
            raise Undo

    async def look():
        with g.transaction():
            g.add_vertex("kept")
            task = asyncio.create_task(add())
            await asyncio.sleep(0)
            assert (g.V().id_().to_list(), g.vertex_labels) == (["kept"], {"vertex": 1})
            await task

    asyncio.run(look())


def test_a_task_that_outlives_a_transaction_writes_alone(g):
    async def add():
        g.add_vertex("later")

    async def start():
        with suppress(Undo), g.transaction():
            task = asyncio.create_task(add())
            raise Undo
        await task

    asyncio.run(start())
    assert g.V().id_().to_list() == ["later"]


@pytest.mark.parametrize("is_inner", [False, True])
def test_a_task_does_not_go_on_after_its_first_writes_were_undone(g, is_inner):
    async def transfer():
        g.add_vertex("debit")
        await asyncio.sleep(0)
        g.add_vertex("credit")

    async def start():
        with g.transaction() if is_inner else nullcontext():
            with suppress(Undo), g.transaction():
                task = asyncio.create_task(transfer())
                await asyncio.sleep(0)
                raise Undo
            with pytest.raises(TransactionError, match="rolled back"):
                await task

    asyncio.run(start())
    assert g.V().to_list() == []


def test_a_thread_started_inside_a_transaction_is_refused_at_once(g):
    async def add():
        with g.transaction():
            for call in (lambda: g.add_vertex(1), g.add_v().iterate, g.compact, g.close):
                with pytest.raises(TransactionError, match="to_thread"):
                    await asyncio.to_thread(call)
            g.add_vertex(2)
        await asyncio.to_thread(g.add_vertex, 3)

    asyncio.run(add())
    assert g.V().id_().to_list() == [2, 3]


@pytest.mark.parametrize("lingers", [0, 0.05])
def test_a_transaction_begun_by_a_dependency_in_a_thread_is_reported(g, lingers):
    @contextmanager
    def dependency():
        with g.transaction():
            yield g

    def enter(block):
        block.__enter__()
        # On a busy machine, the thread lets go of its context only after the task has gone on.
        threading.Timer(lingers, id, [contextvars.copy_context()]).start()

    async def request():  # what FastAPI does with a dependency that is not async
        await asyncio.to_thread(enter, block := dependency())
        with pytest.raises(TransactionError, match="FastAPI"):
            g.add_vertex(1)
        await asyncio.to_thread(block.__exit__, None, None, None)
        g.add_vertex(2)

    asyncio.run(request())
    assert g.V().id_().to_list() == [2]


@pytest.mark.parametrize("options", [{}, {"write_timeout": 0.01}])
def test_the_wait_for_a_transaction_is_bounded(options):
    with (
        patch.object(write_lock, "DEFAULT_TIMEOUT", math.inf if options else 0.01),
        traverse.open(**options) as g,
        ThreadPoolExecutor(1) as other,
    ):
        with g.transaction(), pytest.raises(TransactionError, match="write_timeout"):
            other.submit(g.add_vertex, 1).result()
        assert other.submit(g.add_vertex, 1).result().id == 1


@pytest.mark.in_process
def test_by_default_a_write_waits_out_a_single_long_call(g):
    has_begun = threading.Event()

    def slow(_):
        has_begun.set()
        threading.Event().wait(0.2)

    with patch.object(write_lock, "DEFAULT_TIMEOUT", 0.01), ThreadPoolExecutor(1) as other:
        other.submit(g.add_v().side_effect(slow).iterate)
        has_begun.wait()
        g.add_vertex(1)
    assert g.V().count().next() == 2


FORK_AFTER_CLOSE = """
import os, signal, sys, traverse
with traverse.open(sys.argv[1]) as g:
    g.add_vertex(1)
    if sys.argv[2] == "compacted":
        g.compact()
import pyarrow.csv  # its threads are not LevelDB's
pyarrow.csv.read_csv(pyarrow.BufferReader(b"a,b" + bytes([10])))
if os.fork() == 0:
    signal.alarm(60)
    with traverse.open(sys.argv[1], read_only=True) as g:
        print(g.V().count().next())
    try:
        with traverse.open(sys.argv[1]) as g:
            g.add_vertex(2)
            g.compact()
        print("written")
    except traverse.StorageError as error:
        print(error)
    sys.exit()
print(os.wait()[1])
"""


@pytest.mark.parametrize(("parent", "outcome"), [("compacted", "spawn"), ("idle", "written")])
def test_a_child_forked_after_close_reads_and_never_hangs(tmp_path, parent, outcome):
    with python(FORK_AFTER_CLOSE, tmp_path, parent) as child:
        count, writing, status = child.stdout.read().splitlines()
    assert (count, status) == ("1", "0") and outcome in writing


def test_reading_an_old_snapshot_does_not_replay_all_commits(g):
    def replayed(commits):
        with patch.object(cache, "add_dirty_pages", wraps=cache.add_dirty_pages) as add:
            for n in range(commits):
                g.update_vertex(1, n=n)
                assert then.V(1).values("n").next() == -1
                assert g.V(1).values("n").next() == n
        return add.call_count

    g.add_vertex(1, n=-1)
    with g.snapshot() as then:
        replayed(200)
        assert replayed(100) <= 300


def in_inner_block(g):
    with g.transaction(), suppress(Undo), g.transaction():
        g.add_edge(g.add_vertex(3, "new label"), "new label", 1, new_key=1)
        assert g.E().count().next() == 1
        raise Undo


def handled(g):
    with g.transaction():
        with suppress(traverse.InvalidType):
            g.add_vertex(3, new_key=1, bad=object())
        with suppress(traverse.InvalidValue):
            g.add_edge(1, "", 1, new_key=1)


@pytest.mark.parametrize(
    "refused",
    [
        lambda g: g.add_vertex(1),
        lambda g: g.V(1).property("n", 5).fail().iterate(),
        lambda g: g.compact(),
        in_inner_block,
        handled,
    ],
)
@pytest.mark.in_process
def test_a_write_that_changed_nothing_is_no_conflict(g, refused):
    g.add_vertex(1, n=0)
    tx = traversal().with_(Connection(g)).tx()
    inside = tx.begin()
    n = inside.V(1).values("n").next()
    with suppress(traverse.TraverseError):
        refused(g)
    inside.V(1).property("n", n + 1).iterate()
    tx.commit()
    assert g.vertex(1)["n"] == 1
