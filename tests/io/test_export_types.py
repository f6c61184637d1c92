"""Other tools see exported numbers as numbers and dates as dates, and `load` loses nothing."""

import json
import math
from datetime import UTC, datetime, time, timedelta, timezone
from decimal import Decimal
from uuid import UUID
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import traverse
from tests.support import contents
from traverse import LoadError, cli

OSLO, EAST = ZoneInfo("Europe/Oslo"), timezone(timedelta(hours=2))
NOON, MIDNIGHT = datetime(2020, 1, 2, 12), datetime(2020, 1, 2)
REPEATED = datetime(2020, 10, 25, 2, 30, tzinfo=OSLO)
DOUBLE, INSTANT = pa.float64(), pa.timestamp("us", "UTC")
CASES = [
    ([5, 100.5, -3, 1.0, -0.0], DOUBLE, [5, 100.5, -3, 1, 0]),
    ([2**53 + 1, 0.5, Decimal("0.10"), Decimal("0.1")], DOUBLE, [2**53, 0.5, 0.1, 0.1]),
    ([-(10**400), 10**40, math.inf], DOUBLE, [-math.inf, 1e40, math.inf]),
    ([1, math.nan, Decimal("NaN"), Decimal("sNaN"), Decimal("-Infinity")], DOUBLE, None),
    ([2**70, -1], pa.decimal128(38, 0), [2**70, -1]),
    (
        [Decimal("1.50"), Decimal("-2.5"), 3, Decimal("-0E+50")],
        pa.decimal128(38, 2),
        [1.5, -2.5, 3, 0],
    ),
    ([NOON.date()], pa.date32(), [NOON.date()]),
    ([NOON.date(), NOON, NOON.replace(fold=1)], pa.timestamp("us"), [MIDNIGHT, NOON, NOON]),
    (
        [NOON.date(), NOON, NOON.replace(tzinfo=UTC), NOON.replace(hour=14, tzinfo=EAST)],
        INSTANT,
        [each.replace(tzinfo=UTC) for each in (MIDNIGHT, NOON, NOON, NOON)],
    ),
    (
        [REPEATED, REPEATED.replace(fold=1)],
        INSTANT,
        [datetime(2020, 10, 25, hour, 30, tzinfo=UTC) for hour in (0, 1)],
    ),
    ([datetime.min.replace(tzinfo=EAST), datetime.max], INSTANT, None),
    ([time(3), time(1, tzinfo=EAST)], pa.time64("us"), [time(3), time(23)]),
    ([timedelta(-1, 2, 3)], pa.duration("us"), [timedelta(-1, 2, 3)]),
    ([timedelta.max, timedelta.min, timedelta(microseconds=1)], pa.duration("ms"), None),
    ([UUID(int=5), "x"], pa.string(), [str(UUID(int=5)), "x"]),
]


def loaded(*sources):
    with traverse.open() as twin:
        for source in sources:
            twin.load(source)
        return repr(contents(twin))


@pytest.mark.parametrize(("values", "kind", "shown"), CASES)
def test_a_column_has_its_natural_type_and_loads_back(g, tmp_path, values, kind, shown):
    for number, value in enumerate(values):
        g.add_edge(g.add_vertex(number, weight=value), "loop", number, weight=value)
    g.add_vertex("bare")
    for suffix in ("csv", "parquet"):
        whole, *halves = (tmp_path / f"{name}.{suffix}" for name in ("all", "vertices", "edges"))
        g.export(whole)
        assert loaded(whole) == repr(contents(g))
        if kind != pa.date32() and (suffix == "parquet" or pa.types.is_floating(kind)):
            for half in halves:
                g.export(half, only=half.stem)
            assert loaded(*halves) == repr(contents(g))
    column = pq.read_table(whole)["weight"].drop_null()
    assert column.type == kind and (shown is None or column.to_pylist() == shown * 2)
    assert (pl.read_parquet(whole)["weight"].dtype == pl.String) == (kind == pa.string())
    if shown and len(set(map(type, values))) > 1:
        assert g.V().values("weight").to_arrow()["value"].equals(column[: len(values)])


def test_pandas_sums_weights_from_two_files(g, file, tmp_path):
    g.load(file("source,target,weight\na,b,5\na,c,-2\n"))
    g.load(file("source,target,weight\nb,c,100.5\n"))
    g.export(tmp_path / "out.parquet")
    g.export(tmp_path / "out.csv")
    frame = pd.read_parquet(tmp_path / "out.parquet")
    assert frame["weight"].sum() == 103.5
    assert pd.read_csv(tmp_path / "out.csv")["weight:Double"].sum() == 103.5
    with traverse.open() as twin:
        twin.load(frame)
        assert repr(twin.E().values("weight").to_list()) == "[5, -2, 100.5]"


def test_csv_has_dates_in_iso_8601(g, tmp_path):
    g.add_vertex(1, day=NOON.date(), at=NOON.replace(tzinfo=UTC))
    g.export(path := tmp_path / "out.csv", only="vertices")
    assert path.read_text().replace('"', "").split() == [
        "~id,~label,day:Date,at:Date",
        "1,vertex,2020-01-02,2020-01-02T12:00:00.000000Z",
    ]


def test_a_key_may_have_one_type_on_vertices_and_another_on_edges(g, tmp_path):
    g.add_vertex(1, weight="heavy", since=2019, **{"~odd": NOON})
    g.add_edge(1, "e", 1, weight=2, since="ever", **{"~odd": 1})
    g.add_edge(1, "e", 1, weight=0.5)
    g.export(path := tmp_path / "out.parquet")
    frame = pd.read_parquet(path)
    assert (frame["weight"].sum(), frame["since"].sum()) == (2.5, 2019)
    assert (frame["~vertex.weight"][0], frame["~edge.since"][1]) == ("heavy", "ever")
    assert loaded(path) == repr(contents(g))


def test_a_changed_value_wins_over_its_companion(g, tmp_path):
    for number, value in enumerate([5, 2**70 + 1, 0.5]):
        g.add_vertex(number, n=value)
    g.export(path := tmp_path / "out.parquet")
    with traverse.open() as twin:
        twin.load(pd.read_parquet(path).assign(n=[2.5, 7.0, None]))
        assert twin.V().values("n").to_list() == [2.5, 7]


@pytest.mark.parametrize("only", [None, "vertices"])
def test_an_export_says_which_readers_understand_it(g, tmp_path, only):
    for version, value in ((1, 1), (2, 0.5)):
        g.add_vertex(version, n=value)
        g.export(path := tmp_path / "out.parquet", only=only)
        table = pq.read_table(path)
        assert json.loads(table.schema.metadata[b"traverse"])["version"] == version
    assert "~kind" in table.column_names
    pq.write_table(table.replace_schema_metadata({"traverse": '{"version": 3}'}), path)
    with pytest.raises(LoadError, match="newer version"):
        g.load(path)


def test_graphml_has_big_integers_as_numbers(g, tmp_path):
    g.add_vertex("a", n=2**70 + 1)
    g.export(path := tmp_path / "out.graphml")
    assert nx.read_graphml(path).nodes["a"]["n"] == 2.0**70
    assert loaded(path) == repr(contents(g))


def test_pandas_gets_numbers_and_times_but_no_rounded_integers(g):
    g.add_vertex(1, n=Decimal("0.5"), big=2**53 + 1, at=NOON.date())
    g.add_vertex(2, n=1.5, big=0.5, at=NOON.replace(tzinfo=EAST))
    frame = g.V().to_pandas()
    assert (frame["n"].sum(), frame["big"].tolist()) == (2, [2**53 + 1, 0.5])
    assert frame["at"].dt.hour.tolist() == [0, 10]


def test_the_command_prints_decimals_as_numbers(tmp_path, capsys):
    with traverse.open(tmp_path / "db") as g:
        g.add_vertex(1, n=Decimal("0.10000000000000000001"), all=[Decimal(2), "é"])
    with pytest.raises(SystemExit, match="0"):
        cli.main(["query", str(tmp_path / "db"), "g.V()", "-f", "jsonl"])
    assert capsys.readouterr().out.endswith('"n": 0.10000000000000000001, "all": [2, "é"]}\n')


def test_graphml_declares_each_key_once(g, tmp_path):
    g.add_vertex("a", n=1, odd=1, flag=True, when=NOON)
    g.add_vertex("b", n=1.5, odd="one", flag=0, when="noon")
    g.add_vertex("c", n=2**70, odd=[1])
    g.add_vertex("d", n=float("-inf"), odd="\a")
    g.add_edge("a", "to", "b", n=1)
    g.export(path := tmp_path / "out.graphml")
    keys = ElementTree.parse(path).findall("{*}key")[:-2]
    assert sorted((key.get("for"), key.get("attr.name"), key.get("attr.type")) for key in keys) == [
        ("edge", "n", "long"),
        ("node", "flag", "string"),
        ("node", "n", "double"),
        ("node", "odd", "string"),
        ("node", "when", "string"),
    ]
    assert [n for _, n in nx.read_graphml(path).nodes(data="n")] == [1, 1.5, 2**70, float("-inf")]
    assert loaded(path) == repr(contents(g))
