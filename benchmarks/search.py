"""Text search on WordNet's glosses, beside SQLite's FTS5."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa

import traverse
from benchmarks.measure import OURS, Timing, compare, one_pass, ranking, timed
from benchmarks.workspace import MissingData, Workspace

_TOP_TEN = "SELECT rowid, -bm25(glosses) AS score FROM glosses(?) ORDER BY score DESC LIMIT 10"


def read_glosses(folder: Path) -> list[str]:
    files = [folder / f"data.{part}" for part in ("noun", "verb", "adj", "adv")]
    if not all(map(Path.exists, files)):
        raise MissingData("install wordnet-base, or pass --wordnet")
    lines = (line for file in files for line in file.read_text().splitlines())
    return [line.partition("| ")[2].strip() for line in lines if not line.startswith(" ")]


def _draw_queries(glosses: list[str], words: int, least_length: int) -> list[str]:
    """Each query is some different words of one gloss."""
    chance, queries = np.random.default_rng(words), list[str]()
    while len(queries) < 100:
        gloss = glosses[chance.integers(len(glosses))].lower()
        own = sorted({x for x in re.findall("[a-z0-9]+", gloss) if len(x) >= least_length})
        if len(own) >= words:
            queries.append(" ".join(chance.choice(own, words, replace=False)))
    return queries


def _build_fts5(db: sqlite3.Connection, tokenizer: str) -> None:
    """The text is already in a table, as it is already in the graph."""
    options = f"gloss, content='synsets', tokenize='{tokenizer}'"
    with db:
        db.execute("DROP TABLE IF EXISTS glosses")
        db.execute(f"CREATE VIRTUAL TABLE glosses USING fts5({options})")
        db.execute("INSERT INTO glosses(glosses) VALUES ('rebuild')")


def text(space: Workspace) -> Iterator[Timing]:
    glosses = read_glosses(space.wordnet)
    with (
        TemporaryDirectory(dir=space.root) as folder,
        traverse.open(Path(folder, "graph")) as g,
        closing(sqlite3.connect(Path(folder, "sqlite"))) as db,
    ):
        g.load(pa.table({"id": np.arange(len(glosses)), "gloss": glosses}))
        db.execute("CREATE TABLE synsets(gloss)")
        db.executemany("INSERT INTO synsets(rowid, gloss) VALUES (?, ?)", enumerate(glosses))
        db.commit()
        for language, tokenizer in (("english", "porter unicode61"), (None, "unicode61")):
            yield _time_builds(g, db, language, tokenizer, len(glosses))
        with db:
            db.execute("INSERT INTO glosses(glosses) VALUES ('optimize')")
        for name, words, least in (("1 long word", 1, 7), ("3 words", 3, 4), ("8 words", 8, 1)):
            yield from _time_queries(g, db, name, _draw_queries(glosses, words, least))
    yield _time_additions(space, glosses)


def _time_builds(g: Any, db: Any, language: str | None, tokenizer: str, count: int) -> Timing:
    seconds: dict[str, list[float]] = {OURS: [], "FTS5": []}
    for _ in range(3):
        for name in g.text_indexes:
            g.drop_text_index(name)
        seconds[OURS].append(timed(lambda: g.create_text_index("t", "gloss", language=language))[0])
        seconds["FTS5"].append(timed(lambda: _build_fts5(db, tokenizer))[0])
    return Timing(f"Indexing {count:,} glosses, {'with' if language else 'without'} stems", seconds)


def _time_queries(g: Any, db: Any, name: str, queries: list[str]) -> list[Timing]:
    expressions = {each: " OR ".join(f'"{word}"' for word in each.split()) for each in queries}
    engines = {
        OURS: lambda query: g.search("t", query, 10).id_().scored(),
        "FTS5": lambda query: db.execute(_TOP_TEN, [expressions[query]]).fetchall(),
    }
    return compare(f"Top ten for {name}", engines, queries, tidy=ranking)


def _time_additions(space: Workspace, glosses: list[str]) -> Timing:
    """Commits do not wait for the disk here, since that wait would hide the index's own cost."""
    seconds, new = {}, list(enumerate(glosses[::400], len(glosses)))
    for size in (len(glosses) // 10, len(glosses)):
        with space.scratch(pa.table({"id": range(size), "gloss": glosses[:size]}), sync=False) as g:
            g.create_text_index("t", "gloss")
            seconds[f"to {size:,}"], _ = one_pass(lambda x: g.add_vertex(x[0], gloss=x[1]), new)
    return Timing("Adding one gloss", seconds)
