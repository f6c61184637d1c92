"""Strategies and options, in Python, in text and through gremlinpython."""

import pytest
from gremlin_python.process import strategies as remote_strategies
from gremlin_python.process.anonymous_traversal import traversal
from gremlin_python.process.graph_traversal import __ as remote_child

import traverse
from traverse import Order, PartitionStrategy, Scope, SeedStrategy, SubgraphStrategy, T, __
from traverse.activation import FireOnce
from traverse.gremlin import Connection
from traverse.recommend import Popular, evaluate


@pytest.fixture
def acme(g):
    g.add_vertex("a", tenant="acme")
    g.add_vertex("b", tenant="acme")
    g.add_vertex("z", tenant="zeta", secret=1)
    g.add_edge("a", "knows", "b", tenant="acme")
    g.add_edge("a", "spies", "z", tenant="acme")
    return g.with_strategies(PartitionStrategy("tenant", "acme", ["acme"]))


def test_writes_stay_in_the_partition(g, acme):
    acme.add_v().property(T.id, "c").add_e("knows").to(__.V("a")).iterate()
    acme.merge_v({"secret": 1}).iterate()
    assert g.V().has("secret").values("tenant").to_list() == ["zeta", "acme"]
    assert acme.V("c").out().id_().to_list() == ["a"]
    assert acme.V("a").property("n", 1).V().count().next() == 4
    acme.V().drop().iterate()
    assert g.V().id_().to_list() == ["z"]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("g.V('a').property('tenant', 'zeta')", traverse.InvalidValue),
        ("g.V('a').properties('tenant').drop()", traverse.InvalidValue),
        ("g.addV().property('tenant', 'zeta')", traverse.InvalidValue),
        ("g.mergeV([:]).option(onMatch, [tenant: 'zeta'])", traverse.InvalidValue),
        ("g.mergeE([(T.label): 'x', (OUT): 'a', (IN): 'z'])", traverse.NotFound),
        ("g.seeds(['z'])", traverse.NotFound),
        ("g.withoutStrategies(PartitionStrategy).V()", traverse.InvalidValue),
        (
            "g.withStrategies(PartitionStrategy(partitionKey:'tenant', writePartition:'z')).addV()",
            traverse.InvalidValue,
        ),
        ("g.withStrategies(ReadOnlyStrategy.instance()).addV()", traverse.TransactionError),
        ("g.withStrategies(SeedStrategy).V()", traverse.InvalidType),
        ("g.withStrategies(SubgraphStrategy(vertices: 1)).V()", traverse.InvalidType),
        ("g.withStrategies(SubgraphStrategy(edges: drop())).V()", traverse.InvalidValue),
        ("g.withStrategies(EventStrategy).V()", traverse.UnsupportedStep),
        ("g.with('evaluationTimeout', -1).V()", traverse.InvalidValue),
    ],
)
def test_refusals(acme, text, error):
    with pytest.raises(error):
        acme.query(text).iterate()


def test_a_second_strategy_only_hides_more(acme):
    wider = "PartitionStrategy.build().partitionKey('tenant').readPartitions('acme', 'zeta')"
    assert acme.query(f"g.withStrategies({wider}.create()).V().count()").next() == 2
    probe = "new SubgraphStrategy(vertices: out().has('secret'))"
    assert acme.query(f"g.withStrategies({probe}).V()").to_list() == []
    assert acme.without_strategies(PartitionStrategy).V().count().next() == 3


def test_a_write_does_not_change_what_its_traversal_sees(g, acme):
    unmarked = g.with_strategies(SubgraphStrategy(__.has_not("mark")))
    with g.transaction():
        g.update_vertex("z", mark=1)
        marking = unmarked.V("a").property("mark", 1).out().property("mark", 1).V().id_()
        assert marking.to_list() == ["a", "b"]
    assert unmarked.V().to_list() == []


def test_side_doors(g, acme):
    assert "secret" not in acme.V().to_arrow().column_names
    assert acme.to_networkx().number_of_edges() == 1
    assert acme.V("a").out().profile().steps[-1].traversers == 1
    assert acme.V("a").spread(FireOnce()).reach() == 2
    with pytest.raises(traverse.NotFound):
        acme.inject(g.vertex("z")).values().to_list()
    with pytest.raises(traverse.UnsupportedStep):
        evaluate(acme, [Popular("knows")])
    handle = acme.vertex("b")
    g.update_vertex("b", tenant="zeta")
    with pytest.raises(traverse.NotFound):
        handle["tenant"]


@pytest.mark.in_process
def test_gremlinpython(g, acme):
    subgraph = remote_strategies.SubgraphStrategy(vertices=remote_child.has("tenant", "zeta"))
    remote = traversal().with_(Connection(g)).with_("batchSize", 5).with_strategies(subgraph)
    assert remote.V().id_().to_list() == ["z"]
    assert remote.tx().begin().V().id_().to_list() == ["z"]
    assert remote.without_strategies(remote_strategies.SubgraphStrategy).V().count().next() == 3
    tenant = traversal().with_(Connection(acme))
    assert tenant.tx().begin().V().count().next() == 2
    with pytest.raises(traverse.InvalidValue):
        tenant.without_strategies(remote_strategies.PartitionStrategy).V().to_list()


def test_a_timeout_is_never_lifted(g):
    g.add_vertex(1)
    g.add_edge(1, "loop", 1)
    for source in (
        g.with_("evaluationTimeout", 10),
        g.with_limits(timeout=0.01).with_("evaluationTimeout", 0),
        g.with_limits(timeout=0.01).with_("evaluationTimeout", 10**9),
    ):
        with pytest.raises(traverse.LimitExceeded, match=r"0\.01 s"):
            source.V().repeat(__.out()).iterate()


def test_a_filter_runs_within_the_limits(g):
    g.add_vertex(1)
    g.add_edge(1, "loop", 1)
    endless = g.with_strategies(SubgraphStrategy(__.repeat(__.out())))
    with pytest.raises(traverse.LimitExceeded, match=r"0\.01 s"):
        endless.with_limits(timeout=0.01).V().to_list()


@pytest.mark.parametrize(
    "choice",
    [__.coin(0.5), __.sample(9), __.order().by(Order.shuffle), __.fold().sample(Scope.local, 9)],
)
def test_a_seed_repeats_choices(g, choice):
    first, again, other = (
        g.with_strategies(SeedStrategy(seed)).inject(*range(99)).then(choice).to_list()
        for seed in (-1, -1, 2)
    )
    assert first == again != other
