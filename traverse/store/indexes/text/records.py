"""The records of one text index, and reading them.

A word's postings lie in chunks, in order of vertex. A chunk's key ends with the highest vertex
number that belongs in it. The last chunk has the highest number of all, so that adding a new
document needs one lookup for each of its words.
"""

from collections.abc import Hashable, Iterator
from functools import partial
from struct import Struct
from typing import NamedTuple

import numpy as np

from traverse._util.arrays import Array
from traverse.store.format import keys
from traverse.store.indexes.text.definition import TextDefinition
from traverse.store.indexes.text.words import accented_forms_key, list_stems, without_accents
from traverse.store.stored_view import StoredView

LAST_CHUNK = b"\xff\xff\xff\xff"
_TOTALS = Struct("<QQQ")


class Totals(NamedTuple):
    documents: int = 0
    words: int = 0
    end: int = 0
    """No chunk's key or posting has a vertex number this high."""

    def pack(self) -> bytes:
        return _TOTALS.pack(*self)


def text_family(name: str) -> Hashable:
    """Return what the cache forgets when an index changes."""
    return "text", name


class TextRecords:
    def __init__(self, name: str, definition: TextDefinition) -> None:
        self.name, self.definition = name, definition
        self.prefix = keys.text_index(name)
        self.family = text_family(name)
        self.totals_key = self.prefix + b"#"
        self.words_prefix, self.stems_prefix = self.prefix + b"w", self.prefix + b"s"

    def word_prefix(self, word: str) -> bytes:
        return b"%b%b\0" % (self.words_prefix, word.encode())

    def stem_key(self, stem: str, word: str) -> bytes:
        return b"%b%b\0%b" % (self.stems_prefix, stem.encode(), word.encode())

    def parse_chunk_key(self, key: bytes) -> tuple[str, int]:
        """Return the word, and the highest vertex number that belongs in the chunk."""
        return key[len(self.words_prefix) : -5].decode(), int.from_bytes(key[-4:])

    def unpack(self, chunk: bytes) -> Array:
        return np.frombuffer(chunk, self.definition.posting_type)

    def read_totals(self, view: StoredView) -> Totals:
        record = view.reader.get(self.totals_key)
        return Totals(*_TOTALS.unpack(record)) if record else Totals()

    def read_postings(self, view: StoredView, word: str) -> Array:
        return self._join(keys.under(view.reader, self.word_prefix(word)))

    def read_postings_from(self, view: StoredView, start: str) -> Array:
        """Return the postings of all words that start with `start`, word by word."""
        return self._join(keys.under(view.reader, self.words_prefix + start.encode()))

    def read_words_with_stem(self, view: StoredView, stem: str) -> list[str]:
        prefix = self.stem_key(stem, "")
        return [key[len(prefix) :].decode() for key, _ in keys.under(view.reader, prefix)]

    def find_forms(self, view: StoredView, word: str) -> tuple[str, list[str]]:
        """Return a word's stem, and all words that share a stem with one of its spellings."""
        if not (language := self.definition.language):
            return word, [word]
        read = partial(self.read_words_with_stem, view)
        spellings = sorted({word, without_accents(word), *read(accented_forms_key(word))})
        stems = [stem for stem, _ in list_stems(spellings, language)[: len(spellings)]]
        return min(stems), sorted({*spellings, *(x for stem in set(stems) for x in read(stem))})

    def _join(self, chunks: Iterator[tuple[bytes, bytes]]) -> Array:
        return self.unpack(b"".join([chunk for _, chunk in chunks]))
