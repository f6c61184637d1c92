"""Vector search, against a plain scan."""

import math
from fractions import Fraction
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import traverse
from tests.support import BACKENDS, tiny_sizes
from traverse import AlreadyExists, Cardinality, InvalidType, InvalidValue, Merge, NotFound, T, __
from traverse._util import sizes
from traverse.store.indexes.vector import blocks
from traverse.store.indexes.vector.index import VectorIndex

METRICS = ["cosine", "dot", "euclidean"]


def plain_score(metric, vector, query):
    vector, query = list(map(float, vector)), list(map(float, query))
    if metric == "euclidean":
        return 1 / (1 + math.dist(vector, query))
    dot = sum(Fraction(a) * Fraction(b) for a, b in zip(vector, query, strict=True))
    if metric == "dot" or not dot:
        return float(dot)
    return float(dot / Fraction(math.hypot(*vector)) / Fraction(math.hypot(*query)))


def assert_agrees(source, model, query, k, among):
    covered = {x: vector for x, (label, vector) in model.items() if label == "doc" and vector}
    for metric in METRICS:
        found = source.search(metric, query).id_().scored()
        expected = {x: plain_score(metric, vector, query) for x, vector in covered.items()}
        assert dict(found) == pytest.approx(expected, abs=1e-12)
        assert [score for _, score in found] == sorted(dict(found).values(), reverse=True)
        assert source.search(metric, query, k).id_().scored() == found[:k]
        some = source.V().has_id(*among).search(metric, query, k).id_().scored()
        assert some == [pair for pair in found if pair[0] in among][:k]


VECTORS = st.lists(st.sampled_from([0, 1, -1, 2, 0.5, -3.25]), min_size=3, max_size=3)
IDS, LABELS = st.integers(0, 11), st.sampled_from(["doc", "doc", "other"])
FORMS = st.sampled_from([list, tuple, np.float16, np.float32, np.float64])
CHANGES = st.one_of(
    st.tuples(st.just("write"), IDS, LABELS, st.none() | VECTORS, FORMS),
    st.tuples(st.just("load"), st.dictionaries(IDS, VECTORS, min_size=1)),
    st.tuples(st.just("remove"), IDS),
)


def apply(g, model, change):
    match change:
        case "write", vertex, label, vector, form:
            if vertex in model:
                g.update_vertex(vertex, v=vector and form(vector))
            else:
                g.add_vertex(vertex, label, v=vector and form(vector))
            model[vertex] = (model.get(vertex, [label])[0], vector)
        case "load", rows:
            labels = [model.get(vertex, ["doc"])[0] for vertex in rows]
            g.load(pa.table({"~id": list(rows), "~label": labels, "v": list(rows.values())}))
            model |= zip(rows, zip(labels, rows.values(), strict=True), strict=True)
        case "remove", vertex:
            g.V().has_id(vertex).drop().iterate()
            model.pop(vertex, None)


@pytest.mark.parametrize("backend", BACKENDS)
@settings(max_examples=25)
@given(
    history=st.lists(
        st.tuples(st.lists(CHANGES, max_size=4), st.sampled_from(["commit", "undo", "reopen"])),
        max_size=5,
    ),
    question=st.tuples(VECTORS, st.integers(1, 4), st.lists(IDS, min_size=1, max_size=6)),
    is_tiny=st.booleans(),
    cache_mb=st.sampled_from([0.002, 0.01, 64]),
)
def test_search_agrees_with_a_scan(backend, history, question, is_tiny, cache_mb):
    with tiny_sizes(is_tiny), TemporaryDirectory() as folder:
        path, model = folder if backend == "leveldb" else None, {}
        g = traverse.open(path, sync=False, cache_mb=cache_mb)
        for metric in METRICS:
            g.create_vector_index(metric, key="v", metric=metric, label="doc")
        for changes, ending in history:
            snapshot, before = g.snapshot(), dict(model)
            try:
                with g.transaction():
                    for change in changes:
                        apply(g, model, change)
                    assert_agrees(g, model, *question)
                    if ending == "undo":
                        raise KeyError
            except KeyError:
                model = dict(before)
            assert_agrees(snapshot, before, *question)
            if ending == "reopen" and path:
                g.close()
                g = traverse.open(path, sync=False, cache_mb=cache_mb)
            assert_agrees(g, model, *question)
        g.check()
        g.close()


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_near_ties_do_not_depend_on_blocks_or_the_cache(metric, kind):
    chance = np.random.default_rng(0)
    centre = chance.normal(size=50)
    matrix = (centre + 10 * np.finfo(kind).eps * chance.normal(size=(400, 50))).astype(kind)
    answers = []
    for block, cache_mb in ((1 << 21, 64), (1, 64), (1, 0.01)):
        with patch.object(sizes, "VECTOR_BLOCK", block), traverse.open(cache_mb=cache_mb) as g:
            g.load(pa.table({"id": range(400), "v": list(matrix)}))
            g.create_vector_index("near", "v", metric)
            answers += [g.search("near", centre, k).id_().scored()[:7] for k in (7, None, 7)]
            assert g._store.view().cache.size <= cache_mb * 2**20
    assert len(answers[0]) == 7 and all(each == answers[0] for each in answers)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("kind", "powers"), [(np.float32, 37), (np.float64, 200)])
@pytest.mark.parametrize("scale", [1e-100, 1e-24, 1, 1e24, 1e100])
def test_huge_and_tiny_magnitudes(metric, kind, powers, scale):
    chance = np.random.default_rng(1)
    matrix = (chance.normal(size=(60, 4)) * np.logspace(-powers, powers, 60)[:, None]).astype(kind)
    query = chance.normal(size=4) * scale
    with traverse.open() as g:
        g.load(pa.table({"id": range(60), "v": list(matrix)}))
        g.create_vector_index("near", "v", metric)
        found = g.search("near", query).id_().scored()
        expected = {row: plain_score(metric, x, query) for row, x in enumerate(matrix)}
        assert dict(found) == pytest.approx(expected, rel=1e-11, abs=0)
        assert all(g.search("near", query, k).id_().scored() == found[:k] for k in (1, 5, 40))


UNFIT = [[1.0], [], [1, math.nan], np.float32([1, np.inf]), "ab", 3, [True, False], [1, 10**400]]


@pytest.mark.parametrize("value", UNFIT, ids=lambda value: repr(value)[:20])
def test_unfit_values_are_refused_by_every_write(g, value):
    g.add_vertex("early", "doc", bad=value)
    with pytest.raises(InvalidValue, match="'early'"):
        g.create_vector_index("bad", "bad", dimensions=2)
    g.create_vector_index("near", "v", label="doc")
    with g.transaction():
        g.add_vertex("good", "doc", v=[1, 0])
        for vertex, write in [
            ("new", lambda: g.add_vertex("new", "doc", v=value)),
            ("good", lambda: g.update_vertex("good", v=value)),
            ("good", lambda: g.V("good").property("v", value).iterate()),
            ("good", lambda: g.V("good").property(Cardinality.list_, "v", [0, 1]).iterate()),
            ("new", lambda: g.add_v("doc").property(T.id, "new").property("v", value).iterate()),
            ("new", lambda: g.merge_v({T.id: "new", T.label: "doc", "v": value}).iterate()),
            ("good", lambda: g.merge_v({T.id: "good"}).option(Merge.on_match, {"v": value}).next()),
        ]:
            with pytest.raises(InvalidValue, match=f"'{vertex}'"):
                write()
        g.add_vertex("free", "other", v=value)
    assert g.vector_indexes == ["near"]
    assert g.search("near", [1, 0]).id_().scored() == [("good", 1.0)]


def test_a_load_is_refused_for_a_vector_or_for_a_new_label(g):
    g.create_vector_index("near", "v", label="doc")
    with pytest.raises(traverse.TraverseError, match=r"'b'.*length is 3"):
        g.load(pa.table({"id": ["a", "b"], "v": [[1.0, 2], [1.0, 2, 3]]}), label="doc")
    g.load(pa.table({"id": ["bare"], "v": ["text"]}))
    with pytest.raises(traverse.TraverseError, match="'bare'"):
        g.load(pa.table({"id": ["bare"]}), label="doc")
    g.add_vertex("c", "doc", v=[1, 2, 3, 4])  # the refused load fixed no length
    assert g.search("near", [1, 1, 1, 1]).id_().to_list() == ["c"]


def test_definitions_and_queries_are_checked(g):
    g.create_vector_index("near", "v")
    assert g.search("near", [1]).to_list() == []
    g.add_vertex("a", v=[0, 0])
    g.create_vector_index("near", "v")
    g.create_vector_index("near", "v", dimensions=2)
    assert g.search("near", [1, 2]).id_().scored() == [("a", 0.0)]
    for error, call in [
        (AlreadyExists, lambda: g.create_vector_index("near", "v", "dot")),
        (AlreadyExists, lambda: g.create_vector_index("near", "v", dimensions=3)),
        (AlreadyExists, lambda: g.create_text_index("near", "v")),
        (InvalidValue, lambda: g.create_vector_index("x", "v", "cosin")),
        (InvalidValue, lambda: g.create_vector_index("x", "w", dimensions=0)),
        (InvalidType, lambda: g.create_vector_index("x", ["v"])),
        (InvalidValue, lambda: g.search("near", [1, 2, 3]).to_list()),
        (InvalidType, lambda: g.search("near", "words").to_list()),
        (NotFound, lambda: g.drop_vector_index("far")),
    ]:
        with pytest.raises(error):
            call()
    g.drop_vector_index("near")
    assert g.add_vertex("b", v="text")["v"] == "text"


def test_hidden_vertices_take_no_place(g):
    g.load(pa.table({"id": range(9), "v": [[x] for x in range(9)], "odd": [0, 1] * 4 + [0]}))
    g.create_vector_index("near", "v", "dot")
    odd = g.with_strategies(traverse.SubgraphStrategy(vertices=__.has("odd", 1)))
    for source, best in ((odd, [7, 5]), (g, [8, 7]), (odd, [7, 5])):
        assert source.search("near", [1], 2).id_().to_list() == best


def test_only_changed_or_wanted_vectors_are_read():
    with traverse.open() as g, patch.object(blocks, "to_vector", wraps=blocks.to_vector) as read:
        g.load(pa.table({"id": range(2000), "v": [[float(x)] for x in range(2000)]}))
        g.create_vector_index("near", "v", "dot")
        assert g.V(3, 900).search("near", [1], 1).id_().next() == 900 and read.call_count == 2
        assert g.search("near", [1], 1).id_().next() == 1999
        read.reset_mock()
        g.update_vertex(5, v=[5000.1])
        g.add_vertex("new", v=[4000])
        assert g.search("near", [1], 2).id_().scored() == [(5, 5000.1), ("new", 4000)]
        assert read.call_count <= 128


def test_copies_keep_the_index_and_check_finds_an_unfit_value(tmp_path):
    with traverse.open(tmp_path / "db") as g:
        g.create_vector_index("near", "v", "dot")
        g.add_vertex("a", v=np.float32([1, 2]))
        g.backup(tmp_path / "copy")
        g.export(tmp_path / "dump.parquet")
        with patch.object(VectorIndex, "is_active", False):
            g.add_vertex("b", v=[1])
        with pytest.raises(traverse.StoreCorrupt, match="'b'"):
            g.check()
    with traverse.open(tmp_path / "copy") as copy, traverse.open() as loaded:
        loaded.load(tmp_path / "dump.parquet")
        for each in (copy, loaded):
            assert each.search("near", [1, 1]).id_().scored() == [("a", 3.0)]
