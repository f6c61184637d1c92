"""traverse: an embedded property-graph database, queried with a Gremlin-style pipeline.

The public interface is the names below, and those of `traverse.activation`, `traverse.recommend`,
`traverse.distributed` and `traverse.gremlin`. Other submodules are private.
"""

import importlib as _importlib
import typing as _typing

from traverse._version import VERSION
from traverse.client.connect import connect
from traverse.dsl.schema import Schema
from traverse.dsl.snapshot import Snapshot
from traverse.dsl.source import Subgraph, TraversalSource
from traverse.dsl.strategies import (
    PartitionStrategy,
    ProductiveByStrategy,
    ReadOnlyStrategy,
    SeedStrategy,
    SubgraphStrategy,
)
from traverse.dsl.traversal import Traversal, __
from traverse.elements import Edge, Path, Property, Vertex
from traverse.engine.profiling import Profile, StepProfile
from traverse.errors import (
    AccessDenied,
    AlreadyExists,
    Failed,
    InvalidType,
    InvalidValue,
    LimitExceeded,
    LoadError,
    LoadWarning,
    MissingExtra,
    MissingFile,
    MissingStore,
    NoResult,
    NotFound,
    OutcomeUnknown,
    QueryError,
    ServerUnavailable,
    StorageError,
    StoreClosed,
    StoreCorrupt,
    StoreLocked,
    TransactionConflict,
    TransactionError,
    TraverseError,
    UnknownNameWarning,
    UnknownStep,
    UnsupportedStep,
)
from traverse.example import example_graph
from traverse.graph import Graph, open
from traverse.io.options import LoadReport
from traverse.io.picture import Picture
from traverse.predicates import P, TextP
from traverse.server import start_server as _start_server
from traverse.server_handle import Server
from traverse.steps.base_traversal import BaseTraversal
from traverse.tokens import (
    DT,
    Barrier,
    Cardinality,
    Column,
    Direction,
    GType,
    Merge,
    Operator,
    Order,
    Pick,
    Pop,
    Scope,
    ShortestPath,
    T,
    WithOptions,
)

if _typing.TYPE_CHECKING:
    from traverse import activation as activation
    from traverse import recommend as recommend
else:  # a type checker would take this to mean that every name exists

    def __getattr__(name: str) -> object:
        """Import the models on first use, since most programs have no need of them."""
        if name in ("activation", "recommend"):
            return _importlib.import_module(f"traverse.{name}")
        raise AttributeError(f"module 'traverse' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), "activation", "recommend"})


Graph._start_server = _start_server
__version__ = VERSION

__all__ = [
    "DT",
    "AccessDenied",
    "AlreadyExists",
    "Barrier",
    "BaseTraversal",
    "Cardinality",
    "Column",
    "Direction",
    "Edge",
    "Failed",
    "GType",
    "Graph",
    "InvalidType",
    "InvalidValue",
    "LimitExceeded",
    "LoadError",
    "LoadReport",
    "LoadWarning",
    "Merge",
    "MissingExtra",
    "MissingFile",
    "MissingStore",
    "NoResult",
    "NotFound",
    "Operator",
    "Order",
    "OutcomeUnknown",
    "P",
    "PartitionStrategy",
    "Path",
    "Pick",
    "Picture",
    "Pop",
    "ProductiveByStrategy",
    "Profile",
    "Property",
    "QueryError",
    "ReadOnlyStrategy",
    "Schema",
    "Scope",
    "SeedStrategy",
    "Server",
    "ServerUnavailable",
    "ShortestPath",
    "Snapshot",
    "StepProfile",
    "StorageError",
    "StoreClosed",
    "StoreCorrupt",
    "StoreLocked",
    "Subgraph",
    "SubgraphStrategy",
    "T",
    "TextP",
    "TransactionConflict",
    "TransactionError",
    "Traversal",
    "TraversalSource",
    "TraverseError",
    "UnknownNameWarning",
    "UnknownStep",
    "UnsupportedStep",
    "Vertex",
    "WithOptions",
    "__",
    "connect",
    "example_graph",
    "open",
]
