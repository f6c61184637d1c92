"""`check`, `backup` and `compact`."""

from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import pytest

import traverse
from tests.trust import workload
from traverse import StorageError, StoreCorrupt
from traverse._util import sizes
from traverse.store.format import keys


@pytest.fixture
def busy():
    with patch.multiple(sizes, **workload.SMALL), traverse.open() as g:
        for turn in range(6):
            workload.commit(g, 1, turn)
        g.create_index("n")
        g.create_quadtree("map", x="x", y="n")
        g.check()
        yield g


def tamper(g, changes):
    g._store._backend.write(changes, sync=False)
    g._store._cache.clear()
    g._store._publish(None, {})


def first(g, prefix):
    return next(keys.under(g._store.view().reader, prefix))


@pytest.mark.parametrize("prefix", [b"a\0", b"a\1", b"c\0", b"i\0", b"x\0", b"x\1"])
@pytest.mark.parametrize("how", ["lost", "changed", "astray"])
def test_check_finds_and_repair_mends_a_derived_record(busy, prefix, how):
    busy.drop_quadtree("map")
    before, (key, record) = workload.state(busy), first(busy, prefix)
    changes = {
        "lost": (key, None),
        "changed": (key, record[:-4] + bytes([record[-4] ^ 1]) + record[-3:]),
        "astray": (key[:-1] + b"\x7f", record),
    }
    tamper(busy, [changes[how]])
    with pytest.raises(StoreCorrupt, match="repair=True"):
        busy.check()
    busy.check(repair=True)
    assert workload.state(busy) == before


@pytest.mark.parametrize("prefix", [b"e", b"l", b"p\0"])
def test_check_finds_a_lost_record_that_nothing_can_mend(busy, prefix):
    tamper(busy, [(first(busy, prefix)[0], None)])
    with pytest.raises(StoreCorrupt):
        busy.check()


def test_check_finds_wrong_counts(busy):
    with busy._store.writing() as writer:
        writer.catalog.label_counts[0][0] += 1
    with pytest.raises(StoreCorrupt, match="vertex counts"):
        busy.check()
    busy.check(repair=True)


@pytest.mark.parametrize(("vertex", "x"), [("note", 1e6), ("note", None), ("late", 0.5)])
def test_check_finds_a_quadtree_that_fell_behind(busy, vertex, x):
    vertex = busy.add_vertex("late", n=1) if vertex == "late" else busy.V().has_label("note").next()
    with patch("traverse.store.indexes.quadtree.index.QuadtreeIndex.flush"):
        busy.update_vertex(vertex, x=x)
    with pytest.raises(StoreCorrupt, match="quadtree 'map'"):
        busy.check()
    busy.check(repair=True)
    placed = busy.quadtree("map").within((-1e7, -1e7), (1e7, 1e7)).to_set()
    assert placed == busy.V().has("x").to_set()


def test_a_backup_is_one_commit_while_writes_go_on(g, tmp_path):
    def write():
        for n in range(150):
            with g.transaction():
                g.add_edge(g.add_vertex(n), "loop", n)

    with ThreadPoolExecutor() as pool:
        writing = pool.submit(write)
        for copy in range(4):
            g.backup(tmp_path / str(copy))
        writing.result()
    with g.transaction():
        g.add_vertex("uncommitted")
        g.backup(tmp_path / "4")
    for copy in range(5):
        with traverse.open(tmp_path / str(copy)) as twin:
            twin.check()
            assert twin.V().count().next() == twin.E().count().next()
            assert copy < 4 or twin.V().count().next() == 150
    with pytest.raises(StorageError, match="replaces nothing"):
        g.backup(tmp_path / "0")


def test_compact_gives_space_back(tmp_path):
    def size():
        return sum(file.stat().st_size for file in tmp_path.iterdir())

    with traverse.open(tmp_path) as g:
        with g.transaction():
            for n in range(300):
                g.add_vertex(n, text="x" * 10_000)
        g.compact()
        full = size()
        g.V(range(1, 300)).drop().iterate()
        g.compact()
        assert size() < full / 20 and len(g.vertex(0)["text"]) == 10_000
