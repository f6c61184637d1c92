"""Exact columns, which make an export's numbers and times exact again.

An exact column's cell is null where the main column's value is exact. Otherwise it names the type
to convert that value to or, where no conversion gives the original, holds it as typed JSON.
"""

from collections.abc import Callable
from datetime import UTC, datetime
from decimal import Decimal
from functools import partial
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa

from traverse._util.arrays import Array, object_array
from traverse.datatypes.elements import EXACT_INT_WEIGHT
from traverse.io.convert.common_types import to_common_type
from traverse.io.convert.typed_json import from_json, to_json
from traverse.io.equality import is_same
from traverse.io.read.table import BadRows, ColumnValues, SourceTable, rows_where

_CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    "int": lambda number: int(number) if int(number) == number else number,
    "Decimal": lambda number: Decimal(str(number)),
    "date": datetime.date,
    "datetime": partial(datetime.replace, tzinfo=None),
    "UUID": UUID,
}


def split_exact(values: Array, kind: Any) -> tuple[Any, Any]:
    """Return values as an array of their common type, and its exact column."""
    items = values.tolist()
    main, hints = to_common_type(items, kind), np.full(len(items), None)
    rows = np.arange(len(items))
    if pa.types.is_floating(kind):  # weights are often so, and need no closer look
        types = object_array(list(map(type, items)))
        is_small = np.abs(main.to_numpy()) < EXACT_INT_WEIGHT
        hints[is_int := (types == int) & is_small] = "int"  # noqa: E721
        rows = rows[~is_int & (types != float)]  # noqa: E721
    pairs = zip(rows.tolist(), _python_values(main.take(rows)), strict=True)
    hints[rows] = [_exact_cell(items[row], shown) for row, shown in pairs]
    return main, pa.array(hints, pa.string())


def _exact_cell(value: Any, shown: Any) -> str | None:
    if is_same(value, shown):
        return None
    name = type(value).__name__
    try:
        if name in _CONVERSIONS and is_same(value, _CONVERSIONS[name](shown)):
            return name
    except OverflowError:  # an integer that shows as infinity
        pass
    return to_json(value)


def join_exact(table: SourceTable, name: str, main: ColumnValues, exact: Any) -> Array:
    """Undo `split_exact`. Where someone has changed the main column, its value wins."""
    values = main.copy() if isinstance(main, np.ndarray) else object_array(_python_values(main))
    rows, bad = rows_where(exact.is_valid()), []
    for row, hint in zip(rows.tolist(), exact.drop_null().to_pylist(), strict=True):
        if (shown := values[row]) is None:
            continue
        try:
            if hint in _CONVERSIONS:
                values[row] = _CONVERSIONS[hint](shown)
            elif _shows_as(exact := from_json(hint), shown, getattr(main, "type", None)):
                values[row] = exact
        except (ValueError, TypeError, AttributeError, ArithmeticError):
            bad.append(row)
    if bad:
        raise BadRows(
            table,
            np.array(bad),
            lambda row: f"{values[row]!r:.80} in {name!r} cannot be {exact[row].as_py()!r:.80}",
        )
    return values


def _shows_as(exact: Any, shown: Any, kind: Any) -> bool:
    kind = kind or pa.scalar(shown).type
    (expected,) = _python_values(to_common_type([exact], kind))
    return bool(expected == shown or (expected != expected and shown != shown))


def _python_values(column: Any) -> list[Any]:
    """pyarrow's own choice of class for UTC depends on what is installed."""
    if not pa.types.is_timestamp(column.type):
        return column.to_pylist()  # type: ignore[no-any-return]
    naive: list[Any] = column.cast(pa.timestamp("us")).to_pylist()
    return [x and x.replace(tzinfo=UTC) for x in naive] if column.type.tz else naive
