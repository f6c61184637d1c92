"""Work follows what is read or written, and not the store's history. It is counted, not timed."""

import gc
import random
import sys
import tracemalloc
import warnings
from contextlib import contextmanager
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.store.test_backends import EVERYTHING, writes
from traverse import P
from traverse.store import open_readers
from traverse.store.cache.elements import ElementReader
from traverse.store.indexes.quadtree.definition import Quadtree
from traverse_backends import rebasing
from traverse_backends.memory import Memory


@contextmanager
def rows_given_to(owner, method, place):
    """Yield a list of the lengths of one argument of a method."""
    lengths, original = [], getattr(owner, method)

    def counting(*arguments):
        lengths.append(len(arguments[place]))
        return original(*arguments)

    with patch.object(owner, method, counting):
        yield lengths


@given(st.lists(st.tuples(writes, st.booleans()), max_size=14), st.sampled_from([900, 10**6]))
def test_a_rebased_snapshot_keeps_its_moment(history, most_bytes):
    with patch.multiple(rebasing, WRITES_PER_PERIOD=2, MOST_BYTES=most_bytes):
        backend, model, moments = rebasing.RebasingBackend(Memory()), {}, []
        for changes, is_kept in history:
            backend.write(changes, sync=False)
            model = {key: value for key, value in {**model, **dict(changes)}.items() if value}
            moments += [(backend.snapshot(), model)] * is_kept
            for snapshot, expected in moments:
                assert list(snapshot.scan(*EVERYTHING)) == sorted(expected.items())


@pytest.mark.parametrize(("readers", "keys", "rebased"), [(2, 10, 2), (2, 100, 0), (20, 10, 0)])
def test_a_write_does_bounded_work_for_old_readers(readers, keys, rebased):
    with (
        patch.multiple(rebasing, WRITES_PER_PERIOD=1, MOST_READS=100),
        rows_given_to(rebasing._Snapshot, "rebase", 2) as lengths,
    ):
        backend = rebasing.RebasingBackend(Memory())
        snapshots = [backend.snapshot() for _ in range(readers)]
        for _ in range(3):
            backend.write([(bytes([key]), b"x") for key in range(keys)], sync=False)
    assert lengths == [keys] * rebased
    assert not any(list(each.scan(*EVERYTHING)) for each in snapshots)


@pytest.mark.parametrize("what", ["snapshot", "iterator"])
def test_an_old_reader_holds_no_old_versions_and_draws_one_warning(tmp_path, what):
    with (
        traverse.open(tmp_path, sync=False) as g,
        patch.object(rebasing, "WRITES_PER_PERIOD", 20),
        patch.object(open_readers, "MOST_BYTES_BEHIND", 2**20),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        g.add_vertex(1, text="first")
        reader, line = g.snapshot() if what == "snapshot" else iter(g.V().values()), here()
        for turn in range(600):
            g.update_vertex(1, text=f"{turn}" * 3000)
        g.compact()
        assert sum(file.stat().st_size for file in tmp_path.glob("*.ldb")) < 500_000
        assert list(reader.V().values() if what == "snapshot" else reader) == ["first"]
    (warning,) = caught
    assert f"the {what} that was opened at {__file__}:{line} " in str(warning.message)


def here():
    return sys._getframe(1).f_lineno


def test_a_reader_that_has_ended_draws_no_warning(tmp_path):
    with (
        traverse.open(tmp_path, sync=False) as g,
        patch.object(open_readers, "MOST_BYTES_BEHIND", 1),
    ):
        g.add_vertex(1)
        snapshot, iterator = g.snapshot(), iter(g.V())
        snapshot.close()
        assert list(iterator)
        with warnings.catch_warnings(action="error"):
            for turn in range(3):
                g.update_vertex(1, turn=turn)


def test_an_old_snapshot_keeps_no_history_of_the_cache():
    g = traverse.open()
    g.add_vertex(1, n=0)
    snapshot, held = g.snapshot(), []
    tracemalloc.start()
    for _ in range(2):
        for turn in range(300):
            g.update_vertex(1, n=turn + 1)
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 30_000 and snapshot.vertex(1)["n"] == 0


def test_rare_keys_cost_only_their_values():
    choices, g = random.Random(1), traverse.open()
    kinds = [7, 2.5, "text", True, [1], "long" * 100, 2**70]
    products = {
        number: {"name": f"p{number}"}
        | {f"k{key}": kinds[key % 7] for key in sorted(choices.sample(range(400), 3))}
        for number in range(1500)
    }
    with g.transaction():
        for number, properties in products.items():
            g.add_vertex(number, **properties)
    ids = [5, 900, 5, *products]
    in_lists = [{key: [value] for key, value in products[each].items()} for each in ids]
    with rows_given_to(ElementReader, "values", 3) as rows:
        assert g.V(*ids).value_map().to_list() == in_lists
        assert len(rows) < 10  # no rare key gets a column in the cache
        assert g.V().values().count().next() == 4 * 1500
        assert [each["name"] for each in g.V().element_map()] == [f"p{n}" for n in products]
        assert g.vertex(7).properties == products[7]
        g.V().has("name", P.neq("p7")).drop().iterate()
    assert sum(rows) < 40 * 1500
    assert g.V().value_map().to_list() == [in_lists[10]]
    g.check()


@pytest.mark.parametrize("shape", ["points", "boxes across the middle"])
def test_a_write_reads_few_of_the_vertices_that_share_a_place(shape):
    g, choices = traverse.open(), random.Random(1)

    def place(x, y, size=0):
        return {"x": x, "y": y} if shape == "points" else {"bl": [x, y], "tr": [x + size, y + size]}

    with g.transaction():
        for number in range(2000):
            g.add_vertex(
                number, **(place(0, 0) if shape == "points" else place(-1, -1, number + 2))
            )
    g.create_quadtree("q", **{key: key for key in place(0, 0)})
    with rows_given_to(Quadtree, "located", 1) as rows:
        for number in range(10):
            g.update_vertex(number, **place(choices.uniform(-9, 9), 2.0**-number))
        g.update_vertex(0, **place(0, 0))
        g.remove_vertex(20)
    assert sum(rows) < 500
    g.check()


def test_a_scan_skips_the_numbers_of_removed_elements():
    g = traverse.open()
    with g.transaction():
        for number in range(5000):
            g.add_edge(g.add_vertex(number, kept=number % 500 == 0), "to", number)
    g.V().has("kept", False).drop().iterate()
    for expected in (list(range(0, 5000, 500)), [*range(500, 5000, 500), 5000]):
        assert g.V().id_().to_list() == g.E().out_v().id_().to_list() == expected
        with (
            rows_given_to(ElementReader, "values", 3) as vertices,
            rows_given_to(ElementReader, "edge_fields", 1) as edges,
        ):
            assert len(g.V().to_list()) == len(g.E().to_list()) == 10
        assert sum(vertices) + sum(edges) < 200
        g.V(0).drop().iterate()
        g.upsert_edge(g.upsert_vertex(5000), "to", 5000)
