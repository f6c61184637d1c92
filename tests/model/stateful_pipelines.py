"""Random pipelines that read the side effects and the graph that they are changing.

Their results depend on the order of traversers, so each starts sorted. Every step goes from
vertices to vertices.
"""

from functools import cache

from hypothesis import assume
from hypothesis import strategies as st

from tests.model.naive import Call, Test, calls_in, writes
from tests.model.strategies import EDGE_LABELS, element_filters, matches
from traverse import T

keys = st.sampled_from(["seen", "seen", "seen", "other"])
hops = st.sampled_from([[Call("both")], [Call("out")], [Call("in_", ("likes", "knows"))]])


@cache
def wrapped(names, *children):
    return st.builds(
        lambda name, *args: [Call(name, args)], st.sampled_from(names.split()), *children
    )


@cache
def joined(pieces, least, most):
    return st.lists(pieces, min_size=least, max_size=most).map(
        lambda drawn: [call for piece in drawn for call in piece]
    )


def where(name, key):
    return [Call("where", (Test(name, (key,)),))]


def size_of(key):
    return [Call("select", (key,)), Call("unfold"), Call("count")]


aggregates = wrapped("aggregate", keys)
reads = st.builds(where, st.sampled_from(["without", "without", "within"]), keys) | st.builds(
    lambda key, most: [Call("filter", ([*size_of(key), Call("is_", (Test("lt", (most,)),))],))],
    st.sampled_from(["seen", "counts"]),
    st.integers(1, 6),
)
lazy_writes = wrapped("local side_effect", aggregates | wrapped("group_count", st.just("counts")))
plain_filters = element_filters.filter(lambda call: "_id" not in call.name).map(lambda c: [c])
hops_or_filters = hops | plain_filters
cuts = st.builds(lambda a, b: [Call("range_", (a, a + b))], st.integers(0, 1), st.integers(1, 4))


@st.composite
def visits(draw):
    """The visited-set idiom, in each of its spellings."""
    key = draw(keys)
    unseen, collect = where("without", key), [Call("aggregate", (key,))]
    check = draw(st.sampled_from([unseen, [Call("not_", (where("within", key),))]]))
    if draw(st.integers(0, 3)) == 0:
        return [Call("local", (check + collect,))]
    between = draw(joined(plain_filters, 0, 1))
    return [*check, *between, Call(draw(st.sampled_from(["local", "side_effect"])), (collect,))]


@st.composite
def unfused_visits(draw):
    """The same, with a step in between that keeps it from being fused."""
    between = draw(wrapped("optional local union", hops_or_filters))
    return draw(hops) + where("without", "seen") + between + draw(lazy_writes)


graph_writes = st.one_of(
    st.builds(lambda n: [Call("property", ("n", n))], st.integers(0, 3)),
    st.just([Call("add_v", ("person",))]),
    st.builds(lambda own: [Call("merge_v", ({T.id: own},))], st.sampled_from([0, "fresh"])),
    st.builds(
        lambda label: [
            Call("add_e", (label,), (Call("to", ([Call("optional", ([Call("out")],))],)),)),
            Call("v_in"),
        ],
        st.sampled_from(EDGE_LABELS),
    ).map(lambda calls: [Call("local", (calls,))]),
    st.just([Call("side_effect", ([Call("e_out", ("likes",)), Call("drop")],))]),
)


@cache
def pieces(depth, may_write):
    simple = [hops, hops, reads, lazy_writes, visits(), visits(), aggregates, plain_filters, cuts]
    simple += [graph_writes] * 2 if may_write else [unfused_visits()]
    if not depth:
        return st.one_of(simple)
    child, test = joined(pieces(depth - 1, may_write), 1, 3), joined(pieces(0, False), 1, 2)
    endings = st.builds(lambda n: Call("times", (n,)), st.integers(1, 3)) | test.map(
        lambda steps: Call("until", (steps,))
    )
    emits = st.lists(st.just(Call("emit")) | test.map(lambda t: Call("emit", (t,))), max_size=1)
    repeats = st.builds(
        lambda hop, body, end, emit: [Call("repeat", (hop + body,), (end, *emit))],
        hops,
        child,
        endings,
        emits,
    )
    return st.one_of(
        *simple,
        repeats,
        repeats,
        wrapped("local optional side_effect", child),
        wrapped("filter not_", test),
        wrapped("or_", test, test),
        wrapped("union coalesce", child, child),
        wrapped("choose", test, child, child),
    )


@cache
def or_dedup(piece):
    return piece | st.just([Call("dedup")])


def writes_between_read_and_add(steps):
    """Such a write does not wait for all its input, as the evaluator's do. Examples test that."""
    stage = 0
    for call in steps:
        names = {each.name for each in calls_in([call])}
        stage += stage == 0 and bool(names & {"where", "select"})
        stage += stage == 1 and writes(call)
        if stage == 2 and names & {"aggregate", "group_count"}:
            return True
    return False


@st.composite
def stateful_queries(draw):
    piece = pieces(draw(st.integers(1, 2)), draw(st.booleans()))
    steps = [Call("V"), Call("order", (), (Call("by", (T.id,)),)), *draw(joined(piece, 1, 3))]
    if draw(st.integers(0, 3)) == 0:
        steps += [draw(matches()), Call("select", ("r",))]
    steps += draw(joined(or_dedup(piece), 0, 2))
    endings = [[Call("count")], [Call("values", ("n", "s"))], [Call("local", (size_of("seen"),))]]
    if not any(call.name == "add_v" for call in calls_in(steps)):  # its ids are random
        endings += [[], *([Call("cap", (key,))] for key in ("seen", "seen", "counts"))]
    assume(not writes_between_read_and_add(steps))
    declared = [Call("aggregate", ("seen",)), Call("aggregate", ("other",))]
    never = [Call("has_label", ("unknown",)), *declared, Call("group_count", ("counts",))]
    return [steps[0], Call("not_", (never,)), *steps[1:], *draw(st.sampled_from(endings))]
