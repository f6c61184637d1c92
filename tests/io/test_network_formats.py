"""GEXF, GML, Pajek, adjacency lists and adjacency matrices."""

import gzip

import networkx as nx
import numpy as np
import pytest

import traverse
from tests.io.loaded import edges, load, vertices
from traverse import LimitExceeded, LoadError

GEXF = """<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz" version="1.3">
<meta><creator>Ann</creator></meta>
<graph defaultedgetype="directed">
  <attributes class="node">
    <attribute id="0" title="open" type="boolean"><default>true</default></attribute>
    <attribute id="1" title="tags" type="liststring"/>
  </attributes>
  <attributes class="edge"><attribute id="0" title="km" type="integer"/></attributes>
  <nodes>
    <node id="a" label="Åsen">
      <attvalues><attvalue for="1" value="[x, 'y, z']"/></attvalues>
      <viz:color r="255" g="0" b="16"/><viz:position x="1.5" y="-2"/><viz:size value="3"/>
      <nodes><node id="b" label="Berg">
        <attvalues><attvalue for="0" value="false"/><attvalue for="1" value="p|q"/></attvalues>
      </node></nodes>
    </node>
  </nodes>
  <edges><edge source="a" target="b" weight="2.5" kind="road">
    <attvalues><attvalue for="0" value="7"/></attvalues>
  </edge></edges>
</graph></gexf>
"""
GML = """Creator "Someone on a Monday"
# a comment
graph
[
  node [ id 0 label "Caf&#233; &amp; bar" Longitude -1.5E1 url "?a&copy=1" ]
  node [ id 1 label "None" graphics [ x 1.0 y 2.0 fill "#FFCC00" ] gid 0 ]
  node [ id 2 label "None" tag "a" tag "b ]" ]
  edge [ source 0 target 1 value 3 ]
  edge [ source 0 target 1 value 4 ]
]
"""
PAJEK = """% a comment
*Network Trade
*Vertices 3
1 "Bø i Telemark" 0.1 0.2 0.5 box ic Red
2 Voss
*Arcs :1 "sells to"
1 2 2.5 c Blue
*Edges
2 3
"""
MATRIX = ";A;B\nA;0;2\nB;1;0\n"
SAMPLES = {"gexf": GEXF, "gml": GML, "net": PAJEK, "csv": MATRIX, "adjlist": "a: b c\nb: a\n"}


@pytest.mark.parametrize("suffix", SAMPLES)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-8-sig")),
    ],
    ids=["utf-16", "cr", "gzip"],
)
def test_the_content_tells_the_format(file, suffix, save):
    plain, _ = load(file(SAMPLES[suffix], f"plain.{suffix}"))
    other, _ = load(file(save(SAMPLES[suffix]), "download"))
    assert (vertices(other), edges(other)) == (vertices(plain), edges(plain))


def test_gexf(g, file):
    g.load(file(GEXF, "a.gexf"))
    drawing = {"color": "#ff0010", "x": 1.5, "y": -2.0, "size": 3.0}
    assert vertices(g) == {
        "a": ("vertex", {"label": "Åsen", "open": True, "tags": ["x", "y, z"], **drawing}),
        "b": ("vertex", {"label": "Berg", "open": False, "tags": ["p", "q"], "parent": "a"}),
    }
    assert edges(g) == [("a", "road", "b", {"weight": 2.5, "km": 7})]


def test_names_can_be_the_ids(file):
    g, _ = load(file(GEXF, "a.gexf"), id="label")
    assert edges(g)[0][:3] == ("Åsen", "road", "Berg")
    assert g.vertex("Berg").properties["parent"] == "Åsen"
    with pytest.raises(LoadError, match="line 7: two nodes have the label 'None'"):
        load(file(GML, "a.gml"), id="label")


def test_dynamic_gexf_is_noted(file):
    text = GEXF.replace('value="7"/>', 'value="7" end="2"/><attvalue for="0" value="8" start="2"/>')
    g, report = load(file(text.replace('kind="road"', 'start="2009-03-01"'), "a.gexf"))
    assert edges(g)[0][3] == {"weight": 2.5, "km": 8, "start": "2009-03-01"}
    assert "'km' changes over time" in str(report)
    assert "dynamic" in str(report)


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (nx.write_gexf, {}),
        (lambda graph, path: nx.write_gexf(graph, path, version="1.1draft"), {}),
        (nx.write_gml, {"id": "label"}),
        (nx.write_pajek, {"id": "label"}),
    ],
)
def test_files_that_networkx_writes(tmp_path, write, options):
    graph = nx.MultiDiGraph([("Zoë", "a b", {"weight": 2.5}), ("Zoë", "a b", {"weight": 1.5})])
    graph.add_node("lone")
    write(graph, tmp_path / "graph")
    g, _ = load(tmp_path / "graph", **options)
    assert set(vertices(g)) == set(graph)
    assert [(e[0], e[2], e[3]["weight"]) for e in edges(g)] == list(graph.edges(data="weight"))


def test_gml(file):
    g, report = load(file(GML, "a.gml"))
    assert vertices(g) == {
        0: ("vertex", {"label": "Café & bar", "Longitude": -15.0, "url": "?a&copy=1"}),
        1: ("vertex", {"label": "None", "x": 1.0, "y": 2.0, "parent": 0}),
        2: ("vertex", {"label": "None", "tag": ["a", "b ]"]}),
    }
    assert edges(g) == [(0, "edge", 1, {"value": 3}), (0, "edge", 1, {"value": 4})]
    assert "undirected" in str(report)
    assert "weight='value'" in str(report)


def test_pajek(file):
    g, _ = load(file(PAJEK, "a.net"))
    first = {"label": "Bø i Telemark", "x": 0.1, "y": 0.2, "z": 0.5, "shape": "box", "ic": "Red"}
    assert [x[1] for x in vertices(g).values()] == [first, {"label": "Voss"}, {}]
    assert edges(g) == [(1, "sells to", 2, {"weight": 2.5, "c": "Blue"}), (2, "edge", 3, {})]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("*vertices 3\n*arcslist\n1 2 3\n*edgeslist\n3 2\n", [(1, 2), (1, 3), (3, 2)]),
        ("*Vertices 2\n*Matrix\n0 1.5\n0.0 1\n", [(1, 2), (2, 2)]),
        ("*Vertices 3 1\n*Matrix\n1 1\n", [(1, 2), (1, 3)]),
        ('*Vertices 2\n0 "a"\n1 "b"\n*Arcs\n0 1\n', [(0, 1)]),
        ("1 2\n2 3\n", [(1, 2), (2, 3)]),
    ],
)
def test_pajeks_ways_to_list_edges(file, text, expected):
    assert [e[:3:2] for e in edges(load(file(text, "a.net"))[0])] == expected


def test_pajek_with_two_modes_relations_and_a_partition(file):
    text = '*Vertices 2 1\n*Arcs :2 "saw"\n*Arcs\n2: 1 2\n*Partition age\n*Vertices 2\n5\n6\n'
    g, _ = load(file(text, "a.paj"), source_label="user", target_label="film")
    assert vertices(g) == {1: ("user", {"mode": 1, "age": 5}), 2: ("film", {"mode": 2, "age": 6})}
    assert edges(g) == [(1, "saw", 2, {})]


def test_a_count_of_vertices_cannot_exhaust_memory(file):
    with pytest.raises(LimitExceeded):
        load(file("*Vertices 999999999999\n", "a.net"))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.gexf", GEXF.replace('"7"', '"far"'), "line 20: 'far' in 'km' is not of type integer"),
        ("a.gexf", GEXF.replace(' target="b"', ""), "line 19: <edge> needs the attribute 'target'"),
        ("a.gexf", GEXF[:400], "the XML is broken"),
        ("a.gexf", "<gexf><graph/></gexf>", "nothing can be loaded"),
        ("a.gexf", '<!DOCTYPE gexf [<!ENTITY x "y">]><gexf/>', "entities"),
        ("a.gexf", '<!DOCTYPE gexf [<!ENTITY x SYSTEM "other.txt">]><gexf>&x;</gexf>', "entities"),
        ("a.gml", GML[:-3], r"line 4: the '\[' of this graph is never closed"),
        ("a.gml", GML.replace("id 2", ""), "line 7: this node has no 'id'"),
        ("a.gml", GML.replace("id 2", "2"), "line 7: expected a key and a value"),
        ("a.gml", "graph [ " + "a [ " * 999, "too deeply"),
        ("a.net", PAJEK + "2 4\n", "line 10: there is no vertex 4"),
        ("a.net", PAJEK + "2 3 1,5\n", "line 10: the weight '1,5'"),
        ("a.net", PAJEK + PAJEK, "line 12: a second network"),
        ("a.net", "*Vertices 2\n*Matrix\n0 1\n", "has 2 entries, but must be 2 by 2"),
        ("a.net", PAJEK + "*Vector v\n*Vertices 3\n1\n", "'v' has 1 values, but there are 3"),
        ("a.net", "*Arcs\n1 2\n", r"line 1: expected \*Vertices"),
        ("a.txt", "a b c d\nb c\nc a d\n", "format='adjlist'"),
        ("a.adjlist", "a 1\nb {}\n", "read_multiline_adjlist"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_names_the_place_and_the_cause(file, name, text, message):
    with pytest.raises(LoadError, match=message):
        load(file(text, name))


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("a.txt", "a b c\nb c\nd\n", {"format": "adjlist"}),
        ("a.csv", "a,b,c\nb,c,\nd,,\n", {"format": "adjlist"}),
        ("a.csv", "node;to\na;b;c\nb;c\nd\n", {"format": "adjlist", "header": True}),
        ("a.adjlist", "# friends\na\tb\tc\nb\tc\nd\n", {}),
        ("a.adjlist", "a:b,c\nb:c\nd:\n", {}),
        ("a.txt", "#make.py\n# GMT Mon Jan  1 00:00:00 2024\n# \na b c\nb c\nc\nd\n", {}),
        ("a.txt", "a: b c\nb: c\nd:\n", {}),
        ("a.txt", "a -> b, c\nb -> c\nd ->\n", {}),
        ("a.json", '{"a": ["b", "c"], "b": ["c"], "d": []}', {}),
        ("a.json", '{"a": ["b", "c"], "b": ["c"], "d": []}', {"format": "adjlist"}),
        ("a.json", '{"a": {"b": {}, "c": {}}, "b": {"c": {}}, "d": {}}', {}),
    ],
)
def test_adjacency_lists(file, name, text, options):
    g, report = load(file(text, name), **options)
    assert [e[0] + e[2] for e in edges(g)] == ["ab", "ac", "bc"]
    assert set(vertices(g)) == set("abcd")
    assert "adjacency list" in str(report)


@pytest.mark.parametrize("lone", ["", "3\n"])
def test_an_adjacency_list_of_two_kinds(file, lone):
    options = {"source_label": "user", "target_label": "film", "prefix_ids": True}
    g, _ = load(file("1 1 2\n2 1\n" + lone, "a.adjlist"), label="saw", **options)
    assert edges(g)[0] == ("user:1", "saw", "film:1", {})
    assert g.V().has_label("user").count().next() == 2 + bool(lone)


@pytest.mark.parametrize(
    ("text", "options", "ids"),
    [
        (";A;B;C\nA;0;2;0\nB;1;0;0\nC;0;0;0\n", {}, "ABC"),
        ("Who knows whom\n\nname,A,B,\nA,,2,\nB,1,,\n", {}, "AB"),
        (";B;A\nA;2,0;0\nB;0;1\n", {}, "AB"),
        ('"A" "B"\n"A" 0 2\n"B" 1 0\n', {}, "AB"),
        (",0,1\n0,0,2\n1,1,0\n", {}, (0, 1)),
        ("0 2 0 0 0\n1 0 0 0 0\n" + "0 0 0 0 0\n" * 3, {}, range(5)),
        ("0 2\n1 0\n", {"format": "matrix"}, (0, 1)),
        ("A,B\n0,2\n1,0\n", {"format": "matrix"}, "AB"),
        ("A,0,2\nB,1,0\n", {"format": "matrix"}, "AB"),
    ],
)
def test_adjacency_matrices(file, text, options, ids):
    g, report = load(file(text), **options)
    a, b = ids[:2]
    assert edges(g) == [(a, "edge", b, {"weight": 2}), (b, "edge", a, {"weight": 1})]
    assert set(vertices(g)) == set(ids)
    assert "adjacency matrix" in str(report)


@pytest.mark.parametrize(
    "text",
    [
        "0 1\n1 0\n",
        "0 1 5\n1 0 2\n1 2 0\n",
        "0 1 5 99\n1 0 2 98\n1 2 0 97\n2 3 1 0\n",
        "user:1 film:2\nuser:2 film:2\nuser:1 user:2\n",
        "id,A,B\nA,0,1\nB,1,0\n",
        "Alien: Covenant\tAlien\nAlien: Romulus\tAlien\n",
    ],
)
def test_a_table_that_resembles_adjacency_data_stays_a_table(file, text):
    assert "read as an adjacency" not in str(load(file(text, "a.txt"))[1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",A,B\nA,0,x\nB,1,0\n", "line 2: 'x' is not a number"),
        (",A,B\nA,0,1\nB,1\n", "line 3: found 1 entries"),
        (",A,A\nA,0,1\nB,1,0\n", "a name of its own"),
        (";A;B\nA;0;1,250\nB;1;0\n", "decimal="),
        (";A;B\nA;0,5;1.250\nB;1;0\n", "thousands="),
        ("0 1 1\n1 0 1\n", "2 by 3.*prefix_ids"),
    ],
)
def test_a_bad_matrix(file, text, message):
    with pytest.raises(LoadError, match=message):
        load(file(text), format="matrix")


def test_a_matrix_with_group_marks(file):
    g, _ = load(file(";A;B\nA;0,5;1.250\nB;0;0\n"), thousands=".")
    assert [e[3]["weight"] for e in edges(g)] == [0.5, 1250]


def test_a_matrix_with_a_decimal_mark_and_a_lone_vertex(file):
    g, _ = load(file(";A;B\nA;1,250;0\nB;0;0\n"), decimal=",")
    assert (g.E().values("weight").to_list(), g.V().count().next()) == ([1.25], 2)


def test_the_options_for_values_apply(file):
    g, _ = load(file(GML, "a.gml"), missing=["None"], types={"value": "float"})
    assert "label" not in g.vertex(1).properties
    assert type(edges(g)[0][3]["value"]) is float


def test_what_may_be_a_matrix_gets_a_hint(file):
    assert "format='matrix'" in str(load(file("1 2 3 4\n" * 4))[1])
    with pytest.raises(LoadError, match="format='matrix'"):
        load(file(",x,y\na,1,0\n"))


def test_a_dense_array_is_a_matrix(g):
    assert g.load(np.array([[0, 2, 0], [0, 0, 0], [0, 0, 0]])).vertices == 3
    assert edges(g) == [(0, "edge", 1, {"weight": 2})]
    with pytest.raises(LoadError, match="list of edges"):
        g.load(np.ones((5, 2)))


def test_gephis_weight_attribute_gives_the_weights(file):
    text = GEXF.replace('id="0" title="km"', 'id="weight" title="Weight"')
    g, _ = load(file(text.replace('for="0" value="7"', 'for="weight" value="7"'), "a.gexf"))
    assert edges(g)[0][3] == {"weight": 7}


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("size", {"size": ["x", "y, z"], "gexf_size": 3.0}),
        ("label", {"label": ["x", "y, z"], "gexf_label": "Åsen"}),
        ("open", {"open": True, "open_2": ["x", "y, z"]}),
    ],
)
def test_gexf_values_with_one_name_are_all_kept(file, title, expected):
    g, report = load(file(GEXF.replace('"tags"', f'"{title}"'), "a.gexf"))
    assert {key: g.vertex("a").properties[key] for key in expected} == expected
    assert repr(list(expected)[1]) in str(report)


def test_escapes_in_a_gexf_list(file):
    g, _ = load(file(GEXF.replace("[x, 'y, z']", r"['it\'s, so', 'a\\', 'b\n']"), "a.gexf"))
    assert g.vertex("a").properties["tags"] == ["it's, so", "a\\", "b\n"]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (r"the \"old\" mill", 'the "old" mill'),
        (r"the \"very old\" mill", 'the "very old" mill'),
        ("C:\\maps\\", "C:\\maps\\"),
        ("&#55357;&#56832; &#x1F600;", "\U0001f600 \U0001f600"),
        ("&notes; &eacute; &#1; &#9999999;", "&notes; é \x01 &#9999999;"),
    ],
)
@pytest.mark.parametrize("form", ['graph [ node [ id 1 label "{}" ] ]', '*Vertices 1\n1 "{}" 0 0'])
def test_text_in_gml_and_pajek(file, form, written, expected):
    values = load(file(form.format(written), "graph"))[0].vertex(1).properties
    assert values["label"] == expected
    assert values.keys() <= {"label", "x", "y"}


def test_gml_with_a_centre_and_directions_on_its_edges(file):
    node = "node [ id 1 graphics [ center [ x 1 y 2 ] ] ]"
    g, report = load(file(f"graph [ {node} edge [ source 1 target 1 directed 1 ] ]", "a.gml"))
    assert g.vertex(1).properties == {"x": 1, "y": 2}
    assert "undirected" not in str(report)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ('"the "old" mill" ic "Red"', {"label": 'the "old" mill', "ic": "Red"}),
        ('"the "mill"" ic "Red"', {"label": 'the "mill"', "ic": "Red"}),
        ('"mill " ic "Red"', {"label": "mill ", "ic": "Red"}),
        ('"" ic "Red"', {"label": "", "ic": "Red"}),
        ("Mo i Rana 1 2", {"label": "Mo i Rana", "x": 1, "y": 2}),
        ("Mo ic Red", {"label": "Mo", "ic": "Red"}),
        ("a 1 2 star zip 007", {"label": "a", "x": 1, "y": 2, "shape": "star", "zip": "007"}),
    ],
)
def test_pajeks_vertex_lines(file, line, expected):
    assert load(file(f"*Vertices 1\n1 {line}\n", "a.net"))[0].vertex(1).properties == expected


def test_a_pajek_weight_may_be_infinite(file):
    g, _ = load(file("*Vertices 2\n*Arcs\n1 2 Inf c Red\n", "a.net"))
    assert edges(g)[0][3] == {"weight": float("inf"), "c": "Red"}


def test_pajeks_vectors_replace_nothing_and_fit_the_network(file):
    vectors = [("label", "5\n6"), ("v", "1\n2"), ("v", "3\n4"), ("films", "9")]
    text = "".join(f"*Vector {k}\n*Vertices {len(x.split())}\n{x}\n" for k, x in vectors)
    g, report = load(file("*Vertices 2\n1 Ann\n" + text, "a.paj"))
    assert g.vertex(1).properties == {"label": "Ann", "label_2": 5, "v": 1, "v_2": 3}
    assert "'films', which is for 1 vertices, is left out" in str(report)


@pytest.mark.parametrize(
    ("color", "expected"), [("", {}), ('hex="#102030" a="0.5"', {"color": "#102030", "alpha": 0.5})]
)
def test_a_gexf_colour_is_as_written(file, color, expected):
    text = f'<gexf><graph><nodes><node id="a"><color {color}/></node></nodes></graph></gexf>'
    assert load(file(text, "a.gexf"))[0].vertex("a").properties == expected


def test_ragged_rows_under_a_header_of_ids_are_not_taken_for_adjacency_lists(tmp_path):
    (file := tmp_path / "ratings.csv").write_text("userId,movieId,rating\n1,1,5\n1,2\n2,1,3,4\n")
    with pytest.raises(traverse.LoadError, match="line 3: found 2 fields") as caught:
        traverse.open().load(file)
    assert "adjlist" not in str(caught.value)
