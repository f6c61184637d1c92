"""Edges held in arrays, with the names of all vertices, as something that can be loaded."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from traverse._util.arrays import Array
from traverse.errors import LoadError
from traverse.io.options import LoadNotes, LoadOptions
from traverse.io.read.document import Document, ParsedElement
from traverse.io.read.table import Arrow, SourceTable

FOR_EDGE_ARRAYS = frozenset({"source_label", "target_label", "prefix_ids"})


class EdgeArrays(NamedTuple):
    sources: Sequence[str]
    """The ids that `tails` index. Each becomes a vertex, with edges or without."""
    targets: Sequence[str]
    """The ids that `heads` index."""
    tails: Array
    heads: Array
    weights: Array | None
    source_places: Sequence[str]
    """Where each of `sources` is in its file."""


class _EdgeTable(SourceTable):
    def __init__(self, edges: EdgeArrays, name: str, load_notes: LoadNotes) -> None:
        columns = {
            "source": pa.array(edges.sources, pa.string()).take(edges.tails),
            "target": pa.array(edges.targets, pa.string()).take(edges.heads),
        }
        if edges.weights is not None:
            columns["weight"] = pa.array(edges.weights)
        super().__init__(name, list(columns), len(edges.tails), load_notes)
        self._edges, self._columns = edges, pa.table(columns)

    def cells(self, name: str) -> Arrow:
        return self._select_rows(self._columns[name])

    identifiers = numbers = values = cells

    def _position_name(self, position: int) -> str:
        return self._edges.source_places[int(self._edges.tails[position])]


def to_loadable(
    edges: EdgeArrays, name: str, options: LoadOptions, load_notes: LoadNotes
) -> SourceTable | Document:
    """Return a table of edges or, if that would lose vertices that have no edge, a document."""
    sides = (edges.sources, edges.tails), (edges.targets, edges.heads)
    linked = [{ids[at] for at in np.unique(used).tolist()} for ids, used in sides]
    if not any(getattr(options, option) for option in FOR_EDGE_ARRAYS):
        linked = [linked[0] | linked[1]] * 2
    if linked[0].issuperset(edges.sources) and linked[1].issuperset(edges.targets):
        return _EdgeTable(edges, name, load_notes)

    document, named = Document(load_notes), []
    document.has_types = False
    for ids, label in (edges.sources, options.source_label), (edges.targets, options.target_label):
        if options.prefix_ids and not label:
            raise LoadError("prefix_ids needs source_label= and target_label=")
        named.append([f"{label}:{each}" for each in ids] if options.prefix_ids else ids)
        document.vertices += [ParsedElement(name, each, label, {}) for each in named[-1]]
    weights = [None] * len(edges.tails) if edges.weights is None else edges.weights.tolist()
    places = [f"{name}, {each}" for each in edges.source_places]
    document.edges = [
        ParsedElement(places[tail], None, None, {"weight": x}, (named[0][tail], named[1][head]))
        for tail, head, x in zip(edges.tails.tolist(), edges.heads.tolist(), weights, strict=True)
    ]
    document.counted = len(document.edges) or len(edges.sources)
    return document
