"""Published graphs, as tables of `source` and `target`."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.generate import SEED, Dataset


def wikispeedia(folder: Path) -> pa.Table:
    lines = (folder / "links.tsv").read_text().splitlines()
    return _table([tuple(line.split("\t")) for line in lines if line and line[0] != "#"])


def moby(file: Path) -> pa.Table:
    """Each line of the thesaurus is a root word and its synonyms."""
    lines = [line.split(",") for line in file.read_text(encoding="utf-8").splitlines()]
    return _table([(root, word) for root, *words in lines for word in words if word])


def ratings(folder: Path) -> pa.Table:
    """MovieLens, with its people numbered after its films."""
    table = pyarrow.csv.read_csv(folder / "ratings.csv")
    films = table["movieId"].to_numpy()
    return pa.table({"source": table["userId"].to_numpy() + films.max(), "target": films})


def _table(pairs: list[tuple[str, ...]]) -> pa.Table:
    return pa.table(dict(zip(("source", "target"), zip(*pairs, strict=True), strict=True)))


def dataset(folder: Path, edges: pa.Table) -> Dataset:
    """Give a graph the generated one's form. Ages and weights are invented, from a seed."""
    ends = pa.chunked_array([*edges["source"].chunks, *edges["target"].chunks]).combine_chunks()
    coded, random = ends.dictionary_encode(), np.random.default_rng(SEED)
    tails, heads = np.unique(coded.indices.to_numpy().reshape(2, -1), axis=1).astype(np.int64)
    data, names = (
        Dataset(folder, len(coded.dictionary), len(tails)),
        coded.dictionary.cast(pa.string()),
    )
    folder.mkdir(parents=True, exist_ok=True)
    ages = random.integers(18, 90, len(names))
    pq.write_table(
        pa.table({"id": np.arange(len(names)), "name": names, "age": ages}), data.vertices
    )
    pq.write_table(
        pa.table({"source": tails, "target": heads, "weight": random.random(len(tails))}),
        data.edges,
    )
    return data
