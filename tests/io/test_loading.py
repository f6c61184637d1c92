"""`load` of tables: what it builds, and what it refuses."""

import gzip
import os
import pty
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal

import pytest

from tests.support import contents, python
from traverse import LoadError

RATINGS = "user,film,stars,note\n1,1,4.5,café\n1,2,3.0,\n2,1,0.5,ok\n"
OPTIONS = {
    "source": "user",
    "target": "film",
    "weight": "stars",
    "label": "likes",
    "source_label": "user",
    "target_label": "film",
}
RATED = {
    0: ("user:1", "likes", "film:1", {"weight": 4.5, "note": "café"}),
    1: ("user:1", "likes", "film:2", {"weight": 3.0}),
    2: ("user:2", "likes", "film:1", {"weight": 0.5, "note": "ok"}),
}


@pytest.mark.parametrize(
    "saved",
    [
        RATINGS,
        RATINGS.encode("utf-8-sig"),
        RATINGS.encode("utf-16"),
        RATINGS.encode("utf-16-le"),
        RATINGS.replace("\n", "\r\n"),
        RATINGS.replace("\n", "\r"),
        RATINGS.replace(",", "\t"),
        RATINGS.replace(",", ", "),
        RATINGS.replace(",", ";").replace(".", ","),
        RATINGS.replace("user,film", " User , FILM"),
        "Exported ratings\n\n" + RATINGS.replace("\n1,2", "\n\n,,,\n1,2"),
        {
            "user": [1, 1, 2],
            "film": ["1", "2", "1"],
            "stars": [4.5, 3, 0.5],
            "note": ["café", None, "ok"],
        },
    ],
)
def test_a_table_saved_in_any_way_gives_the_same_graph(g, file, saved):
    report = g.load(file(saved), **OPTIONS, prefix_ids=True)
    assert (report.rows, report.vertices, report.edges) == (3, 4, 3)
    assert repr(contents(g)[1]) == repr(RATED)


def test_compressed_and_legacy_files(g, file):
    packed = file(gzip.compress(RATINGS.encode("cp1252")), "ratings.csv.gz")
    with pytest.raises(LoadError, match=r"line 2.*encoding="):
        g.load(packed, **OPTIONS, prefix_ids=True)
    g.load(packed, **OPTIONS, prefix_ids=True, encoding="cp1252")
    assert contents(g)[1] == RATED


def test_a_vertex_table_adds_to_what_is_there(g, file):
    g.load(file(RATINGS), **OPTIONS, prefix_ids=True)
    g.update_vertex("film:1", year=1999, title="Old")
    films = 'film,title,year\n1,"Tides, The",\n3,Moss,2001\n'
    assert g.load(file(films), id="film", label="film", prefix_ids=True).vertices == 1
    assert g.vertex("film:1").properties == {"title": "Tides, The", "year": 1999}
    assert g.V().has_label("film").id_().to_list() == ["film:1", "film:2", "film:3"]


def test_a_label_may_arrive_after_the_edges(g, file):
    g.load(file("source,target\na,b\n"))
    g.load(file("id,label\na,person\n"))
    assert g.V().label().to_list() == ["person", "vertex"]
    assert g.V().has_label("vertex").count().next() == 1


def test_one_id_under_two_labels_is_refused(g, file):
    with pytest.raises(LoadError, match=r"both a 'user' and a 'film'.*prefix_ids"):
        g.load(file(RATINGS), **OPTIONS)
    assert contents(g) == ({}, {})
    g.add_vertex(1, "user")
    with pytest.raises(LoadError, match=r"line 2.*prefix_ids"):
        g.load(file("id\n1\n"), label="film")


def test_text_is_not_mistaken_for_numbers_or_gaps(g, file):
    g.load(
        file(
            'id,zip,n,text,flag\n007,01234,0,"",true\n1e5,9,-2,NA,FALSE\nNA,,,"a\n""b""",\n7,1,5,#,\n'
        )
    )
    assert repr([(v.id, v.properties) for v in g.V()]) == repr(
        [
            ("007", {"zip": "01234", "n": 0, "text": "", "flag": True}),
            ("1e5", {"zip": "9", "n": -2, "text": "NA", "flag": False}),
            ("NA", {"text": 'a\n"b"'}),
            (7, {"zip": "1", "n": 5, "text": "#"}),
        ]
    )


def test_a_type_that_changes_late_is_reported(g, file):
    report = g.load(file("id,code\n" + "".join(f"{n},{n}\n" for n in range(5000)) + "x,n/a\n"))
    assert g.vertex(3)["code"] == "3"
    assert "line 5002" in report.notes[0]


def test_parquet_keeps_its_types(g, file):
    values = {
        "day": date(2020, 1, 2),
        "at": datetime(2020, 1, 2, 3),
        "tags": ["a"],
        "weight": Decimal("1.50"),
    }
    g.load(file({"source": [1], "target": [2]} | {key: [value] for key, value in values.items()}))
    assert g.edge(0).properties == values
    assert g.E().weighted().id_().scored() == [(0, 1.5)]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("a,b\n1,2\n", {}, "source= and target="),
        ("source,target\n1,2\n", {"weight": "wieght"}, "no column 'wieght'"),
        ("source,target\n1,2\n3\n", {}, "line 3: found 1 fields"),
        ("source,target\n1,2\n,4\n", {}, "line 3.*'source' is empty"),
        ("source,target,weight\n1,2,1\n\n3,4,lots\n", {}, "line 4: 'lots'"),
        ("source,target,weight\n1,2,nan\n", {}, "line 2.*finite"),
        ("source;target;weight\n1;2;1,234\n", {}, "decimal="),
        ('source,target\n1,"2\n3,4\n', {}, "line 2.*quote"),
        ("source,target\n1,2\n", {"prefix_ids": True}, "source_label="),
        ("id,n\nx,1\nx,2\n", {}, "line 3: this repeats the id"),
        ("id,n,n\nx,1,2\n", {}, "two columns"),
        ({"id": [1.5]}, {}, "row 1.*1.5"),
        (b"PAR1\x15 cut short", {}, "cannot read"),
    ],
)
def test_a_bad_file_is_explained_and_changes_nothing(club, file, content, options, message):
    before = contents(club)
    with pytest.raises(LoadError, match=message):
        club.load(file(content), **options)
    assert contents(club) == before


def test_a_missing_file_is_a_file_not_found_error(g, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"nowhere\.csv"):
        g.load(tmp_path / "nowhere.csv")


def test_progress_shows_only_on_a_terminal(g, file, capfd):
    path = file("source,target\n1,2\n")
    g.load(path)
    assert capfd.readouterr() == ("", "")
    screen, terminal = pty.openpty()
    code = "import sys, traverse; traverse.open().load(sys.argv[1])"
    with python(code, path, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as child:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # Linux ends a terminal's output with an error
            while more := os.read(screen, 1 << 16):  # a full terminal would block the child
                shown += more
    os.close(screen)
    assert child.returncode == 0 and b"Loading table.csv" in shown


def test_long_text_beyond_ascii_reads_back(g, file):
    """cbor2 before 5.7.1 cannot decode a character that lies across two of its buffers."""
    text = "语" * 50_000
    g.add_vertex("a", text=text, texts=[text])
    g.load(file(f"id,text\nb,{text}\n"))
    assert g.V().values("text", "texts").to_list() == [text, [text], text]
