"""GraphML, JSON, RDF, and other libraries' objects."""

import json
from datetime import date

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from tests.support import contents
from traverse import InvalidType, LoadError

GRAPHML = """<?xml version="1.0" encoding="{encoding}"?>
<g:graphml xmlns:g="http://graphml.graphdrawing.org/xmlns" xmlns:y="urn:y">
  <g:key id="a" for="node" attr.name="open" attr.type="boolean"><g:default>False</g:default></g:key>
  <g:key id="w" for="edge" attr.name="weight" attr.type="double"><g:default>2</g:default></g:key>
  <g:key id="y" for="node" yfiles.type="nodegraphics"/>
  <g:graph edgedefault="undirected">
    <g:edge id="e" source="007" target="café"/>
    <g:edge id="e" source="café" target="007"><g:data key="w">0</g:data></g:edge>
    <g:node id="007"><g:data key="y"><y:Shape><y:NodeLabel>Box</y:NodeLabel></y:Shape></g:data>
      <g:graph><g:node id="café"><g:data key="a"> true </g:data></g:node></g:graph>
    </g:node>
  </g:graph>
</g:graphml>"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_graphml_with_everything_that_is_often_misread(g, file, encoding):
    report = g.load(file(GRAPHML.format(encoding=encoding).encode(encoding), "unnamed"))
    assert contents(g) == (
        {
            "007": ("vertex", {"open": False, "label": "Box"}),
            "café": ("vertex", {"open": True, "parent": "007"}),
        },
        {
            0: ("007", "edge", "café", {"weight": 2.0, "id": "e"}),
            1: ("café", "edge", "007", {"weight": 0.0, "id": "e"}),
        },
    )
    assert "undirected" in report.notes[0]


@pytest.mark.parametrize("entity", ['"aaaa"', 'SYSTEM "secret.txt"'])
def test_xml_entities_are_refused(g, file, entity):
    text = f'<!DOCTYPE graphml [<!ENTITY x {entity}>]><graphml><node id="&x;"/></graphml>'
    with pytest.raises(LoadError, match="entities"):
        g.load(file(text, "a.graphml"))


def test_a_bad_graphml_element_can_be_skipped(g, file):
    path = file(GRAPHML.format(encoding="utf-8").replace(">0<", ">none<"), "a.graphml")
    with pytest.raises(LoadError, match=r"line 8: 'none' in 'weight'"):
        g.load(path)
    report = g.load(path, skip_bad_rows=True)
    assert (report.vertices, report.edges, len(report.skipped)) == (2, 1, 1)


@pytest.mark.parametrize(
    "document",
    [
        {
            "nodes": [{"id": "a", "n": 0}, {"id": "b"}],
            "links": [{"source": "a", "target": "b", "weight": 2}],
        },
        {"nodes": [{"id": "a", "n": 0}, "b"], "edges": [{"from": 0, "to": 1, "weight": 2}]},
        [{"id": "a", "n": 0}, {"Source": "a", "Target": "b", "Weight": 2}],
        {
            "nodes": [{"key": "a", "attributes": {"n": 0}}, {"key": "b"}],
            "edges": [{"source": "a", "target": "b", "attributes": {"weight": 2}}],
        },
        {
            "directed": False,
            "nodes": [{"id": "a", "n": 0}, {"id": "b"}],
            "adjacency": [[{"id": "b", "weight": 2}], [{"id": "a", "weight": 2}]],
        },
        [{"id": "a", "n": 0}, {"source": "a", "target": "b", "weight": 2}],
        {
            "elements": {
                "nodes": [{"data": {"id": "a", "n": 0}}],
                "edges": [{"data": {"source": "a", "target": "b", "weight": 2}}],
            }
        },
    ],
)
def test_json_in_its_usual_shapes(g, file, document):
    g.load(file(json.dumps(document), "a.json"))
    vertices = {"a": ("vertex", {"n": 0}), "b": ("vertex", {})}
    assert contents(g) == (vertices, {0: ("a", "edge", "b", {"weight": 2})})


def test_a_bad_json_line_can_be_skipped(g, file):
    path = file(
        '{"src": 1, "dst": 2}\n{"src": 1, \n{"src": null, "dst": 2}\n{"src": 2, "dst": 3}',
        "a.jsonl",
    )
    with pytest.raises(LoadError, match="line 2"):
        g.load(path)
    assert len(g.load(path, skip_bad_rows=True).skipped) == g.E().count().next() == 2


TURTLE = """@prefix : <urn:x:> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
:a :knows :b, :b, [] ; :likes :b ; :name "Ann", "Anne"@fr, "Annie" ; :age 30 ;
   :born "1990-01-02"^^xsd:date ; :shoe "big"^^xsd:integer ."""


def test_rdf_loses_no_literal_and_counts_a_triple_once(g, file):
    weights = {"urn:x:knows": 0.5, ".*": 0.1, "typo": 2}
    report = g.load(file(TURTLE, "a.ttl"), weights=weights)
    assert (report.rows, report.vertices, report.edges) == (9, 3, 3) and "typo" in report.notes[0]
    assert g.V("urn:x:a").e_out().values("weight").to_list() == [0.5, 0.5, 0.1]
    more = '<urn:x:a> <urn:x:knows> <urn:x:b> <urn:g> .\n<urn:x:a> <urn:x:age> "thirty" .\n'
    assert g.load(file(more, "more.nq")).edges == 0
    assert g.vertex("urn:x:a").properties == {
        "urn:x:name": ["Ann", "Annie"],
        "urn:x:name@fr": "Anne",
        "urn:x:age": [30, "thirty"],
        "urn:x:born": date(1990, 1, 2),
        "urn:x:shoe": "big",
    }


def test_blank_nodes_of_two_files_stay_apart(g, file):
    g.load(file("_:b <urn:p> <urn:x> .\n", "one.nt"))
    g.load(file("_:b <urn:p> <urn:y> .\n", "two.nt"))
    assert g.V().count().next() == 4


def test_a_bad_triple_costs_only_its_line(g, file):
    path = file(
        "<urn:a> <urn:p> <urn:b> .\n<urn:a> <urn:p> <urn:c>\n<urn:a> <urn:p> <urn:d> .", "a.nt"
    )
    with pytest.raises(LoadError, match=r"a.nt, line 2, column"):
        g.load(path)
    assert len(g.load(path, skip_bad_rows=True).skipped) == 1
    assert g.V("urn:a").out().id_().to_list() == ["urn:b", "urn:d"]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table])
def test_tables_in_memory(g, frame):
    g.load(
        frame({"src": ["007", "1"], "dst": [1, 2], "weight": [0.5, None], "tags": [["a"], None]})
    )
    edges = {0: ("007", "edge", 1, {"weight": 0.5, "tags": ["a"]}), 1: (1, "edge", 2, {})}
    assert contents(g)[1] == edges


def test_a_pandas_index_and_mixed_columns(g):
    g.load(
        pd.DataFrame({"id": [1, "b"], "x": [1, "one"], "c": pd.Categorical(["k", None])}).set_index(
            "id"
        )
    )
    assert contents(g)[0] == {1: ("vertex", {"x": 1, "c": "k"}), "b": ("vertex", {"x": "one"})}


def test_networkx_graphs(g):
    report = g.load(nx.les_miserables_graph(), label="meets")
    assert (report.vertices, report.edges) == (77, 254) and "undirected" in report.notes[0]
    assert g.V("Valjean").both("meets").count().next() == 36
    with pytest.raises(LoadError, match="one id"):
        g.load(nx.Graph([(1, "1")]))
    with pytest.raises(LoadError, match=r"node \(0, 0\).*tuple"):
        g.load(nx.grid_2d_graph(2, 2))


def test_sparse_matrices(g):
    g.load(sparse.csr_array(dense := np.array([[0, 2.5, 0], [1, 0, 0], [0, 0, 0]])))
    matrix, ids = g.to_scipy()
    assert ids == [0, 1, 2] and (matrix.toarray() == dense).all()
    with pytest.raises(LoadError, match="prefix_ids"):
        g.load(wide := sparse.coo_matrix([[0, 1, 0]]))
    report = g.load(wide, source_label="user", target_label="item", prefix_ids=True)
    assert report.vertices == 4 and g.V("user:0").out().id_().to_list() == ["item:1"]
    with pytest.raises(InvalidType, match="not list"):
        g.load([1, 2])


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"nodes": [1, 2], "arcs": [[1, 2]]}, "'arcs'"),
        ([{"source": 1, "target": 2}, {"id": 2, "source": 1}], "item 2: no source and target"),
    ],
)
def test_json_never_loses_an_edge_in_silence(g, file, document, message):
    with pytest.raises(LoadError, match=message):
        g.load(file(json.dumps(document), "a.json"))


def test_what_pandas_keeps_as_numbers_is_read_as_it_shows(g, tmp_path):
    frame = pd.DataFrame({"n": ["a", "b"]}, index=pd.RangeIndex(5, 7, name="id"))
    frame.to_parquet(tmp_path / "a.parquet")
    g.load(tmp_path / "a.parquet")
    g.load(pd.DataFrame({"id": [6], "month": pd.period_range("2020", periods=1, freq="M")}))
    assert g.vertex(6).properties == {"n": "b", "month": "2020-01"}
