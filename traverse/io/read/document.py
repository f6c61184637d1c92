"""A graph as a file describes it, element by element."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from traverse.io.options import LoadNotes


class ParsedElement(NamedTuple):
    """One element of a file. An edge has `ends`, and may lack an id."""

    place: str
    id: Any
    label: str | None
    properties: Mapping[str, Any]
    ends: tuple[Any, ...] = ()


class Document:
    """The elements of a file.

    An edge may come before its vertices, or name vertices that the file never describes.
    """

    def __init__(self, load_notes: LoadNotes) -> None:
        self.vertices: list[ParsedElement] = []
        self.edges: list[ParsedElement] = []
        self.load_notes = load_notes
        self.has_types = True
        """Whether the values came with their types, and were not read from text."""
        self.counted: int | None = None
        """How many statements were read, where those are not the elements."""

    @property
    def rows(self) -> int:
        return len(self.vertices) + len(self.edges) if self.counted is None else self.counted
