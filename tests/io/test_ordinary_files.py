"""Ordinary tables that are easy to misread. Each is read rightly, or the report says what to do."""

import ast
import re
from datetime import UTC, date, datetime, time
from decimal import Decimal

import pandas as pd
import pytest

import traverse
from tests.support import contents
from traverse import LoadError, LoadWarning, cli


@pytest.fixture
def g():
    with traverse.open() as graph:
        yield graph


def triples(g):
    return [(e.tail.id, e.label, e.head.id, *e.properties.values()) for e in g.E()]


def values(g, key):
    return [v.properties.get(key) for v in g.V()]


def hinted(message, option):
    """Return the option as the message spells it, to follow the hint as a user would."""
    written = re.search(rf"{option}=(\[.*?\]|\{{.*?\}}|'.*?'|\"'\"|True|False)", str(message))
    return {option: ast.literal_eval(written[1])}


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "1::10::5::978300760\n2::10::3::978302109\n",
            {},
            [(1, 10, 5, 978300760), (2, 10, 3, 978302109)],
        ),
        ("ann::bo\nbo::cy\n", {}, [("ann", "bo"), ("bo", "cy")]),
        ("1 -> 2\n2 -> 3\n", {}, [(1, 2), (2, 3)]),
        (
            "New York -> Oslo\nRome, Italy -> Oslo\n",
            {"header": False},
            [("New York", "Oslo"), ("Rome, Italy", "Oslo")],
        ),
        ("source||target||n\na||b||x|y\n", {}, [("a", "b", "x|y")]),
        ('from<>to\n"a<>b"<>c\n', {"delimiter": "<>"}, [("a<>b", "c")]),
        ("from§to\na§b\n", {"delimiter": "§"}, [("a", "b")]),
        (
            "Gene::1\tGene::2\nGene::2\tGene::3\n",
            {},
            [("Gene::1", "Gene::2"), ("Gene::2", "Gene::3")],
        ),
        (
            "std::map,std::pair\nstd::set,std::pair\n",
            {},
            [("std::map", "std::pair"), ("std::set", "std::pair")],
        ),
        ("1 2 7 8\n", {"columns": ["target", "source"]}, [(2, 1, 7, 8)]),
        (
            'from,to,n\na,b,"say \\"hi, you\\" \\\\"\n',
            {"escape": "\\"},
            [("a", "b", 'say "hi, you" \\')],
        ),
        ("from,to,n\na\\,b,c,C:\\dir\n", {"escape": "\\"}, [("a,b", "c", "C:\\dir")]),
        ("from,to,weight\n1,2,3\n2,3,4\nTotal,,7\n", {}, [(1, 2, 3), (2, 3, 4)]),
    ],
)
def test_edges_between_other_delimiters(g, file, text, options, expected):
    g.load(file(text, "edges.dat"), **options)
    assert [(tail, *rest) for tail, _, *rest in triples(g)] == expected


def test_a_long_delimiter_wins_over_marks_inside_the_fields(g, file):
    text = "1::Tides, The (1995)::Sea|Salt\n2::Moss: Part 2, Again::Bog|Fen\n"
    g.load(file(text, "movies.dat"), columns=["id", "title"])
    assert g.vertex(2).properties == {"title": "Moss: Part 2, Again", "column 3": "Bog|Fen"}
    with pytest.raises(LoadError, match=r"line 4: found 1 fields.*'x::y::z::w'|'x::y::z::w'"):
        g.load(file("1::2\n2::3\n3::4\nx::y::z::w\n"))


def test_ids_with_colons_stay_whole(g, file):
    assert g.load(file("Gene::1\nGene::2\nGene::3\n", "genes.txt")).vertices == 3
    report = g.load(file("1:10:5\n2:10:3\n", "ratings.txt"))
    assert hinted(report, "delimiter") == {"delimiter": ":"}


def test_two_kinds_under_one_id_get_a_warning(g, file):
    path = file("userId,movieId,rating\n1,1,5\n1,2,4\n2,1,3\n")
    with pytest.warns(LoadWarning, match="prefix_ids") as caught:
        report = g.load(path, source="userId", target="movieId")
    assert caught[0].filename == __file__
    assert "\nwarning: " in str(report) and report.warnings == report.notes[:1]


@pytest.mark.parametrize(
    "text",
    [
        "userId,movieId\n1,7\n2,8\n",
        "follower_id,followee_id\n1,2\n2,1\n",
        "user_id,friend_id\n1,2\n2,1\n",
    ],
)
def test_one_kind_or_separate_ids_get_no_warning(g, file, text):
    source, target = text.partition("\n")[0].split(",")
    assert g.load(file(text), source=source, target=target).notes == ()


def test_konects_marks(g, file):
    assert g.load(file("% bip unweighted\n1 1\n1 2\n2 1\n", "out.a")).vertices == 4
    assert triples(g)[0] == ("left:1", "edge", "right:1")
    g.load(file("% bip\n1 1\n", "out.b"), source_label="user", target_label="film")
    assert triples(g)[-1] == ("user:1", "edge", "film:1")
    assert "undirected" in str(g.load(file("% sym unweighted\n1 2\n", "out.c")))


def test_numbered_triples(g, file):
    g.load(file("0217\t_part_of\t0218\n", "train.txt"))
    assert triples(g) == [("0217", "_part_of", "0218")]
    report = g.load(file("1\tlikes\t2\n2\tknows\t3\n", "a.txt"))
    assert hinted(report, "columns") == {"columns": ["source", "label", "target"]}
    report = g.load(file("1 2 1082040961\n3 4 1082155839\n", "a.txt"))
    assert hinted(report, "columns") == {"columns": ["source", "target", "time"]}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"columns": ["source", "label", "target"]},
        {"source": "head", "target": "tail", "label_column": "relation"},
    ],
)
def test_triples_under_a_header(g, file, options):
    g.load(file("head,relation,tail\nOslo,capital_of,Norway\n"), **options)
    assert triples(g) == [("Oslo", "capital_of", "Norway")]


def test_gephis_tables(g, file):
    g.load(file("Id,Label\n1,Ann\n2,Bob\n3,Cato\n"))
    assert (values(g, "name"), list(g.vertex_labels)) == (["Ann", "Bob", "Cato"], ["vertex"])
    assert "undirected" in str(g.load(file("Source,Target,Type\n1,2,Undirected\n")))
    g.load(file("Id,Label\n4,Film\n5,Book\n"), label_column="Label")
    g.load(file("Id,Label\n6,Film\n7,City\n"))
    g.load(file("id,label\n8,cat\n9,dog\n10,owl\n"))
    assert g.V().label().to_list()[3:] == ["Film", "Book", "Film", "City", "cat", "dog", "owl"]


def test_missing_ends(g, file):
    path = file("source,target\n1,2\n2,NULL\n3,\\N\n")
    with traverse.open() as other:
        options = hinted(other.load(path), "missing")
    assert "2 rows had a missing end" in str(g.load(path, **options))
    assert (g.V().id_().to_set(), triples(g)) == ({1, 2, 3}, [(1, "edge", 2)])


@pytest.mark.parametrize(
    ("cells", "option", "expected"),
    [
        (["1", "NA", "NA"], "missing", [1, None, None]),
        (["1.5", "-", "2"], "missing", [1.5, None, 2.0]),
        (["x", "\\N"], "missing", ["x", None]),
        (['"52,000"', "300"], "thousands", [52000, 300]),
        (['"1,234,567"', '"-1,000"'], "thousands", [1234567, -1000]),
        (["52 000", "300"], "thousands", [52000, 300]),
        (["1.250.000", "300"], "thousands", [1250000, 300]),
        (['"52,5"', "300"], "decimal", [52.5, 300.0]),
        (["04/03/1990", "05/06/1991"], "day_first", ["1990-03-04", "1991-06-05"]),
        (["25/11/85", "04/03/05"], "types", [date(1985, 11, 25), date(2005, 3, 4)]),
        (["25/11/1985", "NA"], "missing", ["1985-11-25", None]),
    ],
)
def test_following_the_note_gives_the_values(g, file, cells, option, expected):
    path = file("id,x\n" + "".join(f"{at},{cell}\n" for at, cell in enumerate(cells)))
    report = g.load(path)
    assert values(g, "x") == [each.strip('"') for each in cells]
    g.V().drop().iterate()
    g.load(path, **hinted(report, option))
    assert repr(values(g, "x")) == repr(expected)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["71e4402918"], None),
        (["0e462097431", "12"], None),
        (["3.2e-350", "0.0e-100"], [0.0, 0.0]),
        (["2023.1.2", "2024.3.1"], None),
        (["1234-5-6"], None),
        (["1e300", "2.5e-120", "0e0"], [1e300, 2.5e-120, 0.0]),
        (["25/11/1985", "04/03/1990"], ["1985-11-25", "1990-03-04"]),
        (["11/25/1985", "3/4/1990", "1991-01-02"], ["1985-11-25", "1990-03-04", "1991-01-02"]),
        (["04.03.1990", ""], ["1990-03-04", None]),
        (
            ["01-Jan-1995", '"March 4, 1990"', "1990/3/5"],
            ["1995-01-01", "1990-03-04", "1990-03-05"],
        ),
        (
            ["11/25/1985 1:05 PM", "3/4/1990 12:00:01 am"],
            ["1985-11-25 13:05", "1990-03-04 00:00:01"],
        ),
        (["1985-11-25T10:00:00Z", "1990-03-04"], None),
        (["25/11/1985", "11/25/1985"], None),
        (["31/02/2020", "25/11/1985"], None),
        (["1.2.10", "1.2.11"], None),
    ],
)
def test_cells_that_look_like_numbers_or_dates(g, file, cells, expected):
    g.load(file("id,x\n" + "".join(f"{at},{cell}\n" for at, cell in enumerate(cells))))
    assert values(g, "x") == (expected or cells)


@pytest.mark.parametrize(
    ("kind", "cells", "expected"),
    [
        (
            "date",
            ["25/11/1985", "1990-03-04", "43831", "20200102"],
            [date(1985, 11, 25), date(1990, 3, 4), date(2020, 1, 1), date(2020, 1, 2)],
        ),
        (date, ["59", "61"], [date(1900, 2, 28), date(1900, 3, 1)]),
        ("date", ["63072000000", "628646400000"], [date(1972, 1, 1), date(1989, 12, 3)]),
        ("datetime", ["20100313073721"], [datetime(2010, 3, 13, 7, 37, 21)]),
        ("date", ["43831.5"], [datetime(2020, 1, 1, 12)]),
        (
            "datetime",
            ["2020-01-01", "978300760"],
            [datetime(2020, 1, 1), datetime(2000, 12, 31, 22, 12, 40, tzinfo=UTC)],
        ),
        ("string", ["12", "25/11/1985"], ["12", "25/11/1985"]),
        (int, ["007", "3.4E+01", "2.0"], [7, 34, 2]),
        ("float", ["1", "2"], [1.0, 2.0]),
        ("decimal", ["1.50"], [Decimal("1.50")]),
        ("bool", ["yes", "N"], [True, False]),
        ("time", ["10:30"], [time(10, 30)]),
    ],
)
@pytest.mark.parametrize("form", ["csv", "frame", "json"])
def test_types_apply_to_every_kind_of_input(g, file, form, kind, cells, expected):
    frame = pd.DataFrame({"id": range(len(cells) + 1), "x": [*cells, "?"]})
    text = frame.to_csv(index=False) if form == "csv" else frame.to_json(orient="records")
    g.load(frame if form == "frame" else file(text, f"a.{form}"), types={"x": kind}, missing="?")
    assert repr(values(g, "x")) == repr([*expected, None])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id,x\n1,04/03/1990\n", {"types": {"x": "date"}}, "line 2.*day_first="),
        ("id,x\n1,199501\n", {"types": {"x": "date"}}, "not of type date"),
        ("Name,Start,End\nAda,1837,1901\n", {}, "source= and target="),
        ("cup_id,cup,winner_id,winner,loser_id\n1,a,2,b,3\n1,a,4,c,5\n", {}, "source= and target="),
        ("employee_id,manager_id\n1,\n2,1\n", {}, r"missing=\[''\]"),
        ("id,x\n1,1985\n", {"types": {"x": "date"}}, "years"),
        ("id,x\n1,1.23457E+11\n", {"types": {"x": "int"}}, "line 2.*not of type"),
        ("id,born\n1,1\n", {"types": {"bron": "date"}}, "did you mean 'born'"),
        ("id,x\n1,1\n", {"types": {"x": "dat"}}, "did you mean 'date'"),
        ("id,x\n1,1\n", {"on_conflict": "upsert"}, "one of add, update"),
        ("id,x\n1,1\n", {"label_column": "kind"}, "no column 'kind'"),
        ("1,2\n", {"columns": ["source", "target", "x"]}, "3 names.*2 fields"),
        ("from,to,weight\n1,2,3\n1,3,NA\n", {}, r"line 3.*missing=\['NA'\]"),
        ('from,to,n\na,b,"say \\"hi\\""\n', {}, "line 2.*escape="),
        ({"id": [1], "x": ["1,5"]}, {"decimal": ","}, "except with types="),
    ],
)
def test_an_error_names_the_way_out(g, file, text, options, message):
    with pytest.raises(LoadError, match=message):
        g.load(file(text), **options)


def test_a_key_with_two_types_gets_a_note(g, file):
    g.load(file("id,code\na,12\nb,x9\n"))
    options = hinted(g.load(file("id,code\nc,12\n")), "types")
    assert not g.load(file("id,code\nc,12\n"), **options).notes
    assert values(g, "code") == ["12", "x9", "12"]


def test_a_period_is_questioned(g, file):
    assert hinted(g.load(file("id,name,from,to\n1,Ada,1837,1901\n")), "id") == {"id": "id"}
    assert not g.load(file("id,name,from,to\n1,E6,17,42\n")).notes


def test_a_last_row_of_totals(g, file):
    assert "'Total'" in str(g.load(file("id,n\na,1\nb,2\nTotal,3\n")))
    assert g.V().id_().to_list() == ["a", "b"]
    path = file("id,n\nShell,1\nEni,2\nTotal,9\n")
    with traverse.open() as other:
        options = hinted(other.load(path), "missing")
        assert other.vertex("Total")["n"] == 9
    assert g.load(path, **options).vertices == 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("userId,movieId,rating,at\n1,1,4.5,9\n", ("user:1", "rating", "movie:1", 4.5, 9)),
        ("Ratings\n\nUSER_ID;ITEM_ID\n1;1\n", ("user:1", "edge", "item:1")),
        (
            "user_id:token\titem_id:token\trating:float\n1\t1\t3\n",
            ("user:1", "rating", "item:1", 3.0),
        ),
        ("head_id:token\trelation_id:token\ttail_id:token\na\tr\tb\n", ("a", "r", "b")),
        ("Person.id|Person.id|since\n1|2|9\n", ("Person:1", "knows", "Person:2", 9)),
        ("User-ID;ISBN;Book-Rating\n1;034545104X;0\n", ("user:1", "rating", "isbn:034545104X", 0)),
        (
            "review_id,user_id,business_id,stars\nr,u,b,5\n",
            ("user:u", "stars", "business:b", 5, "r"),
        ),
        ("movie,user\nUp,ann\n", ("user:ann", "edge", "movie:Up")),
        ("paper_id,author_id\n1,1\n", ("paper:1", "edge", "author:1")),
        ("paper_id,reference_id\n1,2\n", ("paper:1", "edge", "paper:2")),
        ("author_id,coauthor_id\n1,2\n", ("author:1", "edge", "author:2")),
        ("numeric_id_1,numeric_id_2\n1,2\n", (1, "edge", 2)),
        ("destination,origin\nBGO,OSL\n", ("OSL", "edge", "BGO")),
        ("user_id,item_id,label\n1,1,0\n", ("user:1", "edge", "item:1", 0)),
        ("follower_id,followee_id\n1,2\n", (1, "edge", 2)),
        ("truster_id,trustee_id\n1,2\n", (1, "edge", 2)),
        ("subject,predicate,object\na,is,b\n", ("a", "is", "b")),
        ("userId,movieId,rating\n1,1,PG\n", ("user:1", "edge", "movie:1", "PG")),
    ],
)
def test_a_header_that_names_its_ids_needs_no_options(g, file, text, expected):
    report = g.load(file(text, "person_knows_person.csv"))
    assert triples(g) == [expected] and "each row is an edge" in str(report)


@pytest.mark.parametrize("order", [1, -1])
def test_files_with_named_ids_join_in_either_order(g, file, order):
    for text in [
        "userId,movieId,rating\n1,1,5\n1,2,4\n",
        "movieId,title,studio_id\n1,Tides,7\n2,Moss,7\n",
        "movieId,imdbId,tmdbId\n1,0114709,862\n2,0113497,8844\n",
    ][::order]:
        g.load(file(text))
    assert g.vertex_labels == {"user": 1, "movie": 2}
    assert g.V("user:1").out().values("title").to_list() == ["Tides", "Moss"]


def test_named_ids_join_the_plain_ids_that_the_graph_has(g, file):
    g.load(file("id|name\n1|Ann\n2|Bo\n"))
    g.load(file("Person.id|Person.id\n1|2\n"))
    g.load(file("Person.id|Place.id\n1|1\n"))
    assert triples(g) == [(1, "edge", 2), (1, "edge", "Place:1")]
    g.load(file("userId,movieId\n7,8\n"))
    assert "prefix_ids=True" in str(g.load(file("id,age\n7,30\n")))


def test_neptunes_colons_and_sets(g, file):
    g.load(file("~id,dc\\:date,a\\:b:Int,tag:String(set)\n1,x,2,red\n1,x,2,blue\n1,x,2,red\n"))
    assert g.vertex(1).properties == {"dc:date": "x", "a:b": 2, "tag": ["red", "blue"]}
    assert g.V().values("tag").to_list() == ["red", "blue"]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("from,to,weight\n1,2,x\n2,3,y\n", "a.csv"),
        ("from,to,weight\n1,2\n,3,1\n2,3,y\n", "a.csv"),
        ('[{"x": 1}, {"x": 2}]', "a.json"),
        ("not a triple\n", "a.nt"),
    ],
)
def test_skipping_is_no_way_out_when_no_row_is_good(g, file, text, name):
    for skips in (False, True):
        with pytest.raises(LoadError) as caught:
            g.load(file(text, name), skip_bad_rows=skips)
        assert "skip_bad_rows" not in str(caught.value)
    assert contents(g) == ({}, {})


def run(capsys, *arguments):
    with pytest.raises(SystemExit, match="0"):
        cli.main(list(map(str, arguments)))
    return capsys.readouterr()


def test_the_command_needs_no_options_before_recommending(file, tmp_path, capsys):
    ratings = file("userId,movieId,rating\n1,1,5\n2,1,4\n2,2,3\n", "ratings.csv")
    movies = file("movieId,title\n1,Tides\n2,Moss\n", "movies.csv")
    run(capsys, "load", db := tmp_path / "db", ratings, movies)
    assert "Moss" in run(capsys, "recommend", db, "user:1", "--format", "table").out


def test_a_dry_run_shows_the_reading_and_changes_nothing(file, tmp_path, capsys):
    path, db = file("userId,movieId,rating,day\n1,1,5,25/11/1985\n"), tmp_path / "db"
    out = run(capsys, "load", db, path, "--dry-run").out
    assert "column 'rating': weight" in out and "--types day=date" in out
    assert "edge 'user:1' -rating-> 'movie:1' {'weight': 5, 'day': '1985-11-25'}" in out
    assert not db.exists()
    run(capsys, "load", db, path)
    out = run(capsys, "load", db, path, "--dry-run", "--types", "day=date").out
    assert "--on-conflict 'update'" in out and "datetime.date(1985, 11, 25)" in out
    with traverse.open(db) as g:
        assert triples(g) == [("user:1", "rating", "movie:1", 5, "1985-11-25")]


def test_the_command_spells_hints_as_its_own_options(file, tmp_path, capsys):
    path = file("userId,movieId,x\n1,1,1\n1,2,NA\n1,3,\\N\n")
    shown = run(capsys, "load", tmp_path / "db", path, "--source", "userId", "--target", "movieId")
    assert "--missing NA --missing '\\N'" in shown.out
    assert shown.err.startswith("warning: ") and "--prefix-ids" in shown.err


def test_json_records_with_two_kinds_of_id(g, file):
    path = file(
        '[{"userId": 1, "movieId": 1, "rating": 4.5}, {"userId": 2, "movieId": 1}]', "a.json"
    )
    g.load(path)
    assert triples(g) == [("user:1", "rating", "movie:1", 4.5), ("user:2", "rating", "movie:1")]
    with pytest.warns(LoadWarning, match="prefix_ids"):
        g.load(path, source="userId", target="movieId")


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("SKU001,Hammer\nSKU002,Nail\n", ["id", "name"]),
        ("a1,Boise ID\na2,Reno NV\n", ["id", "name"]),
        ("SKU1\nSKU2\n", None),
        ("user_1 item_1\nuser_2 item_2\n", None),
        ("ID001 ID002\nID003 ID004\n", None),
        ("a -> b\nb -> c\n", ["source", "arrow", "target"]),
        ("source,target\n1,2\nsum,3\n", None),
        ("from,to,weight\nShell,BP,1\nBP,Eni,1\nTotal,BP,2\n", None),
    ],
)
def test_a_row_is_not_taken_for_a_header_or_a_total(g, file, text, columns):
    rows = text.count("\n") - text.startswith(("source", "from"))
    assert g.load(file(text, "a.txt"), columns=columns).rows == rows


def test_names_stay_names_in_a_newer_file(g, file):
    g.load(file("Id,Label\n1,Ann\n2,Bob\n3,Ann\n4,Cato\n5,Dan\n"))
    g.load(file("id,label\n1,Ann\n2,Ann\n"), on_conflict="update")
    assert (values(g, "name")[:2], list(g.vertex_labels)) == (["Ann", "Ann"], ["vertex"])
    g.load(file("id,Label,name\n6,Person,Ann\n7,Movie,Up\n8,City,Oslo\n"))
    assert g.vertex(7).label == "Movie"


def test_ratings_find_the_vertices_of_plain_tables(g, file):
    g.load(file("id,name\n1,Ann\n10,Up\n"))
    assert "without a prefix" in str(g.load(file("personId,bookId\n1,1\n")))
    g.load(file("userId,movieId,rating\n1,10,5\n"))
    assert g.V().has_label("user").out("rating").values("name").to_list() == ["Up"]
