"""What the loader needs of a table, whatever file it came from."""

from typing import Any, Protocol

Arrow = Any
"""A pyarrow array or chunked array."""


class Table(Protocol):
    names: list[str]
    rows: int
    notes: list[str]
    """What the reader assumed."""

    def identifiers(self, name: str) -> Arrow:
        """Return a column of ids or labels as the file has it, with no type guessed."""

    def numbers(self, name: str) -> Arrow:
        """Return a column that must be numeric."""

    def values(self, name: str) -> Arrow:
        """Return a column of property values."""

    def place(self, row: int) -> str:
        """Say where a row is, for an error: "ratings.csv, line 7"."""
