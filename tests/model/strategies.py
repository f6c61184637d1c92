"""Random graphs, and random pipelines whose results do not depend on an unspecified order."""

from functools import cache

from hypothesis import strategies as st

from tests.model.naive import Call, Model, Test
from traverse import Operator, Order, Pop, T

IDS = [0, 1, 2, 3, "a", "b", "007", -5]
VERTEX_LABELS, EDGE_LABELS = ["person", "film"], ["likes", "knows", "made"]
KEYS, MARKS = ["n", "s", "mixed"], ["x", "y"]

# Sums and products of these are exact, so scores can be compared with ==.
weights = st.sampled_from([0.5, 2.0, 3, -1.0, 0.0, 1])
numbers, texts = st.integers(0, 3), st.sampled_from(["", "a", "b", "a long piece of text"])
scalars = numbers | texts | st.sampled_from([0.5, 2.5])
properties = st.fixed_dictionaries({}, optional={"n": numbers, "s": texts, "mixed": scalars})
edge_properties = st.fixed_dictionaries({}, optional={"weight": weights, "n": numbers})
tests = st.one_of(
    st.builds(Test, st.sampled_from(["eq", "neq", "lt", "lte", "gt", "gte"]), st.tuples(scalars)),
    st.builds(Test, st.sampled_from(["within", "without", "between"]), st.tuples(scalars, scalars)),
)


# Hypothesis validates each new strategy together with all that it contains. That costs more than
# drawing from it, so the large strategies here are built once, and not inside a `composite`.
@st.composite
def models(draw):
    ids = draw(st.lists(st.sampled_from(IDS), min_size=1, unique=True))
    vertices = {each: (draw(st.sampled_from(VERTEX_LABELS)), draw(properties)) for each in ids}
    ends = st.sampled_from(ids)
    edge = st.tuples(ends, st.sampled_from(EDGE_LABELS), ends, edge_properties)
    edges = [draw(edge) for _ in range(draw(st.sampled_from([12, 20, 6, 0])))]
    return Model(vertices, dict(enumerate(edges)))


def some(options, least=1):
    return st.lists(st.sampled_from(options), min_size=least, max_size=2, unique=True).map(tuple)


def call(names, args=(), modulators=()):
    args, modulators = (st.just(()) if each == () else each for each in (args, modulators))
    return st.builds(Call, st.sampled_from(names.split()), args, modulators)


edge_labels = st.just(()) | some([*EDGE_LABELS, "unknown"])
keys = st.sampled_from([*KEYS, "weight", "unknown"])
marks = st.sampled_from(MARKS)
hops = call("out in_ both", edge_labels)
element_filters = st.one_of(
    call("has_label has_not_label", some([*VERTEX_LABELS, *EDGE_LABELS])),
    call("has_id has_not_id", some(IDS)),
    call("has has_not", st.tuples(keys) | st.tuples(keys, tests)),
)
weighted_hops = st.builds(
    lambda labels: [Call("e_both", labels), Call("weighted"), Call("other_v")], edge_labels
)


@cache
def filters(depth):
    if not depth:
        return element_filters
    child = pipelines("vertex", depth - 1)
    return st.one_of(
        element_filters,
        call("filter not_", st.tuples(child)),
        call("and_ or_", st.tuples(child, child)),
    )


@cache
def vertex_pipelines(depth):
    """Children that lead from vertices to vertices, perhaps cutting or regrouping them."""
    by_id = Call("order", (), (Call("by", (T.id,)),))
    # Which of several walkers at one vertex survives a cut is unspecified, so start them afresh.
    afresh = [by_id, Call("fold"), Call("unfold")]
    cuts = st.sampled_from([Call("range_", (1, 3)), Call("tail", (1,)), Call("dedup")])
    endings = st.one_of(st.just([]), st.just([]), cuts.map(lambda cut: [*afresh, cut]))
    steps = st.lists(_next_steps("vertex", depth).filter(lambda s: s[1] == "vertex"), max_size=2)
    return st.builds(
        lambda drawn, end: [c for calls, _ in drawn for c in calls] + end, steps, endings
    )


@cache
def branches(depth):
    child, test = vertex_pipelines(depth), pipelines("vertex", depth)
    return st.one_of(
        call("local optional flat_map", st.tuples(child)),
        call("union coalesce", st.tuples(child, child)),
        call("choose", st.tuples(test, child, child)),
    )


@cache
def summaries(kind, depth):
    """Children that give at most one value, whatever order their walkers come in."""
    numeric = call("sum_ mean min_ max_").map(lambda end: [Call("values", ("n",)), end])
    sorted_ids = [Call("id_"), Call("order"), Call("fold")]
    endings = numeric | st.sampled_from([[Call("count")], sorted_ids])
    elements = walks(kind, depth, 2).filter(lambda walk: walk[1] != "value")
    return st.builds(lambda walk, ending: walk[0] + ending, elements, endings)


@cache
def by_keys(kind, depth):
    """Keys for `by` that give at most one value, so that "the first" is well defined."""
    simple = keys | st.sampled_from([T.id, T.label])
    if not depth:
        return simple
    return simple | pipelines(kind, depth - 1).map(lambda steps: [*steps, Call("count")])


@cache
@st.composite
def walks(draw, kind, depth, most=4):
    """Steps that treat each traverser alone. Returns them, and the kind of value they end at."""
    steps = []
    for _ in range(draw(st.integers(0, most))):
        calls, kind = draw(_next_steps(kind, depth))
        steps += calls
    return steps, kind


@cache
def _next_steps(kind, depth):
    def to(kind, calls):
        return calls.map(lambda drawn: (drawn if isinstance(drawn, list) else [drawn], kind))

    options = [to(kind, call("is_", st.tuples(tests)))] if kind == "value" else []
    if kind == "vertex":
        compared = st.builds(Test, st.sampled_from(["eq", "neq"]), st.tuples(marks))
        options += [
            to("vertex", hops),
            to("vertex", hops),
            to("vertex", weighted_hops),
            to("edge", call("e_out e_in e_both", edge_labels)),
            to("vertex", filters(depth)),
            to("vertex", call("as_", st.tuples(marks))),
            to("vertex", call("select", st.tuples(marks))),
            to("vertex", call("where", st.tuples(compared))),
            to("vertex", call("simple_path cyclic_path")),
            to("vertex", call("select", st.tuples(st.just(Pop.first), marks))),
            to("vertex", st.just(Call("sack", (Operator.sum_,), (Call("by", ("n",)),)))),
            *[to("vertex", each(depth - 1)) for each in (repeats, branches, branches) if depth],
        ]
    if kind == "edge":
        options += [
            to("vertex", call("v_in v_out v_both other_v")),
            to("edge", call("weighted") | element_filters),
        ]
    if kind != "value":
        options.append(to("value", call("values", some([*KEYS, "weight"], 0)) | call("id_ label")))
    return st.one_of(options)


@cache
def repeats(depth):
    condition = st.tuples(st.lists(filters(depth), min_size=1, max_size=1))
    return st.builds(
        lambda hop, rest, ending, emit: Call("repeat", ([hop, *rest],), (ending, *emit)),
        hops,
        st.lists(filters(depth) | call("as_", st.tuples(marks)), max_size=1),
        call("times", st.tuples(st.integers(0, 3))) | call("until", condition),
        st.lists(call("emit") | call("emit", condition), max_size=1),
    )


@cache
@st.composite
def pipelines(draw, kind, depth):
    """A walk, and perhaps an ending that looks at all traversers together."""
    steps, kind = draw(walks(kind, depth))
    return steps + draw(_endings(kind, depth))


@st.composite
def matches(draw):
    """A chain of patterns from the current vertex, perhaps closed to a triangle or filtered."""

    def pattern(start, middle, end=None):
        return [Call("as_", (start,)), draw(middle), *([Call("as_", (end,))] if end else [])]

    patterns = [pattern("p", hops, "q"), pattern("q", hops, "r")]
    patterns += [pattern("p", hops, "r")] if draw(st.booleans()) else []
    patterns += [pattern("q", element_filters)] if draw(st.booleans()) else []
    return Call("match", tuple(patterns))


@cache
def _endings(kind, depth):
    count = Call("count")
    window = st.builds(
        lambda a, b: Call("range_", (a, a + b)), st.integers(0, 2), st.integers(0, 3)
    )
    options = [
        st.just([]),
        st.just([Call("path")]),
        st.builds(lambda test: [count, Call("is_", (test,))], tests),
        st.sampled_from([[count], [Call("dedup"), count], [Call("group_count")]]),
        st.builds(lambda cut: [cut, count], window),
        st.sampled_from([[Call("select", tuple(MARKS))], [Call("select", (Pop.all_, "x"))]]),
        st.just([Call("sack")]),
    ]
    if kind == "value":
        return st.one_of(options)
    by = call("by", st.tuples(by_keys(kind, depth)))
    sort_by = call("by", st.tuples(by_keys(kind, depth), st.sampled_from([Order.asc, Order.desc])))
    total_order = st.tuples(sort_by, st.just(Call("by", (T.id,))))
    summary = summaries(kind, max(depth - 1, 0))
    by_summary = call("by", st.tuples(summary))
    return st.one_of(
        *options,
        summaries(kind, 0),
        *[st.tuples(matches()).map(list)] * (kind == "vertex"),
        st.tuples(call("map local", st.tuples(summary))).map(list),
        st.tuples(call("union", st.tuples(summary, summary))).map(list),
        st.tuples(call("group", (), st.tuples(by, by_summary))).map(list),
        st.tuples(call("project", st.just(("p", "q")), st.tuples(by, by_summary))).map(list),
        st.tuples(call("top", st.tuples(st.none() | st.integers(0, 3)))).map(list),
        st.tuples(call("group_count", (), st.tuples(by))).map(list),
        st.tuples(call("order", (), total_order), window, call("group_count")).map(list),
    )


@cache
def _starts(ids):
    scores = st.dictionaries(st.sampled_from(ids), weights, min_size=1)
    return call("V") | call("V", some(IDS)) | call("seeds", st.tuples(scores)) | call("E")


@st.composite
def queries(draw, model, depth=2):
    start = draw(_starts(tuple(model.vertices)))
    return [start, *draw(pipelines("edge" if start.name == "E" else "vertex", depth))]


@cache
def _merged_walks():
    wide = st.sampled_from([[Call("out")], [Call("in_")], [Call("both")]])
    between = st.lists(element_filters, max_size=1) | weighted_hops
    top = st.tuples(call("top", st.tuples(st.none() | st.integers(1, 3)))).map(list)
    return st.tuples(wide, between, wide, top | _endings("vertex", 0))


@st.composite
def merging_queries(draw, model):
    """Hops whose paths meet, and an ending that must count each. `queries` gives almost none."""
    start = draw(_starts(tuple(model.vertices)))
    start = [start, Call("v_in")] if start.name == "E" else [start]
    return start + [each for part in draw(_merged_walks()) for each in part]
