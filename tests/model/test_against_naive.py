"""Random pipelines on random graphs give what the naive evaluator gives."""

from collections import Counter
from copy import deepcopy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.model.naive import Evaluator, Unanswerable, built, plain
from tests.model.stateful_pipelines import stateful_queries
from tests.model.strategies import KEYS, merging_queries, models, queries
from tests.support import BACKENDS, batch_size, contents, scratch_graph, tiny_sizes


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("tiny", [True, False])
@given(
    model=models(), cache_mb=st.sampled_from([64, 0, 0.001]), indexed=st.booleans(), data=st.data()
)
def test_results_and_scores_agree(backend, tiny, model, cache_mb, indexed, data):
    with tiny_sizes(tiny), scratch_graph(backend, cache_mb=cache_mb) as g:
        model.write_to(g)
        for key in [*KEYS, "weight"] if indexed else []:
            g.create_index(key)
        for query in map(data.draw, [*[queries(model)] * 4, merging_queries(model)]):
            try:
                expected = [(plain(w.value), w.score) for w in Evaluator(model).results(query)]
            except Unanswerable:
                continue
            traversal = built(g, query)
            found = [(plain(value), score) for value, score in traversal.scored()]
            if query[-1].name == "top":
                assert found == expected
            assert Counter(found) == Counter(expected)
            assert Counter(map(plain, traversal)) == Counter(value for value, _ in expected)
            unaided = built(g, query, optimizes=False).scored()
            assert Counter((plain(value), score) for value, score in unaided) == Counter(expected)


def unordered(value):
    """The order of a side effect's list is not specified."""
    return Counter(map(plain, value)).items() if isinstance(value, list) else plain(value)


@settings(max_examples=3 * settings().max_examples)
@given(model=models(), query=stateful_queries())
def test_side_effects_and_writes_agree_at_any_batch_size(model, query):
    after = deepcopy(model)
    try:
        expected = [walker.value for walker in Evaluator(after).results(query)]
    except Unanswerable:
        return
    for rows, optimizes in ((1, True), (3, True), (None, True), (3, False)):
        with batch_size(rows), scratch_graph("memory") as g:
            model.write_to(g)
            found = built(g, query, optimizes).to_list()
            if query[-1].name == "cap":
                assert unordered(found[0]) == unordered(expected[0])
            else:
                assert Counter(map(plain, found)) == Counter(map(plain, expected))
            vertices, edges = contents(g)
            assert list(vertices.values()) == list(after.vertices.values())
            ids = dict(zip(vertices, after.vertices, strict=True))  # new ones are random
            renamed = {e: (ids[t], label, ids[h], own) for e, (t, label, h, own) in edges.items()}
            assert renamed == after.edges
