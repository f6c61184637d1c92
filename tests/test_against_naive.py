"""Random pipelines on random graphs give what the naive evaluator gives."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.model.naive import Evaluator, Unanswerable, built, plain
from tests.model.strategies import KEYS, models, queries
from tests.support import BACKENDS, scratch_graph, tiny_sizes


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
        for query in data.draw(st.lists(queries(model), min_size=4, max_size=4)):
            try:
                expected = [(plain(w.value), w.score) for w in Evaluator(model).run(query, [])]
            except Unanswerable:
                continue
            traversal = built(g, query)
            found = [(plain(value), score) for value, score in traversal.scored()]
            if query[-1].name == "top":
                assert found == expected
            assert Counter(found) == Counter(expected)
            assert Counter(map(plain, traversal)) == Counter(value for value, _ in expected)
