"""What the loader needs of a table, wherever it came from."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from typing import Any, Self, TypeVar

import numpy as np
import pyarrow as pa

from traverse._util.arrays import Array
from traverse.errors import LoadError
from traverse.io.options import LoadNotes, LoadOptions

Result = TypeVar("Result")
Arrow = Any
"""A pyarrow chunked array."""
ColumnValues = Any
"""That, or a NumPy array of objects, for values of no one Arrow type. `None` is a gap."""


class BadRows(Exception):
    """Some rows cannot be loaded. The loader stops, or tries again without them."""

    def __init__(self, table: "SourceTable", rows: Array, reason: Callable[[int], str]) -> None:
        self._table, self._rows, self._reason = table, rows, reason
        self.positions = table.positions(rows)

    def problems(self) -> Iterator[str]:
        for row in self._rows.tolist():
            yield f"{self._table.place(row)}: {self._reason(row)}"


class SourceTable:
    """Named columns. A table made by `only` shows some rows, and still knows where they were."""

    header_hint = ""
    """What to add to a complaint about the columns' names."""

    options = LoadOptions()
    """Says which cells are missing, and which types the columns have."""
    is_bipartite = False
    """Whether the file says that its sources and targets are different kinds of thing."""

    def __init__(self, name: str, names: list[str], rows: int, load_notes: LoadNotes) -> None:
        self.name, self.names, self.rows, self.load_notes = name, names, rows, load_notes
        self.extras: dict[str, Any] = {}
        """What an export says beside its rows."""
        self.lone_vertices: list[tuple[str | None, int]] = []
        """Labels, each with how many vertices it has from id 0 on, with edges or without."""
        self.rows_before = 0
        """How many rows its file has before these."""
        self._kept: Array | None = None

    def identifiers(self, name: str) -> Arrow:
        """Return a column of ids or labels as the source has it, with no type guessed."""
        raise NotImplementedError

    def numbers(self, name: str) -> Arrow:
        """Return a column that must be numeric."""
        raise NotImplementedError

    def values(self, name: str) -> ColumnValues:
        """Return a column of property values."""
        raise NotImplementedError

    def cells(self, name: str) -> ColumnValues:
        """Return a column as it was read, with the markers of missing values still in it."""
        raise NotImplementedError

    def has_exact_column(self, name: str) -> bool:
        """Say whether `values` restores this column of an export from a second one."""
        return False

    def key(self, name: str) -> str:
        """Return the property key of a column."""
        return name

    def place(self, row: int) -> str:
        """Say where a row is, for an error: "ratings.csv, line 7"."""
        return f"{self.name}, {self._position_name(int(self.positions(np.array(row))))}"

    def positions(self, rows: Array) -> Array:
        """Return where these rows are among all that were read."""
        return rows if self._kept is None else self._kept[rows]

    def only(self, rows: Array) -> Self:
        part = copy(self)
        part._kept, part.rows = self.positions(rows), len(rows)
        return part

    def head(self, count: int) -> Self:
        return self.only(np.arange(min(self.rows, count)))

    def without(self, positions: Array) -> Self:
        held = self.positions(np.arange(self.rows))
        return self.only(np.isin(held, positions, invert=True).nonzero()[0])

    def _position_name(self, position: int) -> str:
        return f"row {self.rows_before + position + 1}"

    def _select_rows(self, whole: ColumnValues) -> ColumnValues:
        return whole if self._kept is None else whole.take(self._kept)


def retry_without_bad_rows(table: SourceTable, attempt: Callable[[SourceTable], Result]) -> Result:
    """Try again without bad rows. Each try finds all with one sort of fault, so few are needed."""
    while True:
        try:
            return attempt(table)
        except BadRows as bad:
            for problem in bad.problems():
                table.load_notes.reject(problem)
            table = table.without(bad.positions)


def require_distinct(names: Iterable[str], file: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise LoadError(f"{file}: two columns are called {name!r}; rename one")


def rows_where(mask: Arrow) -> Array:
    """Return the positions at which an Arrow mask is true."""
    flags: Array = mask.fill_null(False).to_numpy(zero_copy_only=False)
    return flags.nonzero()[0]


def to_list(column: ColumnValues) -> list[Any]:
    values: list[Any] = column.tolist() if isinstance(column, np.ndarray) else column.to_pylist()
    return values


def is_text(kind: Any) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))
