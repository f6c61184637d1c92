"""Building text indexes, keeping them in step with a transaction, and checking them."""

from collections.abc import Iterator
from itertools import starmap
from zlib import crc32

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, distinct, group, object_array
from traverse._util.progress import progress
from traverse.datatypes.elements import VERTEX
from traverse.store.format import keys
from traverse.store.format.catalog import LABEL_KEY, Catalog
from traverse.store.indexes.base import Definition, Index
from traverse.store.indexes.text.definition import TEXT_INDEX, TextDefinition
from traverse.store.indexes.text.editor import PostingsEditor
from traverse.store.indexes.text.postings import EVERY_DOCUMENT, Texts, invert, read_in_parts
from traverse.store.indexes.text.records import LAST_CHUNK, TextRecords, text_family
from traverse.store.indexes.text.words import list_stems, query_words, without_accents
from traverse.store.stored_view import StoredView
from traverse.store.transactions.writer import Writer
from traverse.store.view import Dependencies, Matches, View


class TextIndex(Index):
    """A document has several keys, so changes wait until all of them have been written."""

    type_name, prefix = TEXT_INDEX, keys.TEXT_INDEXES

    def __init__(self, writer: Writer) -> None:
        super().__init__(writer)
        self._before: StoredView | None = None
        """The graph as the indexes know it, while they have changes to catch up with."""
        self._changed: dict[str, list[Array]] = {}

    @classmethod
    def records_of(cls, catalog: Catalog) -> list[TextRecords]:
        return [
            TextRecords(name, TextDefinition(**x)) for name, x in cls.definitions(catalog).items()
        ]

    @staticmethod
    def dependencies(name: str) -> Dependencies:
        return (text_family(name),)

    @staticmethod
    def query_words(view: View, name: str, text: str) -> list[str]:
        return query_words(text, view.definitions[TEXT_INDEX][name]["language"])

    @staticmethod
    def documents(view: StoredView, name: str) -> Iterator[Matches]:
        """Yield every document with its length."""
        postings = _records_of(view, name).read_postings(view, EVERY_DOCUMENT)
        yield Matches(postings["vertex"].astype(np.int64), (postings["length"],))

    @staticmethod
    def postings(view: StoredView, name: str, word: str, is_prefix: bool) -> Iterator[Matches]:
        """Yield the vertices that have a form of a word, with its count, their length and a stem.

        The summary has the number of all documents, and of all their words.
        """
        records = _records_of(view, name)
        stem, forms = records.find_forms(view, word)
        word = without_accents(word)
        whole = (x for x in forms if not (is_prefix and x.startswith(word)))
        lists = [records.read_postings(view, x) for x in whole]
        lists += [records.read_postings_from(view, word)] if is_prefix else []
        postings = lists[0] if len(lists) == 1 else np.concatenate(lists)
        counts: Array = postings["count"].astype(np.float64)
        vertices, lengths = postings["vertex"].astype(np.int64), postings["length"]
        if len(postings) and (len(lists) > 1 or is_prefix):
            first, groups = group(vertices)
            vertices, lengths, counts = vertices[first], lengths[first], np.bincount(groups, counts)
        stems = np.broadcast_to(object_array([stem]), len(vertices))
        yield Matches(vertices, (counts, lengths, stems), summary=records.read_totals(view)[:2])

    def before_change(self, kind: int, key: int, numbers: Array) -> None:
        if kind == VERTEX:
            name = self.writer.catalog.keys.names[key]
            for index, each in self.definitions(self.writer.catalog).items():
                if name in each["keys"] or (key == LABEL_KEY and each["label"] is not None):
                    self._before = self._before or self.writer.stored()
                    self._changed.setdefault(index, []).append(numbers.astype(np.int64))

    def flush(self) -> None:
        before, changed = self._before, self._changed
        if before is None:
            return
        self._before, self._changed = None, {}
        for records in self.records_of(self.writer.catalog):
            vertices = distinct(np.concatenate([NO_ROWS, *changed.get(records.name, ())]))
            parts = read_in_parts(records.definition, vertices, before, self.writer.stored())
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
        view, nothing = self.writer.stored(), invert(checked, NO_ROWS, [[]])
        vertices = np.concatenate([NO_ROWS, *view.scan(VERTEX)])
        with progress(f"Indexing {name}") as shown:
            shown.expect(len(vertices))
            for some, (texts,) in read_in_parts(checked, vertices, view):
                PostingsEditor(self.writer, records).replace(nothing, invert(checked, some, texts))
                shown.advance(len(some))

    def drop(self, name: str) -> None:
        self.flush()
        self.writer.catalog.set_definition(self.type_name, name, None)
        self.writer.erase(keys.text_index(name))

    @classmethod
    def faults(cls, view: StoredView) -> Iterator[str]:
        indexes = cls.records_of(view.catalog)
        prefixes = tuple(records.prefix for records in indexes)
        if any(
            not key.startswith(prefixes) for key, _ in keys.under(view.reader, keys.TEXT_INDEXES)
        ):
            yield "some records of words belong to no text index"
        for records in indexes:
            for fault in _find_faults(records, view):
                yield f"the text index {records.name!r} {fault}"


def _records_of(view: View, name: str) -> TextRecords:
    return TextRecords(name, TextDefinition(**view.definitions[TEXT_INDEX][name]))


def _find_faults(records: TextRecords, view: StoredView) -> Iterator[str]:
    """Yield the end of a sentence for each fault. A checksum stands for each word's postings."""
    totals, size = records.read_totals(view), records.definition.posting_type.itemsize
    stored: dict[str, int] = {}
    previous = ("", -1)
    for key, chunk in keys.under(view.reader, records.words_prefix):
        word, bound = records.parse_chunk_key(key)
        vertices = records.unpack(chunk[: len(chunk) // size * size])["vertex"]
        floor = previous[1] if previous[0] == word else -1
        is_placed = len(vertices) and floor < int(vertices[0]) <= int(vertices[-1]) <= bound
        if (
            not is_placed
            or (int(vertices[-1]) if key.endswith(LAST_CHUNK) else bound) >= totals.end
        ):
            yield f"has a misplaced chunk of the word {word!r}"
        stored[word], previous = crc32(chunk, stored.get(word, 0)), (word, bound)
    expected = _expected_checksums(records, view)
    for word in (x for x in {*stored, *expected} if stored.get(x) != expected.get(x)):
        yield f"lists the wrong vertices for the word {word!r}"
    documents = records.read_postings(view, EVERY_DOCUMENT)
    if totals[:2] != (len(documents), int(documents["length"].sum())):
        yield "has the wrong totals"
    language = records.definition.language
    pairs = list_stems(list(filter(None, expected)), language) if language else []
    stems = starmap(records.stem_key, pairs)
    if set(stems) != {key for key, _ in keys.under(view.reader, records.stems_prefix)}:
        yield "has stems that differ from those of the installed stemmer"


def _expected_checksums(records: TextRecords, view: StoredView) -> dict[str, int]:
    checksums: dict[str, int] = {}
    vertices = np.concatenate([NO_ROWS, *view.scan(VERTEX)])
    for some, (texts,) in read_in_parts(records.definition, vertices, view):
        words, bounds, postings = invert(records.definition, some, texts)
        for word, start, stop in zip(words, bounds, bounds[1:], strict=False):
            checksums[word] = crc32(postings[start:stop].tobytes(), checksums.get(word, 0))
    return checksums
