"""What is exported loads back, and what is converted or shown is what the graph holds."""

import csv
import gzip
import itertools
import math
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

import cbor2
import networkx as nx
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import traverse
from tests.support import contents, tiny_sizes
from traverse import InvalidType, InvalidValue, StorageError
from traverse.activation import FireOnce
from traverse.store.format.value_codec import encode_value, to_cbor_items

pytestmark = pytest.mark.filterwarnings("ignore:id= in add_edge")  # a drawn key may be "id"

awkward = st.sampled_from(
    [
        "",
        " ",
        "007",
        "1e5",
        "NA",
        "#x",
        "=1",
        "'",
        '"',
        "a\nb",
        "\r",
        "é",
        "a:int",
        "~id",
        "label",
        "<&>",
        " x ",
        "%41",
    ]
)
texts = awkward | st.text(st.characters(exclude_categories=["Cs"]), max_size=4)
names = texts.filter(lambda text: text and text[0] != "\0")
simple = st.one_of(
    st.booleans(), st.integers(), st.floats(), texts, st.binary(max_size=3), st.dates(), st.uuids(),
    st.datetimes(), st.times(), st.timedeltas(), st.decimals(),
)  # fmt: skip
common = st.recursive(
    simple,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(texts, inner, max_size=2),
    max_leaves=3,
)
anything = (
    common
    | st.tuples(simple)
    | st.sets(texts, max_size=1)
    | st.datetimes(timezones=st.timezones())
    | st.dictionaries(st.frozensets(st.integers(), max_size=1), simple, max_size=1)
)


def fill(g, data, values, names):
    held = st.dictionaries(st.sampled_from(["a", "weight"]) | names, values, max_size=3)
    for each in data.draw(st.lists(st.integers(-2, 5) | names, max_size=5, unique_by=str)):
        g.add_vertex(each, data.draw(names), **data.draw(held))
    vertices = g.V().to_list()
    for _ in range(data.draw(st.integers(0, 5)) if vertices else 0):
        tail, head = (data.draw(st.sampled_from(vertices)) for _ in "th")
        edge = g.add_edge(tail, data.draw(names), head, **data.draw(held))
        if data.draw(st.integers(0, 3)) == 0:
            g.remove_edge(edge)


def exactly(g):
    """As stored, so that 1 is not 1.0, and NaN is itself."""
    return [
        {
            key: (*own, {k: cbor2.dumps(to_cbor_items([encode_value(v)])) for k, v in held.items()})
            for key, (*own, held) in part.items()
        }
        for part in contents(g)
    ]


def unfolded(value):
    return not re.search("fold=1", repr(value))


@pytest.mark.parametrize("suffix", ["parquet", "csv", "graphml", "graphson"])
@given(data=st.data())
@settings(max_examples=60)
def test_an_export_loads_back(suffix, data):
    with (
        tiny_sizes(),
        TemporaryDirectory() as folder,
        traverse.open() as g,
        traverse.open() as twin,
    ):
        fit_for_xml = names.filter(
            lambda text: not re.search("[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]", text)
        )
        values = common.filter(unfolded) if suffix == "graphson" else anything
        fill(g, data, values, fit_for_xml if suffix == "graphml" else names)
        g.export(path := Path(folder) / f"graph.{suffix}")
        twin.load(path)
        assert exactly(twin) == exactly(g)


def test_parquet_restores_history_indexes_and_quadtrees(club, tmp_path):
    club.create_index("age")
    club.create_quadtree("shelf", x="pages", y="pages")
    club.present(["ann", "ann", 2], at=[3, 1, 2])
    club.export(tmp_path / "dump.parquet")
    assert pq.read_table(tmp_path / "dump.parquet").num_rows == 6 + 7
    with traverse.open() as twin:
        assert twin.load(tmp_path / "dump.parquet").vertices == 6
        assert (twin.indexes, twin.presentations("ann")) == (["age"], [3, 1])
        assert twin.quadtree("shelf").within((0, 0), (99, 99)).id_().to_list() == [2]
        twin.check()
        assert (
            twin.load(tmp_path / "dump.parquet").edges
            == 7
            == twin.E().has_label("likes").count().next() - 1
        )
    club.export(tmp_path / "cells.parquet", quadtree_cells=True)
    assert pq.read_table(tmp_path / "cells.parquet").num_rows == 6 + 7 + 1 + 2


def test_networkx_reads_the_graphml(club, tmp_path):
    club.update_vertex("di", name='<b>&"\r', age="unknown", tags=["a"])
    club.export(tmp_path / "club.graphml")
    read = nx.read_graphml(tmp_path / "club.graphml")
    assert read.nodes["di"] == {
        "labelV": "person",
        "name": '<b>&"\r',
        "age": "unknown",
        "tags": '["a"]',
    }
    assert read.number_of_edges() == 7 and read.edges["ann", "bob"]["weight"] == 0.5


def test_a_spreadsheet_runs_nothing_in_an_exported_csv(g, tmp_path):
    g.add_vertex("=id", "@label", **{"+key": "-1+2", "n": -1, "mixed": "=x"})
    g.add_vertex(2, mixed=-3)
    g.export(tmp_path / "out.csv.gz", only="vertices")
    rows = list(
        csv.reader(gzip.decompress((tmp_path / "out.csv.gz").read_bytes()).decode().splitlines())
    )
    assert [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))] == ["-1"]


def test_a_failed_export_leaves_the_old_file(g, tmp_path):
    g.add_vertex("bell\a")
    (path := tmp_path / "out" / "a.graphml").parent.mkdir()
    path.write_text("old")
    with pytest.raises(InvalidValue, match="XML cannot hold"):
        g.export(path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]
    with pytest.raises(StorageError, match="cannot write"):
        g.export(tmp_path / "missing" / "a.csv")
    with pytest.raises(InvalidValue, match=r"\.parquet"):
        g.export(tmp_path / "a.doc")


def test_results_as_tables(club):
    liked = club.V("ann", "bob").out("likes")
    assert liked.top().to_arrow().to_pylist()[0] == {
        "id": 1,
        "label": "book",
        "title": "Tides",
        "pages": 320,
        "score": 2.0,
    }
    people = club.V().has_label("person").to_pandas()
    assert str(people["age"].dtype) == "Int64" and people["age"].isna().tolist() == [0, 0, 0, 1]
    assert liked.barrier().values("pages").to_pandas()["value"].tolist() == [320, 320, 96]
    assert liked.group_count().to_arrow().to_pydict() == {"key": [1, 2], "value": [2, 1]}
    assert liked.project("book", "fans").by().by(traverse.__.in_().count()).limit(
        1
    ).to_arrow().to_pydict() == {"book": [1], "fans": [3]}
    assert club.V("ann").out("likes").path().to_pandas()["value"].tolist() == [["ann", 1]]
    assert club.V("ann", 1).id_().to_arrow()["value"].to_pylist() == ["ann", "1"]
    assert club.V([]).to_pandas().empty
    assert list(club.to_pandas())[:5] == ["id", "label", "source", "target", "weight"]


def test_results_as_networks(club):
    club.create_quadtree("shelf", x="pages", y="pages")
    with traverse.open() as twin:
        twin.load(club.to_networkx())
        assert (twin.vertex_labels, twin.edge_labels) == (club.vertex_labels, club.edge_labels)
        assert twin.vertex("ann").properties == club.vertex("ann").properties
    assert list(club.V("ann", "cy", "di").to_networkx().edges) == [
        ("ann", "cy", 1),
        ("cy", "di", 2),
    ]
    matrix, ids = club.V("bob").e_out().to_scipy()
    assert (ids, matrix.toarray()[0].tolist()) == (["bob", 1, 2], [0, 2, 5])
    with pytest.raises(InvalidType, match="needs vertices"):
        club.V().count().to_networkx()


def test_a_notebook_shows_text_as_text_and_runs_no_write(club):
    club.add_vertex("<script>", "<i>")
    for shown in (club._repr_html_(), club.V()._repr_html_()):
        assert "&lt;i&gt;" in shown and ElementTree.fromstring(shown).find(".//i") is None
    assert "first 10" in club.V().repeat(traverse.__.both()).emit()._repr_html_()
    write = club.V().drop()
    assert write._repr_html_() is None and club.V().count().next() == 7
    write.iterate()


def test_a_picture_names_its_vertices(club, tmp_path):
    club.update_vertex("bob", name="$B<b>$")
    spread = club.V("ann").spread(FireOnce())
    spread.draw(tmp_path / "a.svg").save(tmp_path / "a.png")
    names = {text.strip() for text in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()}
    assert {"Ann", "$B<b>$", "Tides", "score"} <= names
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "no results" in club.V([]).draw()._repr_svg_()
    assert "the 1 best of 6" in spread.draw(most=1)._repr_svg_()
    assert ">2 of 6 vertices" in club.V().draw(most=2)._repr_svg_()


def dots_of(picture):
    """Return the place and the colour of each vertex, in order."""
    dots = picture.figure.axes[0].collections[0]
    return dots.get_offsets()[::-1].tolist(), dots.get_facecolors()[::-1].round(2).tolist()


def test_a_large_score_does_not_take_the_whole_colour_scale(club):
    _, colours = dots_of(club.seeds({"ann": 1000, "bob": 3, "cy": 2, "di": 1}).draw())
    assert min(math.dist(*pair) for pair in itertools.combinations(colours, 2)) > 0.3


def test_a_picture_colours_and_places_by_properties(club):
    for name, lon, lat in (("ann", 179, 0), ("bob", -179, 0), ("cy", 179, 1)):
        club.update_vertex(name, lon=lon, lat=lat)
    picture = club.V().draw(color="age", longitude="lon", latitude="lat")
    (ann, bob, cy), colours = dots_of(picture)
    assert ann[0] == cy[0] < bob[0] and ann[1] == bob[1] < cy[1]
    assert len(set(map(tuple, colours))) == 3 and "3 without coordinates" in picture._repr_svg_()
    _, colours = dots_of(picture := club.V().draw(color="label"))
    assert colours[0] == colours[3] != colours[4] and "book" in picture._repr_svg_()
    with pytest.raises(traverse.NotFound, match="did you mean 'age'"):
        club.V().draw(color="agee")
    with pytest.raises(traverse.InvalidValue, match="together"):
        club.V().draw(longitude="lon")


def test_a_name_hides_no_vertex_in_a_crowded_picture():
    g = traverse.open()
    for at in range(100):  # the first three are far from the crowd
        g.add_vertex(at, lon=at % 10 + 30 * (at < 3) * (at + 1), lat=at // 10, name=f"town {at}")
    (axes,) = g.V().draw(longitude="lon", latitude="lat").figure.axes
    dots = axes.transData.transform(axes.collections[0].get_offsets())
    assert len(axes.texts) > 3
    assert not any(text.get_window_extent().count_contains(dots) for text in axes.texts)
