"""Setting the properties of a table's rows, where several rows may be one element."""

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, distinct, slices
from traverse._util.progress import Progress
from traverse.datatypes.elements import ABSENT, EDGE, WEIGHT
from traverse.datatypes.multi_values import pack_values, unpack_values
from traverse.functions.comparing import identity
from traverse.io.equality import is_same
from traverse.io.ingest import columns
from traverse.io.ingest.properties import PropertyLoad, keep_last, take_cells
from traverse.io.read.table import BadRows, ColumnValues, SourceTable
from traverse.store import EncodedValue, Values, decode_value, encode_value


class TableProperties:
    """`numbers` has the element of each row. A row with `ABSENT` sets nothing."""

    def __init__(
        self,
        table: SourceTable,
        kind: int,
        numbers: Array,
        properties: PropertyLoad,
        shown: Progress,
    ) -> None:
        self._table, self._kind, self._numbers = table, kind, numbers
        self._properties, self._shown = properties, shown
        used = numbers[numbers != ABSENT] if (numbers == ABSENT).any() else numbers
        self._uses_all_rows = len(used) == len(numbers)
        self._is_ascending = (used[1:] > used[:-1]).all()
        self.has_repeats = not self._is_ascending and len(distinct(used)) < len(used)

    def set(self, key: str, column: ColumnValues, repeats: str) -> None:
        """Set a column's values. An empty cell leaves what the element has.

        `repeats` says what several values for one element do: "last", "collect" or "refuse".
        """
        count = len(self._numbers)
        # Where each part of a column would touch most pages, write it all at once.
        is_scattered = self._kind == EDGE and (key == WEIGHT or not self._is_ascending)
        for part in slices(count, count if self.has_repeats or is_scattered else sizes.WRITE_ROWS):
            rows, cells = columns.encode_values(column[part], key)
            rows += part.start
            if not self._uses_all_rows:
                used = (self._numbers[rows] != ABSENT).nonzero()[0]
                rows, cells = rows[used], take_cells(cells, used)
            numbers = self._numbers[rows]
            if self.has_repeats and repeats == "last":
                numbers, cells = keep_last(numbers, cells)
            elif self.has_repeats:
                listed = cells.tolist() if isinstance(cells, np.ndarray) else list(cells)
                if repeats == "refuse":
                    self._refuse_clashes(key, rows, listed)
                numbers, cells = (_collect if repeats == "collect" else keep_last)(numbers, listed)
            self._properties.set(self._kind, key, numbers, cells)
            self._shown.advance(part.stop - part.start)

    def _refuse_clashes(self, key: str, rows: Array, cells: list[EncodedValue]) -> None:
        """Rows may repeat an id, but keeping one of two different values would lose the other."""
        first: dict[int, tuple[int, EncodedValue]] = {}
        clashes: dict[int, int] = {}
        for number, row, cell in zip(
            self._numbers[rows].tolist(), rows.tolist(), cells, strict=True
        ):
            earlier_row, earlier = first.setdefault(number, (row, cell))
            if earlier is not cell and not is_same(decode_value(earlier), decode_value(cell)):
                clashes[row] = earlier_row
        if clashes:
            raise BadRows(
                self._table,
                np.array(list(clashes)),
                lambda row: (
                    f"this repeats the id of {self._table.place(clashes[row])} with another value "
                    f"for {key!r}, and a vertex holds one. Remove a row, or load the file as edges "
                    "with source= and target="
                ),
            )


def _collect(numbers: Array, cells: Values) -> tuple[Array, Values]:
    """Give each element all its different values."""
    held: dict[int, dict[object, object]] = {}
    for number, cell in zip(numbers.tolist(), cells, strict=True):
        values = unpack_values(decode_value(cell))
        held.setdefault(number, {}).update((identity(each), each) for each in values)
    packed = [encode_value(pack_values(list(each.values()))) for each in held.values()]
    return np.array(list(held), np.int64), packed
