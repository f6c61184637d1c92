"""Changing the chunks of a text index."""

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, contains
from traverse.store.format import keys
from traverse.store.indexes.text.postings import Inverted
from traverse.store.indexes.text.records import LAST_CHUNK, TextRecords, Totals
from traverse.store.indexes.text.words import list_stems
from traverse.store.transactions.writer import Writer


class PostingsEditor:
    """Replaces the postings of some documents. It writes each record at most once."""

    def __init__(self, writer: Writer, records: TextRecords) -> None:
        self._writer, self._records, self._view = writer, records, writer.stored()
        self._changes: dict[bytes, bytes | None] = {}
        self._posting_bytes = records.definition.posting_type.itemsize
        self._new_words: list[str] = []
        self._shrunk_words: list[str] = []

    def replace(self, old: Inverted, new: Inverted) -> None:
        totals = self._records.read_totals(self._view)
        gone = dict(zip(old.words, map(slice, old.bounds, old.bounds[1:]), strict=True))
        firsts, packed, size = (
            new.postings["vertex"][new.bounds[:-1]],
            new.postings.tobytes(),
            self._posting_bytes,
        )
        places = zip(
            new.words, new.bounds, new.bounds[1:], (firsts >= totals.end).tolist(), strict=False
        )
        for word, start, stop, comes_last in places:
            if comes_last and word not in gone:
                self._append(word, packed[start * size : stop * size], totals.end > 0)
            else:
                self._merge(word, old.postings[gone.pop(word, slice(0))], new.postings[start:stop])
        for word, rows in gone.items():
            self._merge(word, old.postings[rows], new.postings[:0])
        self._changes[self._records.totals_key] = _count(
            totals, old.documents, new.documents
        ).pack()
        self._write()
        if language := self._records.definition.language:
            self._update_stems(language)

    def _append(self, word: str, postings: bytes, may_exist: bool) -> None:
        prefix = self._records.word_prefix(word)
        if not (last := self._writer.buffer.get(prefix + LAST_CHUNK) if may_exist else None):
            self._new_words.append(word)
        self._store(prefix, LAST_CHUNK, (last or b"") + postings)

    def _merge(self, word: str, removed: Array, added: Array) -> None:
        prefix, reader = self._records.word_prefix(word), self._view.reader
        pending = np.union1d(removed["vertex"], added["vertex"])
        while len(pending):
            chunks = reader.scan(prefix + int(pending[0]).to_bytes(4), keys.past(prefix))
            key, chunk = next(chunks, (prefix + LAST_CHUNK, b""))
            count = pending.searchsorted(bound := int.from_bytes(key[-4:]), "right")
            own, pending = pending[:count], pending[count:]
            stop = added["vertex"].searchsorted(bound, "right")
            held = self._records.unpack(chunk)
            merged = np.concatenate((held[~contains(own, held["vertex"])], added[:stop]))
            self._store(prefix, key[-4:], merged[merged["vertex"].argsort()].tobytes())
            added = added[stop:]
            if not (chunk and len(merged)):
                (self._shrunk_words if chunk else self._new_words).append(word)

    def _store(self, prefix: bytes, bound: bytes, postings: bytes) -> None:
        """Keep postings under a bound. If there are too many, the first get their own chunks."""
        start, size = 0, sizes.CHUNK_POSTINGS * self._posting_bytes
        while 2 * (len(postings) - start) > 3 * size:
            chunk = postings[start : (start := start + size)]
            last_vertex = chunk[-self._posting_bytes :][:4][::-1]
            self._changes[prefix + last_vertex] = chunk
        self._changes[prefix + bound] = postings[start:] or None

    def _update_stems(self, language: str) -> None:
        """List each word under its stem for as long as the word has any posting."""
        reader, records = self._writer.stored().reader, self._records
        unused = {
            x for x in self._shrunk_words if not any(keys.under(reader, records.word_prefix(x)))
        }
        words = list(filter(None, {*self._new_words, *unused}))
        for stem, word in list_stems(words, language):
            self._changes[records.stem_key(stem, word)] = None if word in unused else b"\1"
        self._write()

    def _write(self) -> None:
        self._writer.buffer.mark_dirty(self._records.family, [0])
        self._writer.write_index_records(self._changes)
        self._changes = {}


def _count(totals: Totals, old: Array, new: Array) -> Totals:
    return Totals(
        totals.documents + len(new) - len(old),
        totals.words + int(new["length"].sum()) - int(old["length"].sum()),
        max(totals.end, int(new["vertex"][-1]) + 1 if len(new) else 0),
    )
