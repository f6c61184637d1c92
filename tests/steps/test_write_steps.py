"""Traversals that write."""

import gc

import pytest
from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.support import contents, scratch_graph, tiny_sizes
from traverse import Cardinality, Direction, Merge, T, __


def test_a_writing_traversal_is_one_transaction(club):
    before = contents(club)
    failing = club.V().property("seen", True).add_v().union(__.drop(), __.fail())
    with pytest.raises(traverse.Failed):
        failing.iterate()
    with club.transaction():
        with pytest.raises(traverse.Failed):
            failing.iterate()
        assert contents(club) == before


def test_it_runs_to_its_end_however_little_is_read(club):
    club.V().property("a", 1).next()
    next(iter(club.V().property("b", 1).limit(1)))
    assert club.V().has("a").has("b").count().next() == 6


def test_it_does_not_feed_on_its_own_writes():
    with tiny_sizes(), scratch_graph("memory") as g:
        g.inject(*range(20)).add_v().add_e("self").iterate()
        g.V().add_v().iterate()
        g.V().e_out().v_in().add_e("self").iterate()
        assert (g.V().count().next(), g.E().count().next()) == (40, 40)


def test_later_steps_see_the_write(club):
    assert club.E(0).property("weight", 4).weighted().values("weight").scored() == [(4, 4.0)]
    assert club.V("di").side_effect(__.e_in().drop()).both().to_list() == []
    assert repr(club.V("bob").side_effect(__.drop()).to_list()) == "[v[bob]]"
    with pytest.raises(traverse.NotFound, match="dropped"):
        club.V("ann").side_effect(__.drop()).property("n", 1).iterate()


def test_each_traverser_sees_what_the_one_before_wrote(g):
    find_or_add = __.coalesce(__.V().has("k", 1), __.add_v().property("k", 1))
    assert len(set(g.inject(1, 2, 3).then(find_or_add))) == 1
    g.inject(1, 2, 3).V().property("k", __.values("k").math("_ * 2")).iterate()
    assert g.V().values("k").to_list() == [8.0]


def test_upserts(club):
    club.create_index("name")
    people = [{T.label: "person", "name": name} for name in ("Ann", "Eve", "Eve")]
    upsert = __.merge_v().option(Merge.on_create, {"new": True}).option(Merge.on_match, {"met": 1})
    club.inject(*people).then(upsert).iterate()
    assert club.V().has("met").values("name", "new").to_list() == ["Ann", "Eve", True]
    for _ in range(2):
        club.merge_e({T.label: "knows", Direction.OUT: "di", Direction.IN: "ann"}).iterate()
    assert club.V("di").out().id_().to_list() == ["ann"]


def test_a_long_chain_of_writes(g):
    text = "g" + "".join(f".addV().property(id, {n}).as('v{n}')" for n in range(1500))
    g.query(text + ".addE('back').to('v0')").iterate()
    assert g.V(1499).out().id_().to_list() == [0]


@given(st.lists(st.tuples(st.sampled_from([None, None, 0, 1, 2, 3, 5, "x"]), st.integers(0, 3))))
def test_given_and_automatic_edge_ids_never_clash(tmp_path_factory, history):
    file = tmp_path_factory.getbasetemp() / "two.csv"
    file.write_text("source,target\n1,1\n1,1\n")
    with tiny_sizes(), scratch_graph("memory") as g:
        g.add_vertex(1)
        ids = []
        for given_id, action in history:
            adding = g.V(1).add_e("e").property(T.id, given_id).id_()
            if given_id in ids:
                with pytest.raises(traverse.AlreadyExists):
                    adding.iterate()
            else:
                ids.append(adding.next())
                assert given_id in (None, ids[-1])
            if action == 0:
                g.remove_edge(ids.pop(0))
            elif action == 1:
                g.load(file)
                ids += g.E().tail(2).id_()
            assert g.E().id_().to_list() == g.E(ids).id_().to_list() == ids
            assert (
                len(set(ids))
                == len(ids)
                == g.E(*range(40), "x").has_id(ids).count().next()
                + sum(isinstance(each, int) and each >= 40 for each in ids)
            )


def test_a_write_that_is_never_run_warns(g):
    with pytest.warns(RuntimeWarning, match="never run") as caught:
        g.add_v().property("n", 1).values("n")
        g.V().coalesce(__.out(), __.drop())
        gc.collect()
    assert len(caught) == 2
    start = g.add_v()
    start.property("n", 1).iterate()
    del start


@pytest.mark.parametrize(
    ("write", "error", "message"),
    [
        (lambda g: g.E().property(Cardinality.list_, "k", 1), ValueError, "several values"),
        (lambda g: g.V().property("k", 1, "since", 2), NotImplementedError, "meta-prop"),
        (lambda g: g.V().property(T.id, 9), ValueError, "add_v"),
        (lambda g: g.V().property("k", __.values("age")), ValueError, r"no result at v\[di\]"),
        (lambda g: g.add_v().property(T.id, "ann"), traverse.AlreadyExists, "'ann'"),
        (lambda g: g.add_e("e").to(__.V("ann")), ValueError, "needs from_"),
        (lambda g: g.V("ann").add_e("e").to(99), KeyError, "99"),
        (lambda g: g.V().values("age").drop(), TypeError, "34"),
        (lambda g: g.snapshot().add_v(), traverse.TransactionError, "only be read"),
    ],
)
def test_a_refused_write_changes_nothing(club, write, error, message):
    before = contents(club)
    with pytest.raises(error, match=message):
        write(club).iterate()
    assert contents(club) == before


def test_every_value_is_computed_before_any_is_written():
    with tiny_sizes(), scratch_graph("memory") as g:
        g.add_v().property("n", 0).repeat(
            __.add_e("e").to(__.add_v().property("n", 0)).v_in()
        ).times(20).iterate()
        g.V().where(__.in_()).property("n", __.in_().values("n").math("_ + 1")).iterate()
        assert g.V().values("n").group_count().next() == {0: 1, 1: 20}


@pytest.mark.parametrize(
    ("text", "added"),
    [
        ("union(identity(), out().dedup().addV()).next()", 3),
        ("repeat(addV()).times(5).emit().limit(1)", 5),
        ("repeat(addV()).times(3).limit(0)", 3),
        ("map(union(identity(), out().limit(2).addV()))", 2),
    ],
)
def test_a_later_limit_skips_no_write(club, text, added):
    club.query(f"g.V('ann').{text}").iterate()
    assert club.V().count().next() == 6 + added


@pytest.mark.in_process
@pytest.mark.parametrize(
    "query",
    [
        "g.V('bob').sideEffect(drop()).addE('x').to(__.V('ann'))",
        "g.V('bob').addE('x').to(sideEffect(drop()).V('ann'))",
        "g.V('bob').addE('x').to(identity()).property('k', sideEffect(drop()).constant(1))",
    ],
)
def test_an_edge_cannot_end_at_a_vertex_that_the_same_traversal_dropped(club, query):
    with pytest.raises(traverse.NotFound, match="no vertex 'bob'"):
        club.query(query).iterate()
