"""traverse: an embedded property-graph database, queried with a Gremlin-style pipeline.

The names below are the public interface. Every submodule is private.
"""

from traverse.dsl.traversal import Traversal, __
from traverse.elements import Edge, Path, Vertex
from traverse.engine.profiling import Profile
from traverse.errors import (
    AlreadyExists,
    InvalidType,
    InvalidValue,
    LimitExceeded,
    LoadError,
    NoResult,
    NotFound,
    StorageError,
    StoreClosed,
    StoreCorrupt,
    StoreLocked,
    TransactionError,
    TraverseError,
    UnsupportedStep,
)
from traverse.graph import Graph, Snapshot, open
from traverse.io.options import LoadReport
from traverse.predicates import P
from traverse.tokens import Order, T

__version__ = "0.1.0"

__all__ = [
    "AlreadyExists",
    "Edge",
    "Graph",
    "InvalidType",
    "InvalidValue",
    "LimitExceeded",
    "LoadError",
    "LoadReport",
    "NoResult",
    "NotFound",
    "Order",
    "P",
    "Path",
    "Profile",
    "Snapshot",
    "StorageError",
    "StoreClosed",
    "StoreCorrupt",
    "StoreLocked",
    "T",
    "TransactionError",
    "Traversal",
    "TraverseError",
    "UnsupportedStep",
    "Vertex",
    "__",
    "open",
]
