"""Processes and threads that meet at one store."""

import asyncio
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import traverse
from tests.support import python
from tests.trust import stress
from traverse import StorageError, StoreClosed, StoreLocked, TransactionError

HOLD = """
import sys, traverse
with traverse.open(sys.argv[1], read_only=sys.argv[2] == "read") as g:
    print(g.V().count().next(), flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def store(tmp_path):
    with traverse.open(tmp_path / "db") as g:
        g.add_vertex(1)
    return tmp_path / "db"


def test_open_can_wait_for_another_process(store):
    with python(HOLD, store, "write", stdin=-1) as child:
        child.stdout.readline()
        for options in ({"wait": 0.1}, {"read_only": True}):
            with pytest.raises(StoreLocked, match="another process"):
                traverse.open(store, **options)
        threading.Timer(0.2, child.stdin.close).start()
        traverse.open(store, wait=60).close()


def test_readers_share_a_store_and_leave_it_as_it_is(store):
    before = {file: file.read_bytes() for file in store.iterdir()}
    with python(HOLD, store, "read", stdin=-1) as child:
        assert child.stdout.readline() == "1\n"
        with traverse.open(store, read_only=True) as g:
            for write in (lambda: g.add_vertex(2), g.V().drop().iterate, g.compact):
                with pytest.raises(TransactionError, match="read_only"):
                    write()
            assert g.V().id_().to_list() == [1]
        assert before == {file: file.read_bytes() for file in store.iterdir()}
        with pytest.raises(StoreLocked):
            traverse.open(store)


@pytest.mark.parametrize("options", [{"read_only": True}, {"create": False}])
def test_a_missing_store_can_be_an_error(tmp_path, options):
    for path in (tmp_path, tmp_path / "db"):
        with pytest.raises(FileNotFoundError, match="no store"):
            traverse.open(path, **options)
    assert not list(tmp_path.iterdir())


def test_a_second_open_does_not_cost_the_lock(store):
    (store.parent / "link").symlink_to(store)
    with traverse.open(store):
        for read_only in (False, True):
            with pytest.raises(StoreLocked, match="this process"):
                traverse.open(store.parent / "link", read_only=read_only)
        with python(HOLD, store, "write", stdin=-1, stderr=-1) as child:
            assert "StoreLocked" in child.communicate()[1]


def test_another_programs_leveldb_is_left_untouched(tmp_path):
    from traverse_backends.leveldb import plyvel

    plyvel.DB(str(tmp_path), create_if_missing=True).close()
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(StorageError, match="not a store"):
        traverse.open(tmp_path)
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}


def test_a_forked_child_is_refused_and_harms_nothing(store):
    code = """
import os, sys, traverse
with traverse.open(sys.argv[1]) as g:
    g.V(1).to_list()
    if os.fork() == 0:
        for use in (g.V(1).to_list, lambda: g.add_vertex(3)):
            try:
                use()
            except traverse.StoreClosed as error:
                print(error)
        sys.exit()
    print(os.wait()[1])
    g.add_vertex(2)
"""
    with python(code, store) as child:
        *refusals, status = child.stdout.read().splitlines()
    assert ["fork" in line for line in refusals] == [True, True] and status == "0"
    with traverse.open(store) as g:
        assert g.V().id_().to_list() == [1, 2]


def test_closing_during_reads_raises_in_the_readers(store):
    g, started = traverse.open(store, cache_mb=0), threading.Barrier(5)

    def read(_):
        started.wait()
        with pytest.raises(StoreClosed):
            while True:
                assert g.V().id_().to_list() == [1]

    with ThreadPoolExecutor(4) as pool:
        readers = pool.map(read, range(4))
        started.wait()
        g.close()
        list(readers)


def test_read_modify_write_loses_no_update(g):
    g.add_vertex("counter", n=0)

    def add(_):
        with g.transaction():
            g.update_vertex("counter", n=g.vertex("counter")["n"] + 1)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(add, range(200)))
    assert g.vertex("counter")["n"] == 200


def test_readers_see_whole_commits():
    assert stress.threads(2)["transactions"] > 1


def test_copying_an_open_store_does_not_cost_the_lock(store):
    with traverse.open(store):
        shutil.copytree(store, store.parent / "copy")
        with python(HOLD, store, "write", stdin=-1, stderr=-1) as child:
            assert "StoreLocked" in child.communicate()[1]


def test_an_asyncio_task_does_not_join_anothers_transaction(g):
    async def add(vertex):
        g.add_vertex(vertex)

    async def holder():
        with g.transaction():
            await asyncio.create_task(add("own"))

    async def stranger():
        await asyncio.sleep(0)
        assert g.V().to_list() == []
        with pytest.raises(TransactionError, match="asyncio"):
            await add("other")

    async def both():
        await asyncio.gather(holder(), stranger())

    asyncio.run(both())
    assert g.V().id_().to_list() == ["own"]
