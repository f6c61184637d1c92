"""A float array is a value, and in a query it behaves as the list of its numbers."""

import json

import numpy as np
import pyarrow as pa
import pytest
from gremlin_python.driver.driver_remote_connection import DriverRemoteConnection
from gremlin_python.process.anonymous_traversal import traversal

import traverse
from traverse import Cardinality, Column, GType, Operator, P, Scope, T, __
from traverse._util.float_arrays import arrays_to_lists
from traverse.cli import main
from traverse.dsl.traversal import Traversal
from traverse.dsl.vocabulary import public_names
from traverse.gremlin import Connection
from traverse.io.equality import is_same

ARRAYS = [
    np.float16([1.5, np.nan]),
    np.arange(200, dtype=np.float32)[::-2] / 3,
    np.array([0.1, -0.0, np.inf], ">f8"),
    np.empty(0, np.float32),
]
LISTS = [[0.5] * 20, [0.1] * 20, [-0.0, np.nan, 1e300] * 9, [1.0] * 20 + [1]]


@pytest.mark.parametrize("value", [*ARRAYS, *LISTS, {"in": [ARRAYS[0], (LISTS[0],)]}])
def test_a_value_comes_back_as_it_went_in(g, value):
    g.add_edge(g.add_vertex("a", v=value), "to", "a", weight=value)
    for found in (g.vertex("a")["v"], g.V().values("v").next(), g.E().values("weight").next()):
        assert type(found) is type(value) and is_same(found, value)
        if isinstance(found, np.ndarray):
            found[:] = 7
    assert is_same(g.vertex("a").properties["v"], value)


@pytest.mark.in_process
@pytest.mark.parametrize(
    "array", [np.ones((2, 2)), np.arange(3), np.array(1.0), np.ma.ones(2), np.ones(2, complex)]
)
def test_other_arrays_are_refused(g, array):
    with pytest.raises(traverse.InvalidType, match="one dimension"):
        g.add_vertex("a", v=array)


def twin(form):
    g = traverse.open()
    g.create_index("indexed")
    for name, numbers in (("a", [1.0, 2.0]), ("b", [1.0, 2.0]), ("c", [3.0, 0.5, 1.0]), ("d", [])):
        v = form(numbers)
        g.add_vertex(name, v=v, indexed=v, nested=[v, {"k": v}])
        g.add_edge(name, "to", "a", v=v, weight=v)
        g.V(name).property(Cardinality.list_, "many", v).property(
            Cardinality.list_, "many", 1
        ).iterate()
    return g


def outcome(run):
    try:
        return repr(arrays_to_lists(run()))
    except traverse.TraverseError as error:
        return type(error)


STARTS = [
    *(lambda g, key=key: g.V().values(key) for key in ("v", "nested", "many")),
    lambda g: g.V().element_map("v"),
    lambda g: g.V().values("v").path(),
    lambda g: g.E().properties("v"),
]
LEFT_OUT = {
    "sample",
    "coin",
    "profile",
    "explain",
    "draw",
    "export",
    "subgraph",
    "io",
    "drop",
    "repeat",
    "add_v",
    "merge_v",
    "constant",
    "inject",
}
"""These are random, timed, destructive or endless, or would make a value of a predicate."""


@pytest.mark.parametrize("start", STARTS)
def test_every_step_treats_an_array_as_a_list(start):
    def run(g, form, name, arguments):
        try:
            result = getattr(start(g), name)(*arguments(form([1.0, 2.0])))
        except TypeError:  # the step takes other arguments
            return None
        return result.as_string().to_list() if isinstance(result, Traversal) else None

    shapes = [
        *(lambda _, x=x: x for x in ((), (Scope.local,), (Scope.local, 1), (__.unfold(),), ("x",))),
        lambda v: (v,),
        lambda v: (P.eq(v),),
        lambda v: (P.within(v, 1),),
        lambda v: (P.gt(v[0]),),
    ]
    names = sorted(set(public_names(Traversal)) - LEFT_OUT)
    with twin(list) as lists, twin(np.float32) as arrays:
        differing = [
            (name, at)
            for name in names
            for at, shape in enumerate(shapes)
            if not name.startswith("to_")
            and outcome(lambda n=name, s=shape: run(arrays, np.float32, n, s))
            != outcome(lambda n=name, s=shape: run(lists, list, n, s))
        ]
    assert not differing


@pytest.mark.parametrize(
    "query",
    [
        lambda g, v: g.V().has("v", v).id_(),
        lambda g, v: g.V().has("indexed", v).id_(),
        lambda g, v: g.V().has("indexed", P.gt(v)).id_(),
        lambda g, v: g.V().has("many", v).has("v", P.type_of(GType.LIST)).id_(),
        lambda g, v: g.V().has("nested", [v, {"k": v}]).id_(),
        lambda g, v: g.V().out_e().has("v", P.neq(v)).out_v().id_(),
        lambda g, v: g.V().group().by("v").by(T.id).select(Column.keys),
        lambda g, v: g.V().group_count().by("nested").select(Column.values),
        lambda g, v: g.V().group("x").by(T.label).by("v").cap("x"),
        lambda g, v: g.V().order().by("v").dedup().by("v").id_(),
        lambda g, v: g.V().as_("x").out().where(P.eq("x")).by("v").id_(),
        lambda g, v: g.V().as_("x").out().path().by("v").simple_path(),
        lambda g, v: g.V().out().simple_path().by("v").count(),
        lambda g, v: g.V().out().tree().by("v"),
        lambda g, v: g.V().values("v").aggregate("x").where(P.within("x")),
        lambda g, v: g.V().choose(__.values("v")).option(v, __.id_()),
        lambda g, v: g.V().values("v").fold(v, Operator.add_all),
        lambda g, v: g.V().values("v").fold(v, Operator.max_),
        lambda g, v: g.with_sack(v).V().sack(Operator.add_all).by("v").out().barrier().sack(),
        lambda g, v: g.with_side_effect("x", v).inject(1.0, 5.0).where(P.within("x")),
        lambda g, v: g.V().project("p").by("v").dedup().format_("%{p}"),
        lambda g, v: g.V().constant(v).inject(v).dedup(),
        lambda g, v: g.merge_v({"v": v}).id_(),
        lambda g, v: g.inject({"w": v}, {"w": v}).merge_v().dedup().values("w"),
        lambda g, v: g.merge_e({"v": v}).count(),
        lambda g, v: g.V("a").property(Cardinality.set_, "many", v).values("many"),
        lambda g, v: g.V("a").properties("many").has_value(v).side_effect(__.drop()).count(),
        lambda g, v: g.V().property("copy", __.values("v")).values("copy"),
    ],
)
def test_queries_treat_an_array_as_a_list(query):
    with twin(list) as lists, twin(np.float32) as arrays:
        expected = query(lists, [1.0, 2.0]).to_list()
        found = query(arrays, np.float32([1, 2])).to_list()
        assert expected and arrays_to_lists(found) == expected


def test_results_that_hold_arrays_compare():
    with twin(np.float32) as g:
        for query in (g.V().properties("v"), g.E().properties("v"), g.V().values("nested").path()):
            assert query.to_list() == query.to_list() != query.to_list()[::-1]
        assert len(g.V().values("v").to_set()) == 3


@pytest.mark.parametrize("suffix", ["parquet", "csv", "graphml", "graphson"])
def test_exports_load_back(tmp_path, suffix):
    held = {f"k{at}": value for at, value in enumerate([*ARRAYS, *LISTS, [ARRAYS[1]]])}
    with traverse.open() as g, traverse.open() as loaded:
        g.add_vertex("a", mixed=ARRAYS[0], **held)
        g.add_vertex("b", mixed=ARRAYS[1])
        g.add_edge("a", "to", "b", k0=ARRAYS[1], weight=ARRAYS[1])
        g.export(path := tmp_path / f"dump.{suffix}")
        loaded.load(path)
        expected, found = ([x.properties for x in (*each.V(), *each.E())] for each in (g, loaded))
        assert is_same(found, arrays_to_lists(expected) if suffix == "graphson" else expected)


@pytest.mark.parametrize("kind", [np.float16, np.float32, ">f4"])
def test_the_dump_is_as_small_as_the_numbers(tmp_path, kind):
    matrix = np.random.default_rng(0).normal(size=(300, 256)).astype(kind)
    with traverse.open() as g:
        for row, vector in enumerate(matrix):
            g.add_vertex(row, v=vector)
        g.export(path := tmp_path / "dump.parquet")
        assert path.stat().st_size < 1.1 * matrix.nbytes
        assert g.load(path).replaced == 0
        matrix[0, 100] += 1
        g.update_vertex(0, v=matrix[0])
        assert g.load(path).replaced == 1


def test_list_columns_and_cells_of_arrays_load_as_lists(g):
    pandas = pytest.importorskip("pandas")
    cells = [np.float32([0.1] * 20), None, np.float32([]), np.float32([1, 2])]
    for source in (
        pandas.DataFrame({"id": range(4), "v": cells}),
        pa.table({"id": range(-1, 4), "v": [cells[3], *cells]}).slice(1),
    ):
        g.load(source)
        assert is_same(g.V().values("v").to_list(), [x.tolist() for x in cells if x is not None])
    g.load(pa.table({"id": [0], "v": [[1.0, None]]}))
    assert g.vertex(0)["v"] == [1.0, None]


def test_tables_hold_the_numbers(g):
    pytest.importorskip("pandas")
    g.add_vertex("a", v=np.float32([1, 2]), mixed=np.array([1, 2], ">f4"))
    g.add_vertex("b", mixed=np.float16([3]))
    table = g.V().to_arrow()
    assert table["v"].type == pa.list_(pa.float32()) and table["v"].to_pylist() == [[1, 2], None]
    assert table["mixed"].to_pylist() == [[1, 2], [3]]
    assert is_same(g.V().to_pandas()["v"][0], np.float32([1, 2]))


def test_gremlin_clients_and_the_command_get_lists(tmp_path, capsys):
    numbers = np.arange(1200, dtype=np.float32)
    with traverse.open(tmp_path / "db") as g, g.serve(port=0) as server:
        g.add_vertex("a", v=numbers)
        for connection in (Connection(g), DriverRemoteConnection(server.url)):
            remote = traversal().with_(connection)
            found = [remote.V().values("v").next(), remote.V().next().properties[0].value]
            connection.close()
            assert found == [numbers.tolist()] * 2
    for form, start in (
        ("jsonl", "[0.0, 1.0"),
        ("csv", json.dumps(numbers.tolist())),
        ("table", "[0.0, 1.0"),
    ):
        with pytest.raises(SystemExit, match="0"):
            main(["query", str(tmp_path / "db"), "g.V().values('v')", "--format", form])
        assert start in capsys.readouterr().out
