"""Loading a newer version of a file: `on_conflict` and `strict`."""

import json
import math
from decimal import Decimal

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import traverse
from tests.support import contents
from traverse import LoadError

POLICIES = st.sampled_from(["add", "update", "skip", "error"])
ENDS, LABELS = st.sampled_from("abc"), st.sampled_from(["x", "y"])
WEIGHTS, NOTES = st.sampled_from([None, 1.0, 2.5]), st.sampled_from([None, "p", "q"])
EDGE_ROWS = st.lists(st.tuples(ENDS, LABELS, ENDS, WEIGHTS, NOTES), min_size=1, max_size=6)
VERTEX_ROWS = st.lists(
    st.tuples(ENDS, WEIGHTS, NOTES), min_size=1, max_size=3, unique_by=lambda row: row[0]
)


def filled(**values):
    return {key: value for key, value in values.items() if value is not None}


class Conflict(Exception):
    pass


def model_edges(edges, rows, policy):
    """Return the list of edges after a load. Each edge is its triple and its properties."""
    edges, stored, seen = [(t, dict(p)) for t, p in edges], len(edges), []
    for *triple, weight, note in rows:
        same = [p for t, p in edges[:stored] if t == triple] or [p for t, p in edges if t == triple]
        if policy == "add" or not same:
            edges.append((triple, filled(weight=weight, note=note)))
        elif policy == "update":
            same[min(seen.count(triple), len(same) - 1)] |= filled(weight=weight, note=note)
        elif policy == "error":
            raise Conflict
        seen.append(triple)
    return edges


def model_vertices(vertices, rows, policy):
    vertices = {name: dict(each) for name, each in vertices.items()}
    for name, score, note in rows:
        held = vertices.setdefault(name, {})
        if held and policy == "error":
            raise Conflict
        if not (held and policy == "skip"):
            held |= filled(score=score, note=note)
    return vertices


@settings(max_examples=120)
@given(st.lists(st.tuples(EDGE_ROWS | VERTEX_ROWS, POLICIES, st.booleans()), max_size=5))
def test_loads_agree_with_a_plain_model(tmp_path_factory, loads):
    vertices, edges, path = {}, [], tmp_path_factory.getbasetemp() / "reload.json"
    with traverse.open() as g:
        g.create_index("note")
        for rows, policy, is_json in loads:
            is_edges = len(rows[0]) == 5
            names = ("source", "label", "target", "weight") if is_edges else ("id", "score")
            records = [dict(zip((*names, "note"), row, strict=True)) for row in rows]
            if is_json := is_json and all(any(row[-2:]) for row in rows):
                path.write_text(json.dumps(records))
            data = path if is_json else pa.Table.from_pylist(records)
            try:
                if is_edges:
                    edges = model_edges(edges, rows, policy)
                    vertices = {end: {} for row in rows for end in row[:3:2]} | vertices
                else:
                    vertices = model_vertices(vertices, rows, policy)
            except Conflict:
                with pytest.raises(LoadError, match="on_conflict='error'"):
                    g.load(data, on_conflict=policy)
            else:
                g.load(data, on_conflict=policy)
                if policy in ("update", "skip"):
                    report = g.load(data, on_conflict=policy)
                    assert (report.vertices, report.edges, report.replaced) == (0, 0, 0)
            assert {v.id: v.properties for v in g.V()} == vertices
            assert [([e.tail.id, e.label, e.head.id], e.properties) for e in g.E()] == edges
        for name in vertices:
            wanted = sorted(p.get("weight", 1) for t, p in edges if t[2] == name)
            assert sorted(score for _, score in g.V(name).e_in().weighted().scored()) == wanted
        g.check()


def test_adding_a_file_again_gets_a_note(g, file):
    path = file("from,to\na,b\nb,c\n")
    assert not g.load(path).notes
    assert not g.load(file("from,to\nb,a\n", "other.csv")).notes
    assert "2 edges that the graph already had" in str(g.load(path))


def test_an_edge_is_the_same_if_its_id_is(g, file):
    g.load(file("~id,~from,~to,~label,n,m\nr,a,b,x,1,7\ns,a,b,x,2,8\n"))
    newer = file("~id,~from,~to,~label,n\ns,a,b,x,3\nr,c,d,y,\nt,a,b,x,4\n")
    assert g.load(newer, on_conflict="update").edges == 1
    expected = {
        "r": ("c", "y", "d", {"n": 1, "m": 7}),
        "s": ("a", "x", "b", {"n": 3, "m": 8}),
        "t": ("a", "x", "b", {"n": 4}),
    }
    assert contents(g)[1] == expected
    g.load(newer, on_conflict="update")
    assert contents(g)[1] == expected
    g.check()


@pytest.mark.parametrize(
    "text",
    [
        "id,from,to,n\n7,a,b,1\n8,a,b,2\n",  # a plain column
        "~id,~from,~to,n\n0,a,b,1\n0,b,a,2\n",  # ids that repeat
        "~id,~from,~to,n\n0,a,b,1\n1,a,b,2\n",  # the number of an unrelated edge
    ],
)
def test_ids_that_edges_cannot_take_still_tell_them_apart(g, file, text):
    g.load(file("from,to,n\nx,y,0\n"))
    g.load(file(text), on_conflict="update")
    report = g.load(file(text.replace(",2\n", ",3\n")), on_conflict="update")
    assert (report.edges, report.replaced, g.E().values("n").to_list()) == (0, 1, [0, 1, 3])


@pytest.mark.parametrize("policy", ["update", "skip"])
@pytest.mark.parametrize("suffix", ["parquet", "csv", "graphml", "graphson"])
def test_loading_an_export_into_its_own_store_changes_nothing(g, tmp_path, suffix, policy):
    g.add_vertex("a", "person", n=1, nan=math.nan, tags=["x"])
    g.add_vertex("b")
    for weight in (1, 2.5, Decimal("0.1"), None):
        g.add_edge("a", "knows", "b", weight=weight)
    g.present("a", 5)
    g.export(path := tmp_path / f"a.{suffix}")
    before = repr(contents(g))
    report = g.load(path, on_conflict=policy)
    assert (report.vertices, report.edges, report.replaced, repr(contents(g))) == (0, 0, 0, before)
    assert g.presentations("a") == [5]


def test_weights_of_every_form_are_updated(g):
    for weights in ([1, 2], [0.5, 2.0], [Decimal("1.5"), None], [2**60, 3], [4, 4]):
        g.load(pa.table({"from": [1, 2], "to": [2, 3], "weight": weights}), on_conflict="update")
        assert repr(g.E().values("weight").to_list()) == repr([weights[0], weights[1] or 2.0])
        g.check()


def test_a_conflict_names_its_line_or_is_skipped(g, file):
    g.load(file("from,to\na,b\n"))
    path = file("from,to\nb,c\na,b\n")
    with pytest.raises(LoadError, match=r"table.csv, line 3: the graph already has this edge"):
        g.load(path, on_conflict="error")
    report = g.load(path, on_conflict="error", skip_bad_rows=True)
    assert (report.rows, report.edges, len(report.skipped)) == (1, 1, 1)


@pytest.mark.parametrize(
    ("text", "name", "place"),
    [
        ("from,to\na,b\nb,zed\n", "a.csv", "a.csv, line 3"),
        ('{"from": "a", "to": "b"}\n{"from": "zed", "to": "b"}\n', "a.jsonl", "a.jsonl, line 2"),
        ('{"nodes": ["c"], "links": [["a", "c"], ["c", "zed"]]}', "a.json", "a.json, edge 2"),
    ],
)
def test_strict_refuses_an_unknown_end(g, file, text, name, place):
    g.load(file("id\na\nb\n"))
    with pytest.raises(LoadError, match=f"{place}: there is no vertex 'zed'"):
        g.load(file(text, name), strict=True)
    assert g.V().count().next() == 2
    assert g.load(file(text, name), strict=True, skip_bad_rows=True).edges == 1
    assert not g.V("zed").to_list()


def test_rdf_is_updated_and_its_blank_nodes_stay(g, file):
    text = '@prefix : <urn:x:> . :a :name "A" ; :knows [ :name "B" ] ; :list (:b :c) .'
    g.load(file(text, "a.ttl"))
    before = contents(g)
    g.load(file(text, "copy.ttl"), on_conflict="update")
    assert contents(g) == before
    g.load(file('<urn:x:a> <urn:x:name> "Ann" .\n', "a.nt"), on_conflict="update")
    assert g.vertex("urn:x:a").properties == {"urn:x:name": "Ann"}


@pytest.mark.parametrize("policy", ["update", "skip"])
@pytest.mark.parametrize(
    ("header", "prefix"), [("~id,~from,~to", ""), ("~id,~from,~to", "e"), ("Id,Source,Target", "")]
)
def test_edges_that_a_newer_file_has_numbered_anew(g, file, header, prefix, policy):
    for pairs in (["ab", "ac", "ac"], ["za", "ab", "ac", "ac", "ac"]):
        rows = "".join(f"\n{prefix}{at},{tail},{head}" for at, (tail, head) in enumerate(pairs))
        for _ in range(2):
            g.load(file(header + rows), on_conflict=policy)
            assert sorted(e.tail.id + e.head.id for e in g.E()) == sorted(pairs)


def test_an_id_never_takes_over_an_edge_that_had_none(g, file):
    g.load(file("source,target\na,b\na,c\n"))
    g.load(file("~id,~from,~to\n0,a,y\n"), on_conflict="update")
    g.load(file("~id,~from,~to\n1,a,z\n"), on_conflict="update")
    g.load(file("id,source,target\nk7,a,b\n"), on_conflict="update")
    assert g.V("a").out().id_().order().to_list() == ["b", "c", "y", "z"]
