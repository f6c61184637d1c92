"""Loading LDBC's files into both engines, and running a query on each."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import ladybug
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

import traverse
from benchmarks.snb.parameters import Parameters
from benchmarks.snb.queries import RunCypher

LABELS = {
    n.lower(): n
    for n in ["Person", "Forum", "Post", "Comment", "Place", "Organisation", "Tag", "TagClass"]
}
# Ladybug is faster with posts and comments in one table, and one pair of ends for each relation.
NODE_TABLE = {"Post": "Message", "Comment": "Message"}
REL_TABLE = {
    ("Person", "isLocatedIn"): "livesIn",
    ("Message", "isLocatedIn"): "sentFrom",
    ("Organisation", "isLocatedIn"): "basedIn",
    ("Forum", "hasTag"): "forumTag",
}


def read(data: Path, name: str) -> Any:
    """One file as a table. The ends of an edge get the names `tail` and `head`."""
    table = pyarrow.csv.read_csv(
        next(data.rglob(f"{name}_0_0.csv")),
        parse_options=pyarrow.csv.ParseOptions(delimiter="|", quote_char=False),
        convert_options=pyarrow.csv.ConvertOptions(strings_can_be_null=True, null_values=[""]),
    )
    return table.rename_columns(["tail", "head", *table.column_names[2:]]) if "_" in name else table


def edge_files(data: Path) -> Iterator[tuple[str, str, str, str]]:
    for name in sorted(path.name.removesuffix("_0_0.csv") for path in data.rglob("*_*_*_0_0.csv")):
        tail, label, head = name.split("_")
        yield name, LABELS[tail], label, LABELS[head]


def load_traverse(data: Path, path: Path) -> None:
    with traverse.open(path) as g:
        for name, label in LABELS.items():
            table = read(data, name)
            # Ids become text such as "Person:7", so `nr` keeps the number that breaks ties.
            g.load(table.append_column("nr", table["id"]), label=label, prefix_ids=True)
        for name, tail, label, head in edge_files(data):
            ends: Parameters = {
                "source": "tail",
                "target": "head",
                "source_label": tail,
                "target_label": head,
            }
            g.load(read(data, name), label=label, prefix_ids=True, strict=True, **ends)
        g.create_index("name")


def load_ladybug(data: Path, path: Path) -> None:
    path.mkdir()
    with open_ladybug(path) as connection:

        def copy(kind: str, name: str, first: str, parts: list[Any], skip: int) -> None:
            table = pa.concat_tables(parts, promote_options="permissive")
            types = {"int64": "INT64", "string": "STRING", "bool": "BOOLEAN"}
            columns = [
                f"{field.name} {types[str(field.type)]}" for field in list(table.schema)[skip:]
            ]
            connection.execute(f"CREATE {kind} TABLE {name}({', '.join([first, *columns])})")
            file = path / "rows.parquet"
            pyarrow.parquet.write_table(table, file)
            connection.execute(f"COPY {name} FROM '{file.as_posix()}'")
            file.unlink()

        nodes: dict[str, list[Any]] = {}
        relations: dict[tuple[str, str, str], list[str]] = {}
        for name, label in LABELS.items():
            table = read(data, name)
            if label in NODE_TABLE:
                table = table.append_column("isPost", pa.repeat(label == "Post", len(table)))
            nodes.setdefault(NODE_TABLE.get(label, label), []).append(table)
        for name in list(nodes):
            copy("NODE", name, "id INT64 PRIMARY KEY", nodes.pop(name), 1)
        for name, tail, label, head in edge_files(data):
            tail, head = NODE_TABLE.get(tail, tail), NODE_TABLE.get(head, head)
            relations.setdefault((REL_TABLE.get((tail, label), label), tail, head), []).append(name)
        for (label, tail, head), names in relations.items():
            copy("REL", label, f"FROM {tail} TO {head}", [read(data, name) for name in names], 2)
        connection.execute("CHECKPOINT")


@contextmanager
def open_ladybug(path: Path) -> Iterator[Any]:
    database = ladybug.Database(str(path / "db"), buffer_pool_size=1536 << 20, max_num_threads=1)
    connection = ladybug.Connection(database, num_threads=1)
    try:
        yield connection
    finally:
        connection.close()
        database.close()


def plain(value: Any) -> Any:
    """A value in a form that both engines share. Lists inside a row count as unordered."""
    if isinstance(value, dict):
        return tuple(plain(item) for item in value.values())
    if isinstance(value, list):
        return tuple(sorted((plain(item) for item in value), key=repr)) or None
    return value


def prepared(connection: Any) -> RunCypher:
    """Return a function that runs Cypher text, and prepares each statement only once."""

    @cache
    def prepare(text: str) -> tuple[Any, set[str]]:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            return connection.prepare(text), set(re.findall(r"\$(\w+)", text))

    def execute(text: str, parameters: Parameters) -> list[Any]:
        statement, names = prepare(text)
        return list(connection.execute(statement, {x: parameters[x] for x in names}).get_all())

    return execute
