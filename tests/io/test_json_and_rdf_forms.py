"""APOC's JSON, GeoJSON, records under a key, JSON-LD and RDF/XML."""

import gzip
import json

import pytest

import traverse
from tests.io.loaded import edges, load, vertices
from traverse import LimitExceeded, LoadError

ANN = {"type": "node", "id": "0", "labels": ["User"], "properties": {"id": 7, "type": "paid"}}
BOB = {"type": "node", "id": "1", "labels": ["Admin", "User"]}
KNOWS = {
    "id": "0",
    "type": "relationship",
    "label": "KNOWS",
    "properties": {"source": "work"},
    "start": {"id": "0", "labels": ["User"]},
    "end": {"id": "1", "labels": ["Admin", "User"]},
}
RDF = """<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="urn:x:">
<rdf:Description rdf:about="urn:x:a"><x:name>Zoë &amp; co</x:name>
<x:knows rdf:resource="urn:x:b"/></rdf:Description></rdf:RDF>"""
JSON_LD = {
    "@context": {"@vocab": "urn:x:"},
    "@id": "urn:x:a",
    "name": "Zoë & co",
    "knows": {"@id": "urn:x:b"},
}


def lines(*values):
    return "\n".join(map(json.dumps, values))


def feature(geometry, coordinates, **properties):
    shape = {"type": geometry, "coordinates": coordinates}
    return {"type": "Feature", "geometry": shape, "properties": properties}


@pytest.mark.parametrize(
    "values",
    [
        [ANN, BOB, KNOWS],
        [[ANN, BOB, KNOWS]],
        [{"nodes": [ANN, BOB], "rels": [KNOWS]}],
        [{"nodes": {"0": ANN, "1": BOB}, "rels": {"0": KNOWS}}],
        [{"u": ANN, "r": KNOWS}, {"path": {"length": 1, "rels": [KNOWS], "nodes": [ANN]}}],
    ],
)
def test_apoc(file, values):
    g, _ = load(file(lines(*values), "a.json"))
    assert vertices(g) == {0: ("User", {"id": 7, "type": "paid"}), 1: ("Admin;User", {})}
    assert edges(g) == [(0, "KNOWS", 1, {"source": "work"})]


def test_geojson_points_can_be_indexed(g, file):
    features = [
        {**feature("Point", [10.7, 59.9, 23], name="Oslo"), "id": "osl"},
        feature("Point", ["5.3", 60.4], name="Bergen"),
        feature("LineString", [[0, 0], [1, 1]], id="e16"),
    ]
    report = g.load(file(lines({"type": "FeatureCollection", "features": features}), "no.geojson"))
    assert {id: values for id, (_, values) in vertices(g).items()} == {
        "osl": {"name": "Oslo", "longitude": 10.7, "latitude": 59.9, "altitude": 23},
        "no:2": {"name": "Bergen", "longitude": 5.3, "latitude": 60.4},
        "e16": {},
    }
    assert "1 LineString" in str(report)
    g.create_quadtree("map", x="longitude", y="latitude", geographic=True)
    assert g.quadtree("map").within((5, 60), (6, 61)).values("name").to_list() == ["Bergen"]


def test_geojson_with_options_or_another_coordinate_system(file):
    point = feature("Point", [597000, 6643000], name="Oslo", kind="city")
    system = {"type": "name", "properties": {"name": "EPSG:25832"}}
    path = file(lines({"type": "FeatureCollection", "crs": system, "features": [point]}), "a.json")
    g, _ = load(path, id="name", label_column="kind")
    assert vertices(g) == {"Oslo": ("city", {"x": 597000, "y": 6643000})}


RECORDS = [{"from": "a", "to": "b", "how": "likes"}]


@pytest.mark.parametrize(
    ("values", "options"),
    [
        ([{"data": RECORDS, "count": 1, "links": {"next": None}}], {}),
        ([{"result": {"rows": RECORDS}}], {}),
        ([{"graph": {"nodes": {"a": {}, "b": {}}, "edges": RECORDS}}], {}),
        ([{"from": ["a"], "to": ["b"], "how": ["likes"]}], {}),
        ([{"a.b": {"c": RECORDS}, "errors": [{"code": 1}]}], {"records": "a.b.c"}),
        ([{"data": RECORDS}, {"data": []}], {"records": "data"}),
    ],
)
def test_records_under_a_key(file, values, options):
    g, report = load(file(lines(*values), "a.json"), label_column="how", **options)
    assert edges(g) == [("a", "likes", "b", {})]
    assert options or report.notes


def test_one_record_keeps_its_lists(file):
    g, report = load(file(lines({"id": 1, "data": RECORDS}), "a.json"))
    assert vertices(g) == {1: ("vertex", {"data": RECORDS})}
    assert "records='data'" in str(report)


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        ({"a": RECORDS, "b": RECORDS}, {}, r"\['a', 'b'\]; choose one with records="),
        ({"data": RECORDS}, {"records": "date"}, "no key 'date'.*'data'"),
        ({"data": RECORDS}, {"label_column": "who"}, "no record has 'who'"),
        ({"message": "Not Found"}, {}, "nothing can be loaded.*Not Found"),
        ({"data": []}, {}, "nothing can be loaded"),
        ({"elements": {"a": []}}, {}, "nothing can be loaded"),
        ({"name": ["a", "b"], "age": [1, 2]}, {}, "format='adjlist'.*id="),
        ([{"name": "a"}], {"skip_bad_rows": True}, r"item 1.*\['name'\].*id=$"),
        ([1, 2], {}, "item 1: expected an object, but found 1$"),
        (feature("Point", ["a"]), {}, "a point needs two numbers"),
        ({"@context": "https://example.invalid/c", "name": "a"}, {}, "fetches nothing"),
        ({"@context": [{"@import": "other.jsonld"}]}, {}, "'other.jsonld'.*fetches nothing"),
        ({"@id": "urn:a", "name": "a"}, {}, "nothing can be loaded.*@context"),
    ],
)
def test_json_that_cannot_be_loaded_says_why(file, value, options, message):
    with pytest.raises(LoadError, match=message):
        load(file(lines(value), "a.json"), **options)


def with_doctype(declarations, text=RDF):
    return f"<!DOCTYPE rdf:RDF [{declarations}]>{text}"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.rdf", RDF),
        ("a.xml", ('\n<?xml version="1.0" encoding="ISO-8859-1"?>' + RDF).encode("latin-1")),
        ("a", ('<?xml version="1.0" encoding="UTF-16"?>' + RDF).encode("utf-16")),
        ("a.owl", with_doctype("<!ENTITY x 'urn:x:'>", RDF.replace('"urn:x:', '"&x;'))),
        ("a.owl", '@prefix : <urn:x:> . :a :name "Zoë & co" ; :knows :b .'),
        ("a.jsonld", lines(JSON_LD)),
        ("a.json", lines([JSON_LD])),
    ],
    ids=range(7),
)
def test_rdf_in_xml_and_json(file, name, content):
    g, _ = load(file(content, name))
    assert g.vertex("urn:x:a").properties == {"urn:x:name": "Zoë & co"}
    assert edges(g) == [("urn:x:a", "urn:x:knows", "urn:x:b", {})]


def test_keys_that_json_ld_drops_are_noted(file):
    _, report = load(file(lines({**JSON_LD, "@context": {"name": "urn:x:name"}}), "a.jsonld"))
    assert "left out: ['knows']" in str(report)


@pytest.mark.parametrize(
    "declarations",
    [
        '<!ENTITY a "aa"><!ENTITY x "&a;&a;">',
        '<!ENTITY a "aa"><!ENTITY x "&#38;a;">',
        '<!ENTITY x SYSTEM "other.txt">',
        '<!ENTITY % x "y">',
        f'<!ENTITY x "{"a" * 1000}">',
        '<!-- <!ENTITY x "hidden"> -->',
    ],
    ids=range(6),
)
def test_only_plain_entities_are_allowed_in_rdf(file, declarations):
    file("text", "other.txt")
    with pytest.raises(LoadError, match=r"a\.rdf, line \d.*entity"):
        load(file(with_doctype(declarations, RDF.replace("&amp;", "&x;")), "a.rdf"))


def test_plain_entities_count_towards_the_limit(file):
    text = with_doctype(f'<!ENTITY x "{"a" * 200}">', RDF.replace("&amp;", "&x;" * 20_000))
    with pytest.raises(LimitExceeded):
        traverse.open(memory_mb=1).load(file(gzip.compress(text.encode()), "a.rdf.gz"))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.ttl", '[] <urn:p> [ <urn:n> "x" ], (1 2), _:b .'),
        ("a.ttl", "<urn:a> <urn:p> <<( [] <urn:q> 1 )>> ."),
        ("a.trig", "<urn:g> { [] <urn:p> [] }"),
        ("a.nt", "_:a <urn:p> _:b .\n"),
        ("a.rdf", RDF.replace(' rdf:about="urn:x:a"', "")),
        ("a.jsonld", lines({"urn:p": [{"urn:n": 1}, {"@list": [1, 2]}], "urn:q": {"urn:n": 2}})),
    ],
)
def test_blank_nodes_are_the_same_in_every_load(file, name, text):
    g, _ = load(path := file(text, name))
    before = vertices(g), edges(g)
    report = g.load(path, on_conflict="update")
    assert (report.vertices, report.edges, report.replaced) == (0, 0, 0)
    assert (vertices(g), edges(g)) == before


def test_a_written_label_is_kept_even_if_it_looks_random(file):
    g, _ = load(file(f"_:{'ab' * 16} <urn:p> [] .", "a.ttl"))
    assert [id.partition("-")[2] for id in vertices(g)] == ["ab" * 16, "[1]"]


def rdf_xml(content, about='rdf:about="urn:x:a"'):
    spaces = 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="urn:x:"'
    return f"<rdf:RDF {spaces}><rdf:Description {about}>{content}</rdf:Description></rdf:RDF>"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("<p>\n<![CDATA[1 < 2]]>\n</p>", {"urn:x:p": "\n1 < 2\n"}),
        ('<p rdf:parseType="Literal"/><q>a</q>', {"urn:x:p": "", "urn:x:q": "a"}),
        ("<p>sea<!-- or lake -->side</p>", {"urn:x:p": "seaside"}),
        ("<p>one\r\ntwo&#13;</p>", {"urn:x:p": "one\ntwo\r"}),
        ('<p xml:lang="">a</p><p xml:lang="en-GB">b</p>', {"urn:x:p": "a", "urn:x:p@en-gb": "b"}),
        ('<p rdf:datatype="http://www.w3.org/2001/XMLSchema#unsignedInt">3</p>', {"urn:x:p": 3}),
    ],
)
def test_the_text_of_rdf_xml(file, content, expected):
    g, _ = load(file(rdf_xml(content).encode(), "a.rdf"))
    assert g.vertex("urn:x:a").properties == expected


def test_early_rdf_xml_has_attributes_without_a_prefix(file):
    content = '<p resource="urn:x:b"/><q parseType="Literal"><ol type="i">x</ol></q>'
    g, _ = load(file(rdf_xml(content, 'about="urn:x:a"'), "a.rdf"))
    assert edges(g) == [("urn:x:a", "urn:x:p", "urn:x:b", {})]
    assert '<ol type="i"' in g.vertex("urn:x:a").properties["urn:x:q"]


@pytest.mark.parametrize(
    ("name", "bad", "message"),
    [
        ("a.rdf", '<p rdf:resource="urn:x:b c"/>', "'urn:x:b c' is not a valid IRI"),
        ("a.rdf", '<p xml:lang="en_GB">b</p>', "'en_gb' is not a language tag"),
        ("a.jsonld", {"p": {"@id": "urn:x:b c"}}, "'urn:x:b c' is not a valid IRI"),
        ("a.jsonld", {"p": {"@id": "_:b c"}}, "'b c' is not a valid name for a blank node"),
        ("a.jsonld", {"first name": "Ann"}, "'urn:x:first name' is not a valid IRI"),
        ("a.jsonld", {"p": {"@value": "b", "@language": "en_GB"}}, "'en_GB' is not a language"),
    ],
)
def test_a_malformed_name_makes_a_bad_statement(file, name, bad, message):
    good = {"@context": {"@vocab": "urn:x:"}, "@id": "urn:x:a", "n": "kept"}
    path = file(rdf_xml(bad + "<n>kept</n>") if name == "a.rdf" else lines(good | bad), name)
    with pytest.raises(LoadError, match=f"{name}: {message}.*skip_bad_rows"):
        load(path)
    g, report = load(path, skip_bad_rows=True)
    assert vertices(g) == {"urn:x:a": ("vertex", {"urn:x:n": "kept"})}
    assert len(report.skipped) == 1
