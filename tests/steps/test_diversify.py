"""`diversify` against a plain greedy choice."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.support import batch_size
from traverse import __
from traverse.recommend import RP3beta


def plain(scores, features, k, at_most, variety):
    left, picks = sorted(scores, key=lambda x: (-scores[x], x)), []
    best = max(map(abs, scores.values())) or 1

    def worth(x):
        shared = (
            len(features[x] & features[y]) / (len(features[x] | features[y]) or 1) for y in picks
        )
        return (1 - variety) * scores[x] / best - variety * max(shared, default=0)

    while left and len(picks) < k:
        picks.append(max(left, key=worth))
        full = {f for f in range(4) if sum(f in features[y] for y in picks) == at_most}
        left = [x for x in left if x not in picks and not features[x] & full]
    return [(x, scores[x]) for x in picks]


@given(
    st.lists(st.tuples(st.integers(-2, 9), st.sets(st.integers(0, 3))), min_size=1, max_size=12),
    st.sampled_from([1, 10]),
    st.integers(0, 4),
    st.sampled_from([None, 1, 2]),
    st.sampled_from([0, 0.5, 1]),
    st.sampled_from([None, 2]),
)
def test_the_picks_are_the_greedy_ones(rows, copies, k, at_most, variety, batch):
    scores, features = (dict(enumerate(column * copies)) for column in zip(*rows, strict=True))
    expected = plain(scores, features, k, at_most, variety)
    with traverse.open() as g, batch_size(batch):
        for item, own in features.items():
            g.add_vertex(item, tags=[*own, *own] or None)
        picked = g.seeds(scores).diversify(k, "tags", at_most=at_most, variety=variety)
        assert picked.id_().scored() == expected


def test_it_keeps_reasons_and_works_for_each_person_and_in_text(club):
    for book, genre in ((1, "sea"), (2, "moor"), (3, "moor"), (4, "sky")):
        club.merge_v({traverse.T.id: book}).merge_v({traverse.T.id: genre}).iterate()
        club.add_edge(book, "genre", genre)
        club.add_edge("bob", "likes", book, weight=5 - book)
    varied = __.recommend(RP3beta("likes", weighted=True)).diversify(3, __.out("genre"), at_most=1)
    assert club.V("ann", "cy").local(varied).id_().to_list() == [2, 4, 2, 4]
    assert [why["because"][0][0].id for why in club.V("ann").then(varied).why()] == [1, 1]
    text = "g.V(2, 2, 2, 3, 3, 4).diversify(2, out('genre'), variety: 0.6).id()"
    with pytest.warns(traverse.UnknownNameWarning, match="did you mean 'pages'"):
        club.V().diversify(1, "pgaes").to_list()
    assert club.query(text).scored() == [(2, 3), (4, 1)]


@pytest.mark.parametrize("options", [{"k": -1}, {"at_most": 0}, {"variety": 2}, {"by": 1}])
def test_bad_arguments_are_refused(options):
    with pytest.raises(traverse.InvalidValue):
        __.diversify(**{"k": 1, "by": "genre"} | options)
