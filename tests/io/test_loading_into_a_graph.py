"""Loading into a graph that has data: generated ids stay apart, and replaced values are counted."""

import json
import math
import os
import shutil

import networkx as nx
import pandas as pd
import pytest

import traverse
from tests.support import python
from traverse import T, __, cli

FORMATS = ["parquet", "csv", "graphml", "graphson"]


def add_pair(g, name):
    tail, head = (g.add_v("person").property("name", name + end).next() for end in "12")
    g.add_edge(tail, "knows", head, weight=2, by=name)
    g.V(head).add_e("knows").to(__.V(tail)).property(T.id, name).property("by", name).iterate()


@pytest.mark.parametrize("suffix", FORMATS)
def test_an_export_adds_to_another_store(g, tmp_path, suffix):
    add_pair(g, "a")
    with traverse.open() as other:
        add_pair(other, "b")
        other.export(path := tmp_path / f"b.{suffix}")
    report = g.load(path)
    assert (report.vertices, report.edges, report.replaced) == (2, 2, 0)
    edges = [(e.tail["name"], e.head["name"], e["by"], e.properties.get("weight")) for e in g.E()]
    assert sorted(edges) == [
        ("a1", "a2", "a", 2),
        ("a2", "a1", "a", None),
        ("b1", "b2", "b", 2),
        ("b2", "b1", "b", None),
    ]
    assert g.edge(0)["by"] == g.edge("a")["by"] == "a"
    kept = g.E("b") if suffix in ("parquet", "csv") else g.E().has("id", "b")
    assert kept.values("by").to_list() == ["b"]
    g.check()


def test_copies_of_a_store_generate_different_ids(tmp_path):
    with traverse.open(tmp_path / "a") as g:
        ids = [g.add_v().next().id for _ in range(3)]
        g.backup(tmp_path / "b")
    assert ids == sorted(ids)
    for copy in "cd":
        shutil.copytree(tmp_path / "a", tmp_path / copy)
    for copy in "ab":
        with traverse.open(tmp_path / copy) as g:
            ids.append(g.add_v().next().id)
    code = (
        "import random, sys; random.seed(0); import traverse\n"
        "with traverse.open(sys.argv[1]) as g: print(g.add_v().next().id)"
    )
    ids += [int(python(code, tmp_path / copy).communicate()[0]) for copy in "cd"]
    assert len(set(ids)) == 7 and all(10**12 <= each < 2**53 for each in ids)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forked_processes_generate_different_ids():
    code = (
        "import os, traverse; g = traverse.open(); g.add_v().iterate()\n"
        "os.fork() and os.wait(); print(g.add_v().next().id)"
    )
    assert len(set(python(code).communicate()[0].split())) == 2


def test_every_reader_counts_replaced_values(g, file):
    network = nx.DiGraph()
    network.add_nodes_from([("a", {"n": 2, "same": "x", "new": 1}), ("b", {"n": 2})])
    records = [{"id": "a", "n": 2, "same": "x", "new": 1}, {"id": "b", "n": 2}]
    for data in (
        file("id,n,same,new\na,2,x,1\na,2,,\nb,2,,\n"),
        file({"id": ["a", "b"], "n": [2, 2], "same": ["x", None]}),
        file(json.dumps(records), "a.json"),
        pd.DataFrame(records),
        network,
    ):
        g.V().drop().iterate()
        g.add_vertex("a", n=1, same="x")
        report = g.load(data)
        assert report.replaced == 1 and "1 existing value replaced" in str(report)
        assert repr(report).endswith(", replaced=1)")
        report = g.load(data)
        assert report.replaced == 0 and "replaced" not in f"{report} {report!r}"


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_value_of_another_type_is_a_different_value(g, tmp_path, suffix):
    g.add_vertex(
        "a", n=1, flag=True, zero=0.0, nan=math.nan, pairs={"a": 1, "b": 2}, long="x" * 999
    )
    g.export(path := tmp_path / f"a.{suffix}")
    g.update_vertex("a", n=1.0, flag=1, zero=-0.0, pairs={"b": 2, "a": 1})
    assert g.load(path).replaced == 3


def test_an_rdf_value_that_grows_is_counted(g, file):
    first, second = (file(f'<urn:a> <urn:name> "{x}" .\n', f"{x}.nt") for x in "AB")
    assert [g.load(each).replaced for each in (first, first, second, second)] == [0, 0, 1, 0]


def test_a_retry_counts_only_the_rows_that_it_keeps(g, file):
    g.load(file("id,n\na,1\nb,1\n"))
    report = g.load(file("id,n,m:Int\na,2,1\nb,2,x\n"), skip_bad_rows=True)
    assert (report.replaced, g.V().values("n").to_list()) == (1, [2, 1])


def test_the_command_reports_replaced_values(file, tmp_path, capsys):
    files = file("id,n\na,1\nb,1\n", "1.csv"), file("id,n\na,2\nb,2\n", "2.csv")
    with pytest.raises(SystemExit, match="0"):
        cli.main(["load", str(tmp_path / "db"), *map(str, files)])
    assert capsys.readouterr().out.endswith("0 edges, 2 existing values replaced\n")
