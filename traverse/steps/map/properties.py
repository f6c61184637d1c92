"""Steps that give an element's properties as objects or as a map."""

from collections.abc import Sequence
from typing import Any

from traverse._util.arrays import object_array
from traverse.elements import Edge, Property, Vertex
from traverse.engine.batch import Batch
from traverse.engine.child import Child
from traverse.engine.column import OBJECT, Column
from traverse.engine.context import Run
from traverse.engine.step import Transform
from traverse.steps.map.values import gathered, interleaved, of_elements
from traverse.tokens import Direction, T


def _elements(column: Column, step: str, run: Run) -> list[Any]:
    of_elements(column, step, run, lambda elements: elements.numbers)  # refuses anything else
    return column.items(run)


def property_dicts(
    column: Column, keys: Sequence[str] | None, step: str, run: Run
) -> list[dict[str, Any]]:
    """Return each element's properties, or those among `keys`."""
    dicts: list[dict[str, Any]] = [{} for _ in range(len(column))]
    for key, rows, values in gathered(column, keys, step, run):
        for row, value in zip(rows.tolist(), values.data.tolist(), strict=True):
            dicts[row][key] = value
    return dicts


class Properties(Transform):
    """A `Property` for each of some keys, or of all."""

    keys: tuple[str, ...] | None = None

    def apply(self, batch: Batch, run: Run) -> Batch:
        elements = object_array(_elements(batch.value, "properties()", run))
        parts = []
        for key, rows, values in gathered(batch.value, self.keys, "properties()", run):
            pairs = zip(elements[rows].tolist(), values.data.tolist(), strict=True)
            found = [Property(element, key, value) for element, value in pairs]
            parts.append((rows, Column(OBJECT, object_array(found))))
        return interleaved(batch, parts, run)


class PartOfProperty(Transform):
    """A property's "key", "value" or "element"."""

    part: str

    def apply(self, batch: Batch, run: Run) -> Batch:
        items = batch.value.items(run)
        if not all(isinstance(item, Property) for item in items):
            raise batch.value.refusal(Property, f"{self.part}()", run)
        return batch.moved(Column.of_objects([getattr(item, self.part) for item in items], run))


class ValueMap(Transform):
    """A dict of values, or of `Property` objects. A vertex has each in a list, as in TinkerPop."""

    keys: tuple[str, ...] | None = None
    tokens: tuple[T, ...] = ()
    as_objects: bool = False
    by: tuple[Child, ...] = ()

    most_by = 1

    def apply(self, batch: Batch, run: Run) -> Batch:
        step = "property_map()" if self.as_objects else "value_map()"
        elements = _elements(batch.value, step, run)
        maps: list[dict[Any, Any]] = [
            {token: getattr(element, token.name) for token in self.tokens} for element in elements
        ]
        entries = [(row, *pair) for row, own in enumerate(maps) for pair in own.items()]
        for key, rows, values in gathered(batch.value, self.keys, step, run):
            for row, value in zip(rows.tolist(), values.data.tolist(), strict=True):
                value = Property(elements[row], key, value) if self.as_objects else value
                entries.append((row, key, [value] if type(elements[row]) is Vertex else value))
        if self.by and entries:
            entries, maps = self._modulated(entries, batch, run), [{} for _ in elements]
        for row, name, value in entries:
            maps[row][name] = value
        return batch.moved(Column(OBJECT, object_array(maps)))

    def _modulated(self, entries: list[Any], batch: Batch, run: Run) -> list[Any]:
        rows, _, values = zip(*entries, strict=True)
        each = batch.take(object_array(rows).astype(int), Column.of_objects(values, run))
        found, present = self.by[0].first(each, run)
        kept = entries if present is None else object_array(entries)[present].tolist()
        return [(row, key, new) for (row, key, _), new in zip(kept, found.items(run), strict=True)]


class ElementMap(Transform):
    """A dict of an element's id, label and values and, for an edge, its ends."""

    keys: tuple[str, ...] | None = None

    def apply(self, batch: Batch, run: Run) -> Batch:
        elements = _elements(batch.value, "element_map()", run)
        values = property_dicts(batch.value, self.keys, "element_map()", run)
        maps = [_outline(element) | own for element, own in zip(elements, values, strict=True)]
        return batch.moved(Column(OBJECT, object_array(maps)))


def _outline(element: Vertex | Edge) -> dict[Any, Any]:
    outline: dict[Any, Any] = {T.id: element.id, T.label: element.label}
    if isinstance(element, Edge):
        outline |= {Direction.IN: _outline(element.head), Direction.OUT: _outline(element.tail)}
    return outline
