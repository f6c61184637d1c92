"""Inverting documents into a list of postings for each word."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, run_starts, slices, slices_by_total, stable_order
from traverse.store.indexes.text.definition import TextDefinition
from traverse.store.indexes.text.words import document_words
from traverse.store.stored_view import StoredView

EVERY_DOCUMENT = ""
"""Each document has this word once, so that its postings list the documents and their lengths."""
_CHARACTERS_AT_ONCE = 1 << 23

Texts = list[list[str | None]]
"""For each key, the text of each vertex."""


class Inverted(NamedTuple):
    """The postings of `words[i]` are `postings[bounds[i] : bounds[i + 1]]`, in order of vertex."""

    words: list[str]
    bounds: list[int]
    postings: Array

    @property
    def documents(self) -> Array:
        return self.postings[: self.bounds[1]] if self.words else self.postings


def invert(definition: TextDefinition, vertices: Array, texts: Texts) -> Inverted:
    """Return the postings of ascending vertices."""
    codes: defaultdict[str, int] = defaultdict(count().__next__)
    rows = np.flatnonzero(np.any([[text is not None for text in each] for each in texts], 0))
    if not len(rows):
        return Inverted([], [0], np.empty(0, definition.posting_type))
    cells, weights = [codes[EVERY_DOCUMENT] * len(vertices) + rows], [np.ones(len(rows))]
    lengths = np.zeros(len(vertices), np.int64)
    for weight, own in zip(definition.keys.values(), texts, strict=True):
        documents = [document_words(text, definition.language) if text else () for text in own]
        counts = np.fromiter(map(len, documents), np.int64, len(documents))
        words = map(codes.__getitem__, chain.from_iterable(documents))
        numbers = np.fromiter(words, np.int64, counts.sum())
        cells.append(numbers * len(vertices) + np.arange(len(vertices)).repeat(counts))
        weights.append(np.full(len(numbers), weight))
        lengths += counts
    order = stable_order(cell := np.concatenate(cells))
    starts = run_starts(cell := cell.take(order))
    numbers, rows = np.divmod(cell.take(starts), len(vertices))
    postings = np.empty(len(starts), definition.posting_type)
    postings["vertex"], postings["length"] = vertices.take(rows), lengths.take(rows)
    postings["count"] = np.add.reduceat(np.concatenate(weights).take(order), starts)
    return Inverted(list(codes), numbers.searchsorted(np.arange(len(codes) + 1)).tolist(), postings)


def read_in_parts(
    definition: TextDefinition, vertices: Array, *views: StoredView
) -> Iterator[tuple[Array, list[Texts]]]:
    """Yield some of the vertices with their texts in each view, a bounded amount at a time."""
    for part in slices(len(vertices), sizes.WRITE_ROWS // 4 + 1):
        read = [definition.read_texts(view, vertices[part]) for view in views]
        columns = (map(len, (text or "" for text in each)) for texts in read for each in texts)
        lengths = sum(np.fromiter(each, np.int64) for each in columns)
        for piece in slices_by_total(np.asarray(lengths), _CHARACTERS_AT_ONCE):
            yield vertices[part][piece], [[each[piece] for each in texts] for texts in read]
