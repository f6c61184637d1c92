"""Applying `missing=` and `types=` to the properties of a document's elements."""

from collections.abc import Sequence

import numpy as np

from traverse._util.arrays import object_array
from traverse._util.plurals import count_of
from traverse.errors import LoadError, suggest_name
from traverse.io.options import LoadOptions
from traverse.io.read.document import Document, ParsedElement
from traverse.io.read.table import SourceTable, retry_without_bad_rows, to_list
from traverse.io.read.typed_table import TypedTable


class _ElementColumn(TypedTable):
    """One key of some elements, as a table, so that it is converted as a column would be."""

    def __init__(self, key: str, elements: Sequence[ParsedElement], document: Document) -> None:
        cells = object_array([each.properties[key] for each in elements])
        super().__init__("the data", [key], len(cells), lambda _: cells, document.load_notes)
        self._elements = elements

    def place(self, row: int) -> str:
        return self._elements[int(self.positions(np.array(row)))].place


def convert_values(document: Document, options: LoadOptions) -> None:
    if not (options.missing or options.types):
        return
    markers = set(options.missing or ())

    def is_missing(value: object) -> bool:
        return type(value) in (str, int, float) and str(value).strip() in markers

    elements = [
        each._replace(properties={k: v for k, v in each.properties.items() if not is_missing(v)})
        for each in (*document.vertices, *document.edges)
        if not any(map(is_missing, each.ends or [each.id]))
    ]
    if left_out := document.rows - len(elements):
        document.load_notes.note(
            f"{count_of(left_out, 'element')} had a missing id or end, and stayed out"
        )
    keys = {key for each in (*document.vertices, *document.edges) for key in each.properties}
    for key in options.types or ():
        if key not in keys:
            raise LoadError(f"no element has {key!r} for types={suggest_name(key, map(str, keys))}")
        elements = _convert_key(key, elements, document, options)
    document.vertices = [each for each in elements if not each.ends]
    document.edges = [each for each in elements if each.ends]


def _convert_key(
    key: str, elements: list[ParsedElement], document: Document, options: LoadOptions
) -> list[ParsedElement]:
    """Return the elements with that key converted, and without those whose value is bad."""
    rows = [row for row, each in enumerate(elements) if key in each.properties]
    (column := _ElementColumn(key, [elements[row] for row in rows], document)).options = options

    def convert(table: SourceTable) -> dict[int, object]:
        listed = to_list(table.values(key))
        return {
            rows[at]: x
            for at, x in zip(table.positions(np.arange(table.rows)), listed, strict=True)
        }

    values = retry_without_bad_rows(column, convert)
    return [
        each._replace(properties={**each.properties, key: values[row]}) if row in values else each
        for row, each in enumerate(elements)
        if row in values or key not in each.properties
    ]
