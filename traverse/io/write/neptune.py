"""Vertices or edges in the CSV format of Amazon Neptune's Gremlin loader, and nothing beyond it.

A column has one of the types Bool, Long, Double, Date and String. A vertex can have a set of such
values, and an edge has only one. Anything else becomes text, with a warning.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traverse._util.arrays import object_array
from traverse._util.user_warnings import warn
from traverse.datatypes.columns import PropertyColumn
from traverse.datatypes.elements import VERTEX
from traverse.datatypes.multi_values import MultiValue
from traverse.errors import InvalidValue
from traverse.io.convert.common_types import MOMENTS, NUMBERS, TypeProfile, to_common_type
from traverse.io.convert.frames import full_column
from traverse.io.convert.tables import insert_nulls
from traverse.io.convert.text import json_text, to_json_value
from traverse.io.write.contents import ExportContents
from traverse.io.write.csv_rows import format_header, format_rows
from traverse.io.write.tables import OWN_COLUMNS

_SETS = frozenset({MultiValue, list, tuple, set, frozenset})
_EXACT_IN_DOUBLE = 2**53
_FORBIDDEN_IN_KEY = re.compile(r"[ ,\r\n]|\\\Z")


class _Column:
    """One key. `add` sees all its values before `format` writes any."""

    def __init__(self, kind: int) -> None:
        self._may_be_set = kind == VERTEX
        self._items = TypeProfile()
        self._collections: set[type] = set()
        self._losses: dict[str, None] = {}

    def add(self, column: PropertyColumn) -> None:
        may_nest = self._may_be_set and column.values.dtype == object and not column.is_text
        if may_nest and (found := _SETS.intersection(map(type, column.values))):
            self._collections |= found
            items = chain.from_iterable(map(_to_items, column.values))
            column = full_column(object_array(list(items)))
        self._items.add(column)

    @property
    def _type(self) -> str:
        types = self._items.types
        if types == {bool}:
            return "Bool"
        if types == {int} and not self._items.has_big_integers:
            return "Long"
        if types and types <= NUMBERS:
            return "Double"
        return "Date" if types and types <= MOMENTS else "String"

    def header(self, key: str) -> str:
        if _FORBIDDEN_IN_KEY.search(key):
            raise InvalidValue(
                f"Neptune cannot load the key {key!r:.80}, because it has a space, a comma, a line "
                "break or a final backslash; rename that property"
            )
        shape = "(set)[]" if MultiValue in self._collections else "[]" if self._collections else ""
        return key.replace(":", r"\:") + f":{self._type}{shape}"

    def format(self, key: str, column: PropertyColumn) -> Any:
        if not self._collections:
            return insert_nulls(self._convert(column.values), column)
        groups = list(map(_to_items, column.values.tolist()))
        converted = self._convert(object_array(list(chain.from_iterable(groups))))
        texts = iter(converted.cast(pa.large_string()).to_pylist())
        cells = [self._join(key, [next(texts) for _ in group]) for group in groups]
        return insert_nulls(pa.array(cells, pa.large_string()), column)

    def _join(self, key: str, texts: list[str]) -> str | None:
        if any(text.endswith("\\") for text in texts[:-1]):
            raise InvalidValue(
                f"Neptune cannot load the values of {key!r:.80}, because one ends in a backslash, "
                "which would escape the semicolon after it"
            )
        if len(set(texts)) < len(texts):
            self._losses["Neptune keeps a repeated value only once"] = None
        if not texts:
            self._losses["an empty collection is left out"] = None
        return ";".join(text.replace(";", r"\;") for text in texts) if texts else None

    def _convert(self, values: Any) -> Any:
        kind = self._type
        if kind == "Double":
            is_typed = values.dtype != object
            return _format_doubles(
                pa.array(values.astype(np.float64))
                if is_typed
                else to_common_type(values.tolist(), pa.float64())
            )
        if kind == "Date" and self._items.exact_type != pa.date32():
            exact = to_common_type(values.tolist(), pa.timestamp("us", "UTC"))
            rounded = pc.floor_temporal(exact, unit="millisecond")
            if not rounded.equals(exact):
                self._losses["times are cut to milliseconds"] = None
            texts = pc.strftime(rounded.cast(pa.timestamp("ms")), "%Y-%m-%dT%H:%M:%SZ")
            return pc.replace_substring(texts, ".000Z", "Z")
        if kind == "String" and self._items.types != {str}:
            items = map(to_json_value, values.tolist())
            values = [x if isinstance(x, str) else json_text(x, ensure_ascii=False) for x in items]
        return pa.array(values, pa.large_string() if kind == "String" else self._items.exact_type)

    def losses(self) -> Iterator[str]:
        items = self._items
        if self._type == "String" and (others := items.types - {str}):
            names = ", ".join(sorted(each.__name__ for each in others))
            yield f"its values of type {names} are written as text"
        if self._type == "Double" and (Decimal in items.types or items.largest > _EXACT_IN_DOUBLE):
            yield "its numbers are rounded to 64-bit floats"
        yield from self._losses


def _to_items(value: Any) -> Any:
    return value if type(value) in _SETS else (value,)


def _format_doubles(floats: Any) -> Any:
    """Neptune takes Java's words for the floats that are not finite."""
    if pc.all(pc.is_finite(floats)).as_py():
        return floats
    texts = pc.replace_substring(floats.cast(pa.string()), "inf", "Infinity")
    return pc.replace_substring_regex(texts, "-?nan", "NaN")


def _format_names(name: str, column: PropertyColumn) -> Any:
    """Format ids or labels, which are all text in Neptune."""
    is_mixed = column.values.dtype == object and not column.is_text
    names = pa.array(list(map(str, column.values)) if is_mixed else column.values)
    if name == "label" and len(bad := names.filter(pc.match_substring(names, ";"))):
        raise InvalidValue(
            f"Neptune would split the label {bad[0].as_py()!r:.80} at its semicolon; rename it"
        )
    return names


def write_neptune(contents: ExportContents, file: Any) -> None:
    (kind,) = contents.kinds
    columns: dict[str, _Column] = defaultdict(lambda: _Column(kind))
    for part in contents.parts():
        for key, column in part.properties.items():
            columns[key].add(column)
    own = ("id", "label") if kind == VERTEX else ("id", "source", "target", "label")
    names = [*(OWN_COLUMNS[name] for name in own), *(x.header(key) for key, x in columns.items())]
    file.write(format_header(names, quotes_all_text=False))
    for part in contents.parts():
        arrays = [_format_names(name, part.own[name]) for name in own]
        for key, each in columns.items():
            held = part.properties.get(key)
            arrays.append(pa.nulls(len(part.data)) if held is None else each.format(key, held))
        file.write(format_rows(arrays))
    for key, each in columns.items():
        if losses := "; ".join(each.losses()):
            warn(f"Neptune cannot hold the property {key!r} as it is: {losses}")
