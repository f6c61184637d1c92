"""Published graphs, as tables of `source` and `target`."""

from pathlib import Path

import pyarrow as pa
import pyarrow.csv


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
