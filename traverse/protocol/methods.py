"""Which methods a client may call by name. A new public method is among them by itself."""

from traverse.dsl.source import TraversalSource
from traverse.dsl.traversal import StepMethods, Traversal
from traverse.dsl.vocabulary import public_names
from traverse.graph import Graph

_NEED_CLIENTS_LIBRARIES = frozenset({"to_arrow", "to_pandas", "to_networkx", "draw"})
"""These run in the client, and get their data from the private methods in `TERMINALS`."""
_ACT_ON_CLIENT = frozenset({"load", "export", "backup", "transaction", "serve", "close"})
"""These take a path or manage the graph object, so a server must never run them by name."""

STEPS = public_names(StepMethods)
TERMINALS = (public_names(Traversal) - STEPS - _NEED_CLIENTS_LIBRARIES) | {
    "__iter__",
    "_frames",
    "_to_frame",
    "_to_network",
    "_to_sketch",
    "_why_empty",
}
"""The methods that run a traversal."""
SOURCE_CALLS = (public_names(TraversalSource) - _NEED_CLIENTS_LIBRARIES) | {"_scan_user_elements"}
ELEMENT_READS = frozenset({"_read_label", "_read_properties", "_read_value"})
_GRAPH_READS = {"_count_elements", "_property_keys", "_text_index_keys"}
GRAPH_CALLS = (public_names(Graph) - public_names(TraversalSource) - _ACT_ON_CLIENT) | _GRAPH_READS
"""The methods and properties that a graph has beyond those of any source."""
