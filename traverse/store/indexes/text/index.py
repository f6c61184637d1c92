"""Building text indexes, and keeping them in step with a transaction."""

from collections.abc import Iterator

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, distinct
from traverse._util.progress import progress
from traverse.store.format import keys
from traverse.store.format.catalog import LABEL_KEY, VERTEX, Catalog
from traverse.store.indexes.base import Definition, Index
from traverse.store.indexes.text.check import find_faults
from traverse.store.indexes.text.definition import TEXT_INDEX, TextDefinition
from traverse.store.indexes.text.editor import PostingsEditor
from traverse.store.indexes.text.postings import Texts, invert, read_in_parts
from traverse.store.indexes.text.records import TextRecords
from traverse.store.transactions.writer import Writer
from traverse.store.view import View


class TextIndex(Index):
    """A document has several keys, so changes wait until all of them have been written."""

    type_name = TEXT_INDEX

    def __init__(self, writer: Writer) -> None:
        super().__init__(writer)
        self._before: View | None = None
        """The graph as the indexes know it, while they have changes to catch up with."""
        self._changed: dict[str, list[Array]] = {}

    @classmethod
    def records_of(cls, catalog: Catalog) -> list[TextRecords]:
        return [
            TextRecords(name, TextDefinition(**x)) for name, x in cls.definitions(catalog).items()
        ]

    def before_change(self, kind: int, key: int, numbers: Array) -> None:
        if kind == VERTEX:
            name = self.writer.catalog.keys.names[key]
            for index, each in self.definitions(self.writer.catalog).items():
                if name in each["keys"] or (key == LABEL_KEY and each["label"] is not None):
                    self._before = self._before or self.writer.view()
                    self._changed.setdefault(index, []).append(numbers.astype(np.int64))

    def flush(self) -> None:
        before, changed = self._before, self._changed
        if before is None:
            return
        self._before, self._changed = None, {}
        for records in self.records_of(self.writer.catalog):
            vertices = distinct(np.concatenate([NO_ROWS, *changed.get(records.name, ())]))
            parts = read_in_parts(records.definition, vertices, before, self.writer.view())
            for some, (old, new) in parts:
                self._replace(records, some, old, new)

    def _replace(self, records: TextRecords, vertices: Array, old: Texts, new: Texts) -> None:
        pairs = zip(zip(*old, strict=True), zip(*new, strict=True), strict=True)
        if rows := [row for row, (before, after) in enumerate(pairs) if before != after]:
            sides = ([[each[row] for row in rows] for each in texts] for texts in (old, new))
            inverted = (invert(records.definition, vertices[rows], texts) for texts in sides)
            PostingsEditor(self.writer, records).replace(*inverted)

    def build(self, name: str, definition: Definition) -> None:
        self.flush()
        checked = TextDefinition.of(**definition)
        self.writer.catalog.keys.check_all(checked.keys)
        records = TextRecords(name, checked)
        self.writer.catalog.set_definition(self.type_name, name, checked._asdict())
        self.writer.buffer.mark_dirty(records.family, [0])
        view, nothing = self.writer.view(), invert(checked, NO_ROWS, [[]])
        vertices = np.concatenate([NO_ROWS, *view.all_vertices()])
        with progress(f"Indexing {name}") as shown:
            shown.expect(len(vertices))
            for some, (texts,) in read_in_parts(checked, vertices, view):
                PostingsEditor(self.writer, records).replace(nothing, invert(checked, some, texts))
                shown.advance(len(some))

    def drop(self, name: str) -> None:
        self.flush()
        self.writer.catalog.set_definition(self.type_name, name, None)
        self.writer.erase(keys.text_index(name))

    def rebuild(self) -> None:
        self._before, self._changed = None, {}
        self.writer.erase(keys.TEXT_INDEXES)
        for name, definition in self.definitions(self.writer.catalog).items():
            self.build(name, definition)

    @classmethod
    def faults(cls, view: View) -> Iterator[str]:
        indexes = cls.records_of(view.catalog)
        prefixes = tuple(records.prefix for records in indexes)
        if any(
            not key.startswith(prefixes) for key, _ in keys.under(view.reader, keys.TEXT_INDEXES)
        ):
            yield "some records of words belong to no text index"
        for records in indexes:
            for fault in find_faults(records, view):
                yield f"the text index {records.name!r} {fault}"
