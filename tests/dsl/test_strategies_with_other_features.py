"""A strategy also holds for whole-graph steps, several values and the reports of Gremlin text."""

import pytest

import traverse
from traverse import Cardinality, PartitionStrategy, ReadOnlyStrategy, TraverseError, __


def fill(g, tenants):
    for n, tenant in enumerate("aabaab"):
        if tenant in tenants:
            g.add_vertex(n, tenant=tenant)
    for tail, head in ((0, 1), (1, 2), (2, 3), (3, 4), (4, 3), (5, 0)):
        if g.V(tail, head).count().next() == 2:
            g.add_edge(tail, "to", head, tenant="a")


@pytest.fixture
def tenant(g):
    fill(g, "ab")
    return g.with_strategies(
        PartitionStrategy("tenant", write_partition="a", read_partitions=["a"])
    )


@pytest.mark.parametrize("step", ["connected_component", "page_rank", "peer_pressure"])
def test_a_whole_graph_step_sees_only_the_partition(tenant, step):
    def answer(source):
        computed = getattr(source.V(), step)(property_name="x")
        return computed.group().by(__.id_()).by(__.values("x")).next()

    with traverse.open() as copy:
        fill(copy, "a")
        assert answer(tenant) == answer(copy)


@pytest.mark.parametrize(
    "write",
    [
        lambda t: t.V(0).property(Cardinality.list_, "tenant", "b"),
        lambda t: t.V(0).property(Cardinality.set_, "tenant", "b"),
        lambda t: t.add_v().property("tenant", "a").property("tenant", "b"),
        lambda t: t.V(0).properties("tenant").drop(),
        lambda t: t.query("g.mergeV([(T.id): 0]).option(Merge.onMatch, [tenant: list('b')])"),
    ],
)
def test_a_second_value_cannot_put_a_vertex_into_another_partition(g, tenant, write):
    with pytest.raises(TraverseError, match="PartitionStrategy"):
        write(tenant).iterate()
    assert g.V().has("tenant", "b").id_().to_list() == [2, 5]


def test_a_profile_keeps_the_strategies(g, tenant):
    assert tenant.query("g.V().out().profile()").next().steps[-1].traversers == 3
    with pytest.raises(TraverseError, match="ReadOnlyStrategy"):
        g.with_strategies(ReadOnlyStrategy()).query("g.V().drop().profile()").next()
    assert g.V().count().next() == 6


def test_a_tenant_may_write_its_own_partition_again(g, tenant):
    tenant.V(0).property(Cardinality.set_, "tenant", "a").property("n", 1).iterate()
    assert g.vertex(0).properties == {"tenant": "a", "n": 1}


@pytest.mark.parametrize(
    "write",
    [
        lambda vertex: vertex.property("tenant", "a"),
        lambda vertex: vertex.properties("tenant").has_value("b").drop(),
    ],
)
def test_a_tenant_cannot_take_a_shared_vertex_from_another(g, tenant, write):
    g.V(0).property(Cardinality.set_, "tenant", "b").iterate()
    tenant.V(0).property(Cardinality.set_, "tenant", "a").iterate()
    with pytest.raises(TraverseError, match="several partitions"):
        write(tenant.V(0)).iterate()
    assert g.V(0).values("tenant").to_list() == ["a", "b"]
