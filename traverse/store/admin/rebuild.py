"""Making every derived record again, from the edge records and the property pages."""

from collections import Counter

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, slices
from traverse.datatypes.elements import EDGE, EDGE_ROW, IN, NO_EDGE, OUT, VERTEX
from traverse.datatypes.ids import canonical_id
from traverse.store.cache.adjacency_tables import chunk_family, family
from traverse.store.cache.id_table import IDS
from traverse.store.format import keys
from traverse.store.format.catalog import ID_KEY
from traverse.store.indexes.registry import INDEX_TYPES
from traverse.store.transactions import edge_writes
from traverse.store.transactions.writer import Writer


def rebuild(writer: Writer) -> None:
    view, catalog, buffer = writer.stored(), writer.catalog, writer.buffer
    buffer.mark_dirty(
        IDS, [canonical_id(x) for kind in (VERTEX, EDGE) for x in keys.all_ids(view.reader, kind)]
    )
    for prefix in keys.derived_prefixes():
        writer.erase(prefix)
    vertices = np.arange(catalog.next_number[VERTEX])
    vertices = vertices[view.exist(VERTEX, vertices)] if len(vertices) else vertices
    labels = view.vertex_labels(vertices) if len(vertices) else NO_ROWS
    edges = np.concatenate([np.empty(0, EDGE_ROW), *view.all_edges()])
    edges = edges[edges["form"] != NO_EDGE]  # a scan trusts the counts, which may be wrong
    for kind, numbers, codes in ((VERTEX, vertices, labels), (EDGE, edges["edge"], edges["label"])):
        catalog.label_counts[kind] = dict(Counter(codes.tolist()))
        for part in slices(len(numbers), sizes.WRITE_ROWS):
            ids, present, _ = view.column(kind, ID_KEY, some := numbers[part].copy())
            writer.record_ids(kind, ids.tolist(), some if present is None else some[present])
    for direction in (OUT, IN):
        pages = range((catalog.next_number[VERTEX] >> sizes.ADJACENCY_PAGE_BITS) + 1)
        buffer.mark_dirty(family(direction), list(pages))
        buffer.mark_dirty(chunk_family(direction), list(range(catalog.next_number[VERTEX])))
        if len(edges):
            edge_writes.append(buffer, direction, edges, edges["edge"], lambda rows: None)
    writer.maintainers = []  # their deferred work would trust the old records
    for index_type in INDEX_TYPES:
        writer.maintainer(index_type).rebuild()
