"""What `Graph.load` is told, and what it reports."""

from dataclasses import dataclass
from typing import NamedTuple


class LoadOptions(NamedTuple):
    source: str | None = None
    target: str | None = None
    weight: str | None = None
    id: str | None = None
    label: str | None = None
    source_label: str | None = None
    target_label: str | None = None
    prefix_ids: bool = False
    delimiter: str | None = None
    encoding: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class LoadReport:
    """What a load did."""

    rows: int
    """The rows read."""
    vertices: int
    """The vertices that are new."""
    edges: int
    """The edges added."""
    notes: tuple[str, ...] = ()
    """What the load assumed about the file."""
