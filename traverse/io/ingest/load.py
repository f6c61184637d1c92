"""`Graph.load`: read a file or an object, and add it in one transaction."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from traverse._util.progress import Progress, progress
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.errors import LoadError, TraverseError
from traverse.io.headers import KIND
from traverse.io.ingest.ambiguities import note_ambiguities
from traverse.io.ingest.documents import DocumentLoad, convert_values
from traverse.io.ingest.exports import restore, with_exact_weights
from traverse.io.ingest.guessed_roles import choose_roles
from traverse.io.ingest.tables import TableLoad
from traverse.io.options import SKIP_HINT, LoadNotes, LoadOptions, LoadReport, RejectedRow
from traverse.io.read.delimited.declared_types import require_declared_columns
from traverse.io.read.document import Document
from traverse.io.read.formats import read_file
from traverse.io.read.objects import read_object, to_portable
from traverse.io.read.table import SourceTable, retry_without_bad_rows
from traverse.io.read.typed_table import TypedTable
from traverse.store import Store, View

_Read = Callable[[View, LoadNotes], SourceTable | Document]
_TRIAL_ROWS, _MOST_TRIAL_FAULTS = 1000, 100_000


class _TrialEnded(Exception):
    """Rolls a trial back."""


def load(store: Store, data: Any, options: LoadOptions, memory_mb: float | None) -> LoadReport:
    options.check()
    is_file = isinstance(data, Path)
    name = data.name if is_file else type(data).__name__
    with unreadable_as_load_error(name):
        data = data if is_file else to_portable(data)

        def read(view: View, load_notes: LoadNotes) -> SourceTable | Document:
            if is_file:
                return read_file(data, options, view, load_notes, memory_mb)
            return read_object(data, options, load_notes)

        try:
            with progress(f"Loading {name}") as shown:
                return _load(store, read, options, shown)
        except RejectedRow as rejected:
            problem = str(rejected)
        may_read_again = not is_file or data.is_file()
        raise LoadError(
            problem + SKIP_HINT * (may_read_again and _has_good_rows(store, read, options))
        )


def _load(store: Store, read: _Read, options: LoadOptions, shown: Progress) -> LoadReport:
    load_notes = LoadNotes(options.skip_bad_rows)
    with store.transaction() as transaction:
        before = transaction.view()
        rows = _add(store, read(before, load_notes), options, shown)
        skipped = tuple(sorted(load_notes.skipped, key=_line))
        if skipped and not rows:
            raise LoadError(f"no row can be loaded. The first problem is in {skipped[0]}")
        after = transaction.view()
    added = [_count(after, kind) - _count(before, kind) for kind in (VERTEX, EDGE)]
    if not rows:
        load_notes.note("there was nothing to load")
    return LoadReport(
        rows,
        added[VERTEX],
        added[EDGE],
        tuple(load_notes.notes),
        skipped,
        load_notes.replaced,
        tuple(load_notes.warnings),
        tuple(load_notes.columns.items()),
    )


def _count(view: View, kind: int) -> int:
    return sum(view.label_counts(kind).values())


def _has_good_rows(store: Store, read: _Read, options: LoadOptions) -> bool:
    """Try the first rows with `skip_bad_rows`, so as not to suggest it where it would not help."""
    rows = 0
    with suppress(_TrialEnded, TraverseError), store.transaction() as transaction:
        content = read(transaction.view(), LoadNotes(True, _MOST_TRIAL_FAULTS))
        if isinstance(content, SourceTable):
            content = content.head(_TRIAL_ROWS)
        rows = _add(store, content, options._replace(skip_bad_rows=True), Progress())
        raise _TrialEnded
    return rows > 0


@contextmanager
def unreadable_as_load_error(name: str) -> Iterator[None]:
    try:
        yield
    except TraverseError:
        raise
    except (OSError, UnicodeError, pa.ArrowException) as error:
        raise LoadError(f"cannot read {name}: {error}") from error


def _add(
    store: Store, content: SourceTable | Document, options: LoadOptions, shown: Progress
) -> int:
    """Return how many rows were good."""
    if isinstance(content, TypedTable) or (isinstance(content, Document) and content.has_types):
        options.require_types_for_spellings()
    if isinstance(content, Document):
        convert_values(content, options)
        with store.writing(may_fail=False) as writer:
            DocumentLoad(writer, content, options).run()
        return content.rows
    if isinstance(content, TypedTable):
        content.options = options
    require_declared_columns(content)
    notes = dict(content.load_notes.notes)
    return retry_without_bad_rows(content, partial(_add_table, store, options, shown, notes))


def _add_table(
    store: Store, options: LoadOptions, shown: Progress, notes: dict[str, None], table: SourceTable
) -> int:
    table.load_notes.start_again(notes)  # an earlier attempt has been rolled back
    with store.writing(may_fail=options.skip_bad_rows) as writer:
        if KIND in table.names and "only" not in table.extras:
            restore(writer, table, options, shown)
        else:
            roles, options = choose_roles(table, options, view := writer.view())
            note_ambiguities(table, roles, options, view)
            if roles.weight and table.has_exact_column(roles.weight) and options.weight is None:
                roles = with_exact_weights(table, roles)
            TableLoad(writer, table, roles, options, shown).run()
    return table.rows


def _line(problem: str) -> int:
    found = re.search(r", (?:line|row) (\d+)", problem)
    return int(found[1]) if found else 0
