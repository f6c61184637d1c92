"""The statistics that a store keeps for the planner."""

import gc
import threading
import weakref
from datetime import date

import numpy as np
import pandas as pd
import pytest

import traverse
from traverse.datatypes.elements import BOTH, EDGE, IN, OUT, VERTEX
from traverse.errors import StorageError
from traverse.store import NO_STATISTICS, KeyStatistics, label_samples, restrict
from traverse.store.stored_view import StoredView


def statistics_of(g):
    return g._store.view().statistics


@pytest.fixture(scope="module")
def large():
    """Many posts, with a few cities and some people between two runs of them."""
    with traverse.open() as g:
        posts, people = np.arange(80_000), np.arange(100_000, 100_300)
        g.load(pd.DataFrame({"id": posts[:30_000], "day": posts[:30_000] % 7}), label="post")
        g.load(pd.DataFrame({"id": [200_000, 200_001], "name": ["a", "b"]}), label="city")
        g.load(pd.DataFrame({"id": people, "name": people.astype(str)}), label="person")
        g.load(pd.DataFrame({"id": posts[30_000:], "size": posts[30_000:]}), label="post")
        for tails, heads, label in [
            (posts, people[posts % 300], "by"),
            (posts[:40_000], 200_000, "in"),
            (people[:100], 200_001, "in"),
            (posts[40_000:], 200_000, "in"),
        ]:
            g.load(pd.DataFrame({"source": tails, "target": heads}), label=label)
        yield g


def test_a_small_graph_is_described_exactly():
    g = traverse.example_graph()
    found = statistics_of(g)
    assert found.label_counts(VERTEX) == g.V().label().group_count().next()
    people, likes = (
        g.V().has_label("person").count().next(),
        g.E().has_label("likes").count().next(),
    )
    (item,) = g.V().out("likes").label().to_set()
    assert found.edge_counts("likes") == {("person", item): likes}
    assert found.degrees("person", OUT, "likes") == {item: likes / people}
    assert found.degrees("person", IN, "likes") == found.edge_counts("unknown") == {}
    knows = g.E().has_label("knows").count().next()
    assert found.degrees("person", BOTH, "knows") == {"person": 2 * knows / people}
    ages = g.V().values("age").to_list()
    assert found.key(VERTEX, "person", "age") == (
        len(ages) / people,
        len(set(ages)),
        min(ages),
        max(ages),
    )
    assert found.key(VERTEX, item, "age").share == found.key(EDGE, "likes", "no").share == 0


def test_samples_find_rare_labels_and_rare_pairs(large):
    found = statistics_of(large)
    assert found.key(VERTEX, "city", "name") == (1, 2, "a", "b")
    assert found.key(VERTEX, "person", "name").distinct == pytest.approx(300)
    assert found.degrees("person", IN, "by") == {"post": pytest.approx(80_000 / 300)}
    assert found.degrees("person", OUT, "in") == {"city": pytest.approx(1 / 3, rel=0.5)}
    day, size = (found.key(VERTEX, "post", key) for key in ("day", "size"))
    assert day == (pytest.approx(3 / 8, rel=0.1), 7, 0, 6)
    assert size.distinct == pytest.approx(50_000, rel=0.1)


def test_a_sample_reads_little_and_is_taken_once(large):
    large._store.view().graph.statistics = ()
    large._store._cache.clear()
    view, reads = large._store.view().counting_reads()
    found = view.statistics
    assert found.label_counts(VERTEX)["post"] == 80_000 and reads() == 0
    first = found.key(VERTEX, "post", "size")
    assert 0 < (before := reads()) < 300  # the two columns have 2,500 pages
    large._store._cache.clear()
    assert found.key(VERTEX, "post", "size") is first and reads() == before


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 2.5, float("nan")], (3, 1, 2.5)),
        ([1, "a", 1], (2, None, None)),
        ([[1], {"a": 2}], (2, None, None)),
        ([date(2020, 1, 1), date(2021, 1, 1)], (2, date(2020, 1, 1), date(2021, 1, 1))),
        ([date(2020, 1, 1), 1], (2, None, None)),
    ],
)
def test_values_of_any_type(values, expected):
    g = traverse.open()
    for at, value in enumerate(values):
        g.add_vertex(at, "thing", x=value)
    assert statistics_of(g).key(VERTEX, "thing", "x") == (1, *expected)


def test_they_keep_their_identity_until_the_graph_changes_a_lot():
    g = traverse.open()
    g.load(pd.DataFrame({"id": range(400), "x": 1}), label="thing")
    old_view = g._store.view()
    old = old_view.statistics
    assert old.key(VERTEX, "thing", "x").share == 1
    g.add_vertex("one more", "thing")
    g.V(*range(5)).drop().iterate()
    assert statistics_of(g) is old
    assert old.key(VERTEX, "thing", "y").share == 0
    with pytest.raises(KeyError), g.transaction():
        g.load(pd.DataFrame({"id": range(400, 800)}), label="thing")
        assert statistics_of(g).label_counts(VERTEX) == {"thing": 796}
        raise KeyError
    assert statistics_of(g) is old
    g.load(pd.DataFrame({"id": range(400, 450)}), label="other")
    assert statistics_of(g) is not old and old_view.statistics is old


def test_many_updates_renew_them():
    g = traverse.open()
    g.add_vertex(1, "thing", x=0)
    assert statistics_of(g).key(VERTEX, "thing", "x").greatest == 0
    for at in range(1100):
        g.update_vertex(1, x=at + 1)
    assert statistics_of(g).key(VERTEX, "thing", "x").greatest == 1100


def test_they_keep_no_view_alive():
    g = traverse.example_graph()
    found, view = statistics_of(g), weakref.ref(g._store.view())
    known = found.key(VERTEX, "person", "age")
    g.V().out().count().next()  # the plan cache now holds them too
    g.close()
    del g
    gc.collect()
    assert view() is None
    assert found.key(VERTEX, "person", "age") == known
    assert found.key(VERTEX, "person", "name") == KeyStatistics()


def test_a_thread_samples_only_through_its_own_view():
    g, seen = traverse.example_graph(), []
    found = statistics_of(g)
    thread = threading.Thread(target=lambda: seen.append(found.key(VERTEX, "person", "age")))
    thread.start()
    thread.join()
    assert seen == [KeyStatistics()] != [found.key(VERTEX, "person", "age")]


def test_a_failed_sample_gives_a_guess(monkeypatch):
    def fail(*arguments):
        raise StorageError("damaged")

    found = statistics_of(g := traverse.example_graph())
    with monkeypatch.context() as patch:
        patch.setattr(StoredView, "sample", fail)
        assert found.key(VERTEX, "person", "age") == KeyStatistics()
        assert sum(found.edge_counts("knows").values()) == g.E().has_label("knows").count().next()
    assert found.key(VERTEX, "person", "age").least == 27


def test_a_query_that_asks_nothing_takes_no_sample(monkeypatch):
    g = traverse.example_graph()
    monkeypatch.delattr(label_samples.LabelSamples, "find")
    assert g.V("ann").out("knows").count().next() == 2


def test_a_restricted_view_reveals_nothing():
    view = traverse.example_graph()._store.view()
    assert restrict(view, lambda kind, data: np.ones(len(data), bool)).statistics is NO_STATISTICS
