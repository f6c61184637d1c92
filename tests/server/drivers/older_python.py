"""Uses a server with gremlinpython 3.4 to 3.7.

Arguments: a URL, a password, the driver's version, and the name of a serializer or "default".
"""

import sys
from contextlib import closing
from datetime import datetime
from uuid import uuid4

from gremlin_python.driver import serializer
from gremlin_python.driver.client import Client
from gremlin_python.driver.driver_remote_connection import DriverRemoteConnection
from gremlin_python.process.anonymous_traversal import traversal
from gremlin_python.process.graph_traversal import __
from gremlin_python.process.strategies import PartitionStrategy, SubgraphStrategy
from gremlin_python.process.traversal import (
    Cardinality,
    Column,
    Operator,
    Order,
    P,
    Pick,
    Pop,
    Scope,
    T,
    TextP,
)


def check(found, expected):
    assert found == expected, (found, expected)


def read(g, version):
    people = ["ann", "bob", "cy"]
    check(sorted(each.id for each in g.V().hasLabel("person").toList()), people)
    check(g.V("ann").outE("likes").next().inV.id, "tides")
    check([each.value for each in g.V("ann").properties("name", "age").toList()], ["Ann", 34])
    check([each.label for each in g.V("ann").out("likes").path().next()], ["person", "film"])
    check(list(g.V("ann").valueMap(True, "age").next().values()), ["ann", "person", [34]])
    check(g.V().has("name", TextP.startingWith("B")).has("age", P.within(27, 1)).count().next(), 1)
    check(g.V().has("age", __.is_(P.gt(40))).values("name").toList(), ["Cy"])
    check(g.V().groupCount().by(T.label).select(Column.values).next(), [3, 3])
    check(g.V("ann").as_("a").select(Pop.all_, "a").count(Scope.local).next(), 1)
    check(g.V().values("age").fold(0, getattr(Operator, "sum_", None) or Operator.sum).next(), 102)
    check(g.inject(1).choose(__.identity()).option(Pick.none, __.constant(2)).next(), 2)
    only_ann = g.withStrategies(SubgraphStrategy(vertices=__.hasId("ann")))
    check(only_ann.V().count().next(), 1)
    check(g.withComputer().V().count().next(), 6)
    check(g.with_("scriptEvaluationTimeout", 9000).V().count().next(), 6)
    check(g.with_("materializeProperties", "tokens").V("ann", "bob").toList()[1].id, "bob")
    if version >= "3.7":
        check(len(g.V("ann").next().properties) > 1, True)


def use_older_spellings(g, version):
    check(g.V().none().toList(), [])
    check(g.V().store("x").by("age").cap("x").unfold().order().toList(), [27, 34, 41])
    for scope, sizes in ((Scope.local, [1, 2]), (Scope.global_, [2, 2])):
        check(
            g.V("ann", "bob").aggregate(scope, "x").select("x").count(Scope.local).toList(), sizes
        )
    if version == "3.4":
        check(g.V().values("age").order().by(Order.decr).toList(), [41, 34, 27])
        check(g.V().has("age").order().by("age", Order.incr).values("age").toList(), [27, 34, 41])
        ranks = g.V().pageRank().by(__.outE("knows")).by("rank").times(5).values("rank")
        check(round(ranks.sum().next(), 6), 1)
    if version >= "3.6":
        strategy = SubgraphStrategy(vertices=__.hasId("ann"), check_adjacent_vertices=True)
        check(g.withStrategies(strategy).V().count().next(), 1)


def write(g, version):
    born, key = datetime(2001, 2, 3, 4, 5, 6), uuid4()
    zoe = g.addV("person").property(T.id, "zoe").property("born", born).property("key", key).next()
    g.V(zoe).property(Cardinality.single, "height", 1.7).iterate()
    g.V(zoe).property(Cardinality.set_, "tag", "a").property(
        Cardinality.list_, "tag", "a"
    ).iterate()
    check(g.V(zoe).values("born", "key", "height", "tag").toList(), [born, key, 1.7, "a", "a"])
    edge = g.addE("knows").from_(zoe).to(g.V("ann").next()).property("since", 2020).next()
    check(g.E(edge).properties().next().value, 2020)
    partition = PartitionStrategy(partition_key="p", write_partition="a", read_partitions=["a"])
    g.withStrategies(partition).addV("person").iterate()
    check(g.V().has("p", "a").count().next(), 1)
    if version >= "3.6":
        g.merge_v({"key": key}).property("age", 23).iterate()
        check(g.V("zoe").values("age").next(), 23)
    g.V(zoe).drop().iterate()
    check(g.V("zoe").toList(), [])


def use_transactions(g):
    for name, label, ending in (("tx", "kept", "commit"), ("a", "lost", "rollback")):
        tx = g.tx()
        tx.begin().addV(label).property(T.id, name).iterate()
        check(g.V(name).count().next(), 0)
        getattr(tx, ending)()
    tx = g.tx()
    tx.begin().addV("lost").iterate()
    tx.close()


def use_scripts(connect, version):
    def ask(client, script, **bindings):
        return client.submit(script, bindings).all().result()

    with closing(connect(Client)) as client:
        check(
            ask(client, "g.V(who).property('n', 1).iterate(); g.V(who).values('n')", who="cy"), [1]
        )
        if version > "3.4":
            moment = ask(client, "g.inject(datetime('2020-01-02T03:00:00+01:00'))")
            check(moment, [datetime(2020, 1, 2, 2)])
        with closing(connect(Client, session=str(uuid4()))) as session:
            ask(session, "g.addV('lost')")
            ask(session, "g.tx().rollback()")
            ask(session, "g.addV('kept').property(id, 'script')")
            check(ask(client, "g.V('script')"), [])
            ask(session, "g.tx().commit()")
            check(ask(client, "g.V('script').label()"), ["kept"])
            ask(session, "g.addV('kept').property(id, 'closed')")


def main(url, password, version, format):
    def connect(kind, **options):
        if format != "default":
            options["message_serializer"] = getattr(serializer, format)()
        return kind(url, "g", username="me", password=password, **options)

    with closing(connect(DriverRemoteConnection)) as remote:
        g = traversal().withRemote(remote)
        read(g, version)
        use_older_spellings(g, version)
        write(g, version)
        if version > "3.4":
            use_transactions(g)
    use_scripts(connect, version)


if __name__ == "__main__":
    main(*sys.argv[1:])
