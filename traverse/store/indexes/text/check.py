"""Comparing a text index with the text that it covers."""

from collections.abc import Iterator
from itertools import starmap
from zlib import crc32

import numpy as np

from traverse._util.arrays import NO_ROWS
from traverse.datatypes.elements import VERTEX
from traverse.store.format import keys
from traverse.store.indexes.text.postings import EVERY_DOCUMENT, invert, read_in_parts
from traverse.store.indexes.text.records import LAST_CHUNK, TextRecords
from traverse.store.indexes.text.words import list_stems
from traverse.store.stored_view import StoredView


def find_faults(records: TextRecords, view: StoredView) -> Iterator[str]:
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
