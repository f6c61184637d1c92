"""Results as plain data that `json.dumps` accepts."""

import dataclasses
import math
from collections.abc import Mapping, Set
from datetime import timedelta
from decimal import Decimal
from enum import Enum
from typing import Any

from traverse._util.float_arrays import array_to_list
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.elements import Edge, Element, Path, Property, Vertex
from traverse.engine.column import find_elements
from traverse.engine.context import ExecutionScope
from traverse.engine.results import list_results
from traverse.engine.step import Batches
from traverse.functions.containers import GraphValue
from traverse.functions.metering import check_limits
from traverse.io.convert.frames import SCORE, Frame, property_columns
from traverse.io.convert.text import cell_text

Record = dict[str, Any]
_KEYS_OF_WHY = ("item", SCORE, "because")
_PLAIN = frozenset({str, int, bool, type(None)})


def to_records(batches: Batches, scope: ExecutionScope) -> list[Any]:
    converter, records = _Converter(), []
    for batch in batches:
        results = list_results(iter([batch]), scope, scored=batch.score is not None)
        if batch.score is None:
            records += [(converter.convert(each), None) for each in results]
        else:
            records += [(converter.convert(each), score) for each, score in results]
    converter.describe_elements(scope)
    return [each if score is None else _with_score(each, score) for each, score in records]


def _with_score(result: Any, score: float) -> Record:
    record: Record = result if isinstance(result, dict) else {"value": result}
    if tuple(record) != _KEYS_OF_WHY:  # which has the score already
        _set_first(record, SCORE, _finite(score))
    return record


def _set_first(record: Record, key: str, value: Any) -> None:
    """Set a key, and move a property of that name out of its way."""
    if key in record:
        record[f"properties.{key}"] = record.pop(key)
    record[key] = value


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


class _Converter:
    """Gives each element an empty dict, so that all of them can then be read at once."""

    def __init__(self) -> None:
        self._waiting: dict[type, list[tuple[Element, Record]]] = {Vertex: [], Edge: []}

    def convert(self, value: Any) -> Any:
        if type(value) in _PLAIN:
            return value
        check_limits()
        match value := array_to_list(value):
            case float():
                return _finite(value)
            case Vertex() | Edge():
                record: Record = {}
                self._waiting[type(value)].append((value, record))
                return record
            case Property():
                return {"key": value.key, "value": self.convert(value.value)}
            case Mapping():
                return self._convert_map(value)
            case list() | tuple() | Set() | Path():
                return list(map(self.convert, value))
            case Decimal():
                is_exact = not value.is_finite() or Decimal(repr(float(value))) == value
                return str(value) if not is_exact else float(value) if value.is_finite() else None
            case timedelta():
                return value.total_seconds()
            case GraphValue():
                return value._to_records()
            case Enum():
                return value.name
        if dataclasses.is_dataclass(value):
            names = (each.name for each in dataclasses.fields(value) if each.repr)
            return {name: self.convert(getattr(value, name)) for name in names}
        return cell_text(value)

    def _convert_map(self, value: Mapping[Any, Any]) -> Record:
        record: Record = {}
        for key, item in value.items():
            name = key.name if isinstance(key, Enum) else _key_text(key)
            while name in record and not isinstance(key, Enum):
                name = f"properties.{name}"
            _set_first(record, name, self.convert(item))
        return record

    def describe_elements(self, scope: ExecutionScope) -> None:
        for waiting in filter(None, self._waiting.values()):
            held = _read_properties([element for element, _ in waiting], scope)
            for (element, record), properties in zip(waiting, held, strict=True):
                own: Record = {"id": element.id, "label": element.label}
                if isinstance(element, Edge):
                    own |= {"source": element.tail.id, "target": element.head.id}
                record |= own
                for key, value in properties.items():
                    record[f"properties.{key}" if key in own else key] = self.convert(value)


def _read_properties(elements: list[Element], scope: ExecutionScope) -> list[Record]:
    """An element that the query has removed has none."""
    kind = VERTEX if isinstance(elements[0], Vertex) else EDGE
    data, exists = find_elements(scope.view, kind, [each.id for each in elements])
    columns = property_columns(scope, kind, data[exists]) if exists.any() else {}
    found = iter(Frame(int(exists.sum()), columns).records())
    return [next(found) if is_there else {} for is_there in exists.tolist()]


def _key_text(key: Any) -> str:
    return str(key.id) if isinstance(key, Element) else cell_text(key)
