"""First lines that are easy to take for a row when they are none, or the other way round."""

import ast
import re

import pytest

import traverse
from tests.io.loaded import load, vertices
from traverse import LoadError

ENDS = {"columns": ["source", "target"]}
BANNER = "MatrixMarket matrix coordinate"


def pairs(g):
    return [(e.tail.id, e.head.id, *e.properties.values()) for e in g.E()]


def first_hint(message):
    return ast.literal_eval(re.search(r"columns=(\[.*?\])", str(message))[1])


@pytest.mark.parametrize("options", [{}, ENDS, {"source": "Herb", "target": "Moth"}])
@pytest.mark.parametrize("marker", ["#", "# ", "%"])
def test_a_commented_header_is_no_edge(file, marker, options):
    g, report = load(file(f"{marker}Herb\tMoth\nH01\tM07\nH02\tM07\n", "a.tsv"), **options)
    assert pairs(g) == [("H01", "M07"), ("H02", "M07")]
    assert "['Herb', 'Moth']" in str(report)


def test_header_true_means_the_commented_header(file):
    g, _ = load(file("#a,b,km\n1,2,30\n2,3,40\n"), header=True, **ENDS)
    assert [e.properties for e in g.E()] == [{"km": 30}, {"km": 40}]


def test_a_commented_header_can_describe_vertices(file):
    g, _ = load(file("#moth_id\tcommon_name\tspan\nM1\tGhost\t44\nM2\tTiger\t60\n", "a.txt"))
    assert vertices(g)["moth:M1"] == ("moth", {"common_name": "Ghost", "span": 44})


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("#tea\tann\nu1\tann\nu2\tbo\n", {}, [("#tea", "ann"), ("u1", "ann"), ("u2", "bo")]),
        ("#tea\t5\nu1\t6\nu2\t7\n", {}, [("#tea", 5), ("u1", 6), ("u2", 7)]),
        ("# user_id\titem_id\n1\t7\n2\t7\n", {}, [(1, 7), (2, 7)]),
        ("#made,today\nu1,v1\n1,2\n2,3\n", {"header": True, **ENDS}, [(1, 2), (2, 3)]),
    ],
)
def test_other_marked_lines_are_no_header(file, text, options, expected):
    assert pairs(load(file(text), **options)[0]) == expected


@pytest.mark.parametrize("options", [{}, ENDS])
@pytest.mark.parametrize(
    "text",
    [
        "1,55501X,4\n2,555020,5\n3,555031,3\n",
        "1,2,4,NA\n2,3,5,10\n3,4,3,11\n",
        "a,b,4,-\nb,c,5,10\nc,d,3,11\n",
    ],
)
def test_a_gap_or_a_code_does_not_make_the_first_row_a_header(file, text, options):
    assert load(file(text), **options)[1].edges == 3


def test_the_numbers_that_pandas_gives_columns_are_a_header(file):
    path = file(",0,1\n0,5,6\n1,6,7\n2,7,8\n")
    with pytest.raises(LoadError, match="source= and target="):
        load(path)
    assert pairs(load(path, source="0", target="1")[0]) == [(5, 6, 0), (6, 7, 1), (7, 8, 2)]


@pytest.mark.parametrize("delimiter", " \t,")
def test_the_row_numbers_of_r_have_no_name(file, delimiter):
    text = '"from" "to"\n"1" 5 6\n"3" 6 7\n'.replace(" ", delimiter)
    g, report = load(file(text, "a.txt"))
    assert pairs(g) == [(5, 6, 1), (6, 7, 3)]
    assert "row number" in str(report)


@pytest.mark.parametrize("text", ["from,to\na,b,\nb,c,\n", "from,to,\na,b\nb,c\n"])
def test_a_delimiter_may_end_only_the_rows_or_only_the_header(file, text):
    assert pairs(load(file(text))[0]) == [("a", "b"), ("b", "c")]


def test_a_value_beyond_the_header_is_still_refused(file):
    with pytest.raises(LoadError, match="found 3 fields"):
        load(file("from,to\n1,2,5\n2,3,6\n3,4,\n"))


@pytest.mark.parametrize(
    "top",
    [
        f"%{BANNER} real general\n3 3 2",
        f"%%{BANNER.lower()} real general\n% made today\n3 3 2",
        f"%%{BANNER} real general\n% 3 3 2",
        f"%%{BANNER} real general\n% 3 3 2\n3 3 2",
        f"%%{BANNER} real general\n% 10 20 30\n3 3 2",
        f"%{BANNER} real general",
    ],
)
def test_the_sizes_of_a_matrix_are_no_edge(file, top):
    assert pairs(load(file(f"{top}\n2 1 5\n3 1 6\n", "a.mtx"))[0]) == [(2, 1, 5), (3, 1, 6)]


def test_the_columns_of_a_matrix_can_be_named(file):
    path = file(f"%%{BANNER} real general\n3 3 1\n2 1 5\n", "a.mtx")
    g, _ = load(path, columns=["target", "source", "km"])
    assert [(e.tail.id, e.properties) for e in g.E()] == [(1, {"km": 5})]
    with pytest.raises(LoadError, match="4 names"):
        load(path, columns=["source", "target", "a", "b"])


def test_snap_says_that_a_graph_is_undirected(file):
    assert "both()" in str(load(file("# Undirected graph: a.txt\n1\t2\n"))[1])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1::Salt Harbour::Drama\n2::Comet::Drama\n", ["id", "name"]),
        ("1|31|F|baker\n2|47|M|pilot\n", ["id"]),
        ("a\tis\tb\nb\tis\tc\nc\tis\ta\n", ["source", "label", "target"]),
        ("a\tb\tis\nb\tc\tis\nc\ta\tis\n", ["source", "target"]),
        ("Q,7,AA,BB\nQ,7,BB,CC\nQ,7,CC,AA\n", ["column 1", "column 2", "source", "target"]),
    ],
)
def test_the_likeliest_columns_are_suggested_first(file, text, expected):
    with pytest.raises(LoadError) as error:
        load(path := file(text, "a.dat"))
    assert first_hint(error.value) == expected
    assert load(path, columns=expected)[1].rows == text.count("\n")


@pytest.mark.parametrize("name", [":ID{label:Film}", "code:ID{id-type:string, label: 'Film'}"])
def test_neo4js_id_column_can_give_the_label(file, name):
    g, _ = load(file(f"{name};title\nf1;Comet\n"))
    assert g.vertex("f1").label == "Film"


def test_two_roles_of_one_kind_find_the_vertices_with_a_prefix(file):
    g = traverse.open()
    g.load(file("stop_id,stop_name\n1,Quay\n2,Mill\n", "stops.txt"))
    assert g.load(file("from_stop_id,to_stop_id\n1,2\n", "transfers.txt")).vertices == 0
    assert pairs(g) == [("stop:1", "stop:2")]


def test_a_file_named_after_one_of_its_ids_may_hold_vertices(file):
    path = file("route_id,service_id,trip_id\nr,s,t1\nr,s,t2\n", "trips.txt")
    assert "id='trip_id', label='trip' and prefix_ids=True" in str(load(path)[1])
    g, _ = load(path, id="trip_id", label="trip", prefix_ids=True)
    assert list(vertices(g)) == ["trip:t1", "trip:t2"]


def test_a_newer_bipartite_file_keeps_the_sides_of_the_older(file):
    g, _ = load(file("% bip\n1 1\n1 2\n", "out.a"))
    g.load(file("% bip\n1 2\n3 4\n", "out.b"), on_conflict="update")
    assert pairs(g) == [("left:1", "right:1"), ("left:1", "right:2"), ("left:3", "right:4")]


def test_a_newer_vertex_table_may_repeat_an_id(file):
    g, _ = load(file("movieId,title,studioId\n1,Comet,5\n2,Tides,5\n"))
    g.load(file("movieId,title,studioId\n1,Comet,5\n1,Comet II,6\n"), on_conflict="update")
    assert (pairs(g), g.vertex("movie:1").properties) == ([], {"title": "Comet II", "studioId": 6})


def test_a_newer_edge_table_stays_one(file):
    g, _ = load(path := file("tripId,time,stopId\n1,early,5\n1,late,6\n"))
    g.load(path, on_conflict="update")
    assert [properties for _, properties in vertices(g).values()] == [{}, {}, {}]
