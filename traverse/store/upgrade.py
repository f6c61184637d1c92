"""From format 1 to format 2, which adds typed pages, several values, packed floats and search.

Every record of format 1 is valid in format 2, so there is no moment at which a store is half
converted. It only has to be marked before it first uses one, so that older releases refuse it.
"""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from traverse._util import sizes
from traverse._util.files import atomic_file, sync_directory
from traverse.store.format import keys
from traverse.store.format.catalog import is_beyond_format_1
from traverse.store.format.property_pages import decode_page, encode_page, is_typed
from traverse.store.format.value_codec import may_hold_packed_floats
from traverse.store.format.version import FORMAT_VERSION, STAMP_FILE, make_stamp
from traverse_backends.protocol import Backend, Change


class UpgradingBackend:
    """Wraps the backend of a format 1 store, and marks the store just before it needs format 2."""

    def __init__(self, backend: Backend, path: Path) -> None:
        self._backend, self._path = backend, path.absolute()
        self._is_marked = False
        self.snapshot, self.compact, self.close = backend.snapshot, backend.compact, backend.close

    def write(self, changes: Iterable[Change], *, sync: bool) -> None:
        self._backend.write(self._mark_if_needed(changes), sync=sync)

    def write_apart(self, changes: Iterable[Change]) -> None:
        self._backend.write_apart(self._mark_if_needed(changes))

    def _mark_if_needed(self, changes: Iterable[Change]) -> Iterable[Change]:
        if self._is_marked:
            return changes
        changes = list(changes)
        if any(record and _needs_format_2(key, record) for key, record in changes):
            self._backend.snapshot()  # raises if the store is closed, and so no longer locked
            # The file is replaced and not rewritten, because a copy may have a hard link to it.
            with atomic_file(self._path / STAMP_FILE) as file:
                file.write(make_stamp(FORMAT_VERSION))
            sync_directory(self._path)
            self._backend.write([(keys.FORMAT, make_stamp(FORMAT_VERSION))], sync=True)
            self._is_marked = True
        return changes


def _needs_format_2(key: bytes, record: bytes) -> bool:
    if key[:1] == keys.PROPERTY_PAGES:
        return is_typed(record) or may_hold_packed_floats(record)
    if key[:1] == keys.LARGE_VALUES:
        return may_hold_packed_floats(record)
    if key[:1] == keys.TEXT_INDEXES:  # a long build writes these before it commits
        return True
    return key == keys.NAMES and is_beyond_format_1(record)  # it commits together with the values


def convert_old_pages(backend: Backend) -> None:
    """Make a typed page of each CBOR page that can be one. No value changes."""
    pages = keys.under(backend.snapshot(), keys.PROPERTY_PAGES)
    encoded = ((key, encode_page(decode_page(page))) for key, page in pages if not is_typed(page))
    typed = ((key, page) for key, page in encoded if page and is_typed(page))
    while changes := list(islice(typed, sizes.FILL_PAGES)):
        backend.write(changes, sync=True)
