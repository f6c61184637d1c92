"""The store's whole interface. Code outside this package imports nothing else from it.

A `Store` gives views and transactions. A `View` finds, scans, expands, reads and counts elements,
and searches an `Index`. A `Transaction` takes single writes, and lends its `Writer` for bulk ones.
"""

from traverse.store.admin.backup import Record, write_copy
from traverse.store.format.value_codec import (
    EncodedValue,
    decode_value,
    encode_float_list,
    encode_value,
)
from traverse.store.indexes.base import Definition, Index
from traverse.store.indexes.property_index import PropertyIndex
from traverse.store.indexes.quadtree.definition import Quadtree
from traverse.store.indexes.quadtree.index import QuadtreeIndex
from traverse.store.indexes.registry import INDEX_TYPES
from traverse.store.indexes.text.definition import TextDefinition
from traverse.store.indexes.text.index import TextIndex
from traverse.store.indexes.vector.definition import VectorDefinition
from traverse.store.indexes.vector.index import VectorIndex
from traverse.store.location import require_outside_stores
from traverse.store.restricted import restrict
from traverse.store.statistics import ANY_LABEL, NO_STATISTICS, KeyStatistics, Statistics
from traverse.store.store import Store
from traverse.store.transactions.property_writes import Values
from traverse.store.transactions.transaction import Transaction
from traverse.store.transactions.writer import Writer
from traverse.store.view import View

__all__ = [
    "ANY_LABEL",
    "INDEX_TYPES",
    "NO_STATISTICS",
    "Definition",
    "EncodedValue",
    "Index",
    "KeyStatistics",
    "PropertyIndex",
    "Quadtree",
    "QuadtreeIndex",
    "Record",
    "Statistics",
    "Store",
    "TextDefinition",
    "TextIndex",
    "Transaction",
    "Values",
    "VectorDefinition",
    "VectorIndex",
    "View",
    "Writer",
    "decode_value",
    "encode_float_list",
    "encode_value",
    "require_outside_stores",
    "restrict",
    "write_copy",
]
