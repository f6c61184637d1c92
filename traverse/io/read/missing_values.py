"""Cells such as NULL and NA, which stand for no value once `missing=` names them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traverse._util.arrays import Array, object_array

AMONG_TEXT = ("NULL", "null", "\\N", "#N/A", "N/A", "<NA>", "(null)")
"""Markers that are hardly ever real text. "NA" is also the code of Namibia."""
AMONG_NUMBERS = (
    *AMONG_TEXT,
    *("NA", "na", "n/a", "N.A.", "n.a.", "NaN", "nan", "NaT", "None", "none", "Null", "nil"),
    *("-", "--", "\N{EN DASH}", "\N{EM DASH}", "?", ".", "..", "unknown", "Unknown", "missing"),
)


def mark_missing(column: Any, markers: Sequence[str]) -> Array:
    """Say which cells are one of the markers. The marker "" stands for an empty cell."""
    if isinstance(column, np.ndarray):
        texts = ("" if each is None else str(each).strip() for each in column)
        return np.fromiter(map(set(markers).__contains__, texts), bool, len(column))
    if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
        return np.zeros(len(column), bool)
    texts = pc.utf8_trim_whitespace(column.cast(pa.large_string())).fill_null("")
    found: Array = pc.is_in(texts, pa.array(markers, pa.large_string())).to_numpy()
    return found


def without_missing(column: Any, markers: Sequence[str] | None) -> Any:
    """Return a column in which the markers are gaps."""
    if not (markers and (is_missing := mark_missing(column, markers)).any()):
        return column
    if isinstance(column, np.ndarray):
        return object_array([None if gap else x for x, gap in zip(column, is_missing, strict=True)])
    return pc.if_else(is_missing, None, column)


def find_markers(column: Any, markers: Sequence[str]) -> Array:
    """Return the rows of a text column that hold one of the markers."""
    is_marker = pc.is_in(column, pa.array(markers, column.type))
    return is_marker.to_numpy().nonzero()[0] if pc.any(is_marker).as_py() else np.empty(0, int)


def suggest_missing(cells: Any, already: Sequence[str] | None) -> str:
    """Return the option that makes gaps of these cells, or "" if they are not usual markers."""
    found = pc.unique(pc.utf8_trim_whitespace(cells)).slice(0, len(AMONG_NUMBERS) + 1).to_pylist()
    if not set(found) <= set(AMONG_NUMBERS):
        return ""
    return f"missing={[*(already or ()), *found]}"
