"""Delimited files as they come: no header, comments, typed headers, bad rows."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date

import pytest

import traverse
from tests.support import contents
from traverse import LoadError


@pytest.fixture
def g():
    with traverse.open() as graph:
        yield graph


def pairs(g):
    return [(e.tail.id, e.head.id, *e.properties.values()) for e in g.E()]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.txt", "1 2\n2 3\n", [(1, 2), (2, 3)]),
        ("a.txt", "  1   2\t0.5 \r\n2\t3  4\r\n", [(1, 2, 0.5), (2, 3, 4.0)]),
        ("a.csv", "1,2\n2,3", [(1, 2), (2, 3)]),
        ("a.csv", "a;b;0,5\nb;c;1,5\n", [("a", "b", 0.5), ("b", "c", 1.5)]),
        ("a.txt", "# Directed graph\n# FromNodeId\tToNodeId\n0\t1\n", [(0, 1)]),
        ("a.txt", "# edges from source to target\n1 2\n#3 4\n% end\n5 6\n", [(1, 2), (5, 6)]),
        ("a.txt", "% sym unweighted\n% 2 3 3\n1 2 1 99\n", [(1, 2, 1, 99)]),
        ("a.txt", "source target\na b\n", [("a", "b")]),
        ("a.txt", '"New York" Oslo\nOslo "a ""b"""\n', [("New York", "Oslo"), ("Oslo", 'a "b"')]),
        ("a.csv", "#source,target\na,b\n", [("a", "b")]),
        ("a.csv", "source,target\nC#,#tag\n#tag,F#\n# aside\n", [("C#", "#tag"), ("#tag", "F#")]),
        (
            "a.tsv",
            "# links\n\n%C3%89ire\tBede\nBede\tNA\n",
            [("%C3%89ire", "Bede"), ("Bede", "NA")],
        ),
        ("a.tsv", 'from\tto\n"a\tb\nc\td\ne"\tf\n', [('"a', "b"), ("c", "d"), ('e"', "f")]),
        ("a.tsv", 'from\tto\tn\na\tb\t"x\nc\td\ty"\n', [("a", "b", '"x'), ("c", "d", 'y"')]),
        ("a.tsv", 'from\tto\tn\na\tb\t"x\ny"\n', [("a", "b", "x\ny")]),
        ("a.csv", 'from,to,n\na,b,"x\n# y\\"\n', [("a", "b", "x\n# y\\")]),
        (
            "a.csv",
            "from;to;weight\na;b;1.250,75\nb;c;2.000\n",
            [("a", "b", 1250.75), ("b", "c", 2e3)],
        ),
        ("a.csv", 'from,to,n\na,b,"1,250.5"\n', [("a", "b", 1250.5)]),
        ("a.csv", 'from,to,n\na,b,"1,250"\n', [("a", "b", "1,250")]),
        ("a.csv", '"from","to","n"\n"a","b",""\n', [("a", "b")]),
        ("a.csv", '"from","to","n"\n1,2,""\n', [(1, 2, "")]),
        ("a.txt", "# user id pairs\n1 2 0.5\n", [(1, 2, 0.5)]),
        ("a.txt", "1 2 1,5\n2 3 2,5\n", [(1, 2, 1.5), (2, 3, 2.5)]),
        ("a.txt", "a b {'weight': np.float64(2.0)}\n", [("a", "b", 2.0)]),
        ("a.csv", "source,target\n1,2.0\n2,3.0\n", [(1, 2), (2, 3)]),
        ("a.csv", "Report, 2020\nsource,target\na,b\n", [("a", "b")]),
        (
            "a.csv",
            "from,to,phone,x:Double\na,b,+4915112345,-0\n",
            [("a", "b", "+4915112345", -0.0)],
        ),
        ("a.mtx", "%%MatrixMarket matrix coordinate pattern general\n%hi\n3 3 1\n1 2\n", [(1, 2)]),
        ("a.csv", "sep=;\nfrom;to\na,1;b\n", [("a,1", "b")]),
        ("a.csv", "from,to,source\na,b,web\n", [("a", "b", "web")]),
        ("a.csv", "Source ID,Target ID\n007,1e5\n", [("007", "1e5")]),
        ("a.txt", "1 2 {'weight': 3}\n2 x {}\n", [(1, 2, 3), (2, "x")]),
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 0.5\n", [(1, 2, 0.5)]),
    ],
)
def test_an_edge_list_needs_no_options(g, file, name, text, expected):
    g.load(file(text, name))
    assert repr(pairs(g)) == repr(expected)


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        (
            "a,b\nc,d\n",
            "header or a row.*header=False",
            {"header": False},
            [("a", "b"), ("c", "d")],
        ),
        (
            "A B\nc x\nd x\n",
            "header or a row",
            {"source": "A", "target": "B"},
            [("c", "x"), ("d", "x")],
        ),
        ("u,v\n1,2\n", "header=False", {"columns": ["from", "to"]}, [(1, 2)]),
        ("u,v\n1,2\n", "columns.*source=", {"source": "u", "target": "v"}, [(1, 2)]),
        (
            "a,is,b\nb,is,a\n",
            "columns=",
            {"columns": ["to", "label", "from"]},
            [("b", "a"), ("a", "b")],
        ),
        ("from,to\n# a,b\nc,d\n", "line 2.*comment=", {"comment": ""}, [("# a", "b"), ("c", "d")]),
        ("from,to\n1,2\n#3,4\n", "line 3.*comment=", {"comment": "#"}, [(1, 2)]),
        ("from;to;weight\na;b;1,234\n", "line 2.*decimal=", {"decimal": ","}, [("a", "b", 1.234)]),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(
    g, file, text, message, options, expected
):
    with pytest.raises(LoadError, match=message):
        g.load(file(text))
    g.load(file(text), **options)
    assert pairs(g) == expected


def test_a_list_of_names_is_vertices(g, file):
    report = g.load(file("# places\nNew York\nOslo\n%C3%85land\n", "a.tsv"))
    assert g.V().id_().to_list() == ["New York", "Oslo", "%C3%85land"]
    assert "no header" in report.notes[0]


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("edges.txt", data)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_packing_shows_in_the_content(g, file, pack):
    packed = pack(b"1 2\n" * 1000)
    with pytest.raises(LoadError, match="cannot unpack"):
        g.load(file(packed[:-10], "edges"))
    assert g.load(file(packed, "edges")).edges == 1000


def test_a_type_may_change_after_many_rows(g, file):
    rows = "".join(f"{n},{n},{n}\n" for n in range(50_000))
    report = g.load(file(f"id,a,b\n{rows}x,2.5,007x\n"))
    assert repr(g.vertex(7).properties) == repr({"a": 7.0, "b": "7"})
    assert "line 50002" in report.notes[0]


def test_neptunes_headers(g, file):
    g.load(
        file(
            '~id,~label,zip:String,n:Int,tags:String[],on:Date,ok:Bool\n1,town,123,0,a;b\\;c,2020-01-02,FALSE\n2,,"",,,,\n'
        )
    )
    g.load(file("~id,~from,~to,~label,weight:Double,id:Int\nr1,1,2,road,3,9\n"))
    town = {"zip": "123", "n": 0, "tags": ["a", "b;c"], "on": date(2020, 1, 2), "ok": False}
    vertices = {1: ("town", town), 2: ("vertex", {"zip": ""})}
    assert repr(contents(g)) == repr((vertices, {"r1": (1, "road", 2, {"weight": 3.0, "id": 9})}))


def test_neo4js_headers_keep_id_groups_apart(g, file):
    g.load(file("code:ID(Person),name,:LABEL,x:IGNORE\n1,Ann,Actor,?\n"))
    g.load(file(":ID(Film),year:int,:LABEL\n1,1999,Film\n"))
    g.load(file(":START_ID(Person),roles:string[],:END_ID(Film),:TYPE\n1,Cook,1,ACTED_IN\n"))
    assert contents(g) == (
        {"Person:1": ("Actor", {"code": "1", "name": "Ann"}), "Film:1": ("Film", {"year": 1999})},
        {0: ("Person:1", "ACTED_IN", "Film:1", {"roles": ["Cook"]})},
    )


def test_bad_rows_stop_the_load_or_are_listed(g, file):
    path = file(
        'from,to,weight,n:int\na,b,1,1\nshort\n,b,1,1\n\na,c,heavy,1\na,"d,1,1\n'
        "from,to,weight,n:int\na,e,inf,1\na,f,1,one\na,g,2,2\n"
    )
    with pytest.raises(LoadError, match=r"table.csv, line 3.*'short'.*skip_bad_rows"):
        g.load(path)
    assert contents(g) == ({}, {})
    report = g.load(path, skip_bad_rows=True)
    assert (pairs(g), report.rows, report.vertices) == ([("a", "b", 1, 1), ("a", "g", 2, 2)], 2, 3)
    lines = sorted(int(each.split()[2].rstrip(":")) for each in report.skipped)
    assert lines == [3, 4, 6, 7, 8, 9, 10]


def test_an_option_is_never_ignored(g, file):
    with pytest.raises(LoadError, match="weights= does not apply"):
        g.load(file("1 2\n"), weights={"a": 1})
    with pytest.raises(LoadError, match="label= does not apply"):
        g.load(file("~id,~label\n1,a\n"), label="b")


def test_quotes_between_tabs_can_be_insisted_on(g, file):
    g.load(file('id\ttext\n1\t"a\nx\tb"\n', "a.tsv"), quotes=True)
    assert contents(g)[0] == {1: ("vertex", {"text": "a\nx\tb"})}


@pytest.mark.parametrize(("size", "message"), [("3 3 5", "5 entries"), ("2 3 1", "prefix_ids")])
def test_a_matrix_is_held_to_its_size(g, file, size, message):
    with pytest.raises(LoadError, match=message):
        g.load(file(f"%%MatrixMarket matrix coordinate real general\n{size}\n2 1 1\n", "a.mtx"))
