"""Recognising the reasons that `why` gives, for the tables that show them."""

from typing import Any

from traverse.elements import Vertex


def is_reason(value: Any) -> bool:
    """A reason is a vertex, or `None` for the rest, with its share of a score."""
    match value:
        case (Vertex() | None, float()):
            return True
    return False
