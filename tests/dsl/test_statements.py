"""Several statements in one text."""

import pytest

import traverse
from traverse import ReadOnlyStrategy


@pytest.mark.parametrize("separator", [";", "\n", " ;\n// next;\n", " "])
@pytest.mark.parametrize("ending", [".iterate()", ".next()", ""])
def test_all_run_in_order_and_the_last_gives_the_results(g, separator, ending):
    statements = [
        f"g.addV('a;b').property(id, first){ending}",
        f"g.V(first).addE('self').to(__.V(first)){ending}",
        "g.V().out().label();",
    ]
    query = g.query(separator.join(statements), first="x")
    assert g.V().count().next() == 0
    assert query.to_list() == ["a;b"]
    assert (g.V().count().next(), g.E().count().next()) == (1, 1)


@pytest.mark.parametrize(
    "failing", ["g.V().fail('halt')", "g.V().fail('halt'); g.V()", "g.V().nothing()"]
)
def test_a_failure_undoes_every_statement(g, failing):
    with pytest.raises(traverse.TraverseError, match=r"halt|no step"):
        g.query(f"g.addV().iterate(); {failing}").to_list()
    assert g.V().count().next() == 0


def test_each_has_its_own_strategies_and_side_effects(g):
    def within(name):
        options = f"partitionKey: 'p', writePartition: '{name}', readPartitions: ['{name}']"
        return f"g.withStrategies(new PartitionStrategy({options}))"

    script = f"{within('a')}.addV(); {within('b')}.addV(); g.addV(); {within('b')}.V().values('p')"
    assert g.query(script).to_list() == ["b"]
    script = "g.V().aggregate('x'); g.inject(1).aggregate('x').cap('x')"
    assert g.query(script).to_list() == [[1]]
    assert g.query("g.addV(); g.withStrategies(ReadOnlyStrategy).V().count()").next() == 4


@pytest.mark.parametrize("script", ["g.addV(); g.V()", "g.V(); g.addV()", "g.addV(); g.addV()"])
def test_no_statement_writes_to_what_is_read_only(g, script):
    for source in (g.with_strategies(ReadOnlyStrategy()), g.snapshot()):
        with pytest.raises(traverse.TransactionError):
            source.query(script).to_list()
    assert g.V().count().next() == 0


def test_an_earlier_write_is_not_cut_short_or_repeated(g):
    assert g.query("g.inject(1, 2, 3).addV().next(); g.V().count()").next() == 3
    assert g.query("g.addV(); g.V()").limit(0).to_list() == []
    assert g.V().count().next() == 4
