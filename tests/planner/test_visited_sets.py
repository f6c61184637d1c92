"""A fused visited set gives what its steps give for one traverser at a time, in the same order."""

from unittest.mock import patch

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.support import batch_size, plan_of, step_names, unoptimized
from traverse import TraverseError
from traverse._util import sizes
from traverse.planner.passes import side_effect_sequencing

TESTS = [
    "where(without('s'))",
    "where(without('s'))",
    "not(where(within('s')))",
    "where(without('s')).by(id).by()",
    "filter(id().where(without('s')))",
    "not(values('n').where(within('s')))",
    "where(values('n').where(without('s')))",
    "filter(out().where(without('s')))",
    "where('start', without('s'))",
    "and(has('n'), where(without('s')))",
]
ADDITIONS = [
    "store('s')",
    "store('s')",
    "sideEffect(aggregate('s'))",
    "store('s').by(id)",
    "store('s').by('n')",
    "sideEffect(values('n').store('s'))",
    "sideEffect(out().aggregate('s'))",
    "filter(has('n').aggregate('s'))",
]
BETWEEN = [
    *("as('x')", "has('n')", "simplePath()", "dedup()", "dedup().by('n')", "out()", "both()"),
    *("store('t')", "sideEffect(groupCount('c'))", "union(identity(), identity())"),
    *("optional(out())", "local(out().limit(1))", "as('y').out().select('y')", "limit(9)"),
    *("local(repeat(out()).times(2))", "filter(math('1 / _').by('n'))"),
]
FRAMES = [
    "%s",
    "both().%s",
    "both().local(%s)",
    "both().filter(%s)",
    "local(both().%s)",
    "store('s').both().%s",
    "repeat(both().%s).times(2).emit()",
    "repeat(%s.out()).emit().times(3)",
    "repeat(out().%s).until(or(loops().is(2), where(within('s'))))",
]
ENDINGS = [
    *("id()", "path()", "cap('s')", "limit(4).cap('s')", "limit(5)", "count()", "cap('s', 't')"),
    *("select('s').count(local)", "where(within('t'))", "store('s').cap('s')"),
]
STARTS = ["g", "g", "g", "g.withSideEffect('s', [1, 2])", "g.withSideEffect('s', [], assign)"]


@pytest.fixture(scope="module")
def network():
    edges = nx.gnm_random_graph(9, 16, seed=2, directed=True)
    nx.set_node_attributes(edges, {0: 1, 1: 1.0, 2: 2, 3: float("nan"), 5: 2, 6: "a", 7: 7}, "n")
    with traverse.open() as g:
        g.load(edges)
        yield g


@st.composite
def queries(draw):
    first, last = draw(st.permutations([TESTS, ADDITIONS]))
    between = draw(st.lists(st.sampled_from(BETWEEN), max_size=2))
    idiom = ".".join([draw(st.sampled_from(first)), *between, draw(st.sampled_from(last))])
    start, frame, ending = (draw(st.sampled_from(each)) for each in (STARTS, FRAMES, ENDINGS))
    declared = "not(hasLabel('none').aggregate('t'))"
    return f"{start}.V().{declared}.order().by(id).as('start').{frame % idiom}.{ending}"


def run(g, text):
    """Without merging, the order of results is fixed."""
    return repr(unoptimized(g).query(text).to_list())


@pytest.mark.filterwarnings("ignore")
@given(text=queries())
def test_fusing_changes_nothing(network, text):
    with patch.object(side_effect_sequencing, "fuse_visited_sets", lambda steps, _: steps):
        try:
            # Another key keeps the unfused plan apart in the cache.
            expected = run(network, text.replace("'s'", "'r'")).replace("'r'", "'s'")
        except TraverseError:
            return
    assert run(network, text) == expected
    with patch.multiple(sizes, FEW_VALUES=2, BARRIER_ROWS=6), batch_size(5):
        assert run(network, text) == expected


@pytest.mark.parametrize(
    ("body", "step"),
    [
        ("store('s').out().where(without('s'))", "MarkThenCheck"),
        ("store('s').by(id).out().dedup().not(id().where(within('s')))", "MarkThenCheck"),
        ("outE().where(inV().where(without('s'))).inV().store('s')", "VisitOnce"),
        ("local(out().where(without('s')).store('s'))", "VisitOnce"),
    ],
)
def test_a_hop_may_stand_inside_the_idiom(network, body, step):
    search = network.query(f"g.V(0).repeat({body}).emit().times(3).path()")
    assert step in step_names(search) and "OneAtATime" not in step_names(search)
    assert "is_sequential" not in repr(plan_of(search))


def test_a_traverser_that_was_seen_causes_no_error(network):
    pairs = "g.inject([v: 1, d: 2], [v: 1, d: 'text']).as('m').select('v')"
    visit = "where(without('s')).filter(select('m').select('d').math('_ + 1')).store('s')"
    assert network.query(f"{pairs}.{visit}").to_list() == [1]


def test_a_dedup_forgets_a_batch_that_failed_beyond_the_limit(network):
    visit = "where(without('s')).dedup().filter(math('1 / _')).store('s')"
    assert network.query(f"g.inject(1, 2, 'a').{visit}.limit(2).cap('s')").to_list() == [[1, 2]]
