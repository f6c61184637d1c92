"""What one search asks of an index."""

from typing import Any, NamedTuple

from traverse._util.arrays import Array
from traverse.engine.context import ExecutionScope


class SearchRequest(NamedTuple):
    """An index answers with at least the best `k` vertices and all that tie with them."""

    name: str
    query: Any
    """A string, or a one-dimensional array of finite floats."""
    among: Array | None
    """The vertices to rank, each once, or `None` for all that the index covers."""
    k: int | None
    all_words: bool
    prefix: bool
    scope: ExecutionScope
