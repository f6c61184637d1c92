"""`Graph.load`: read a file or an object, and add it in one transaction."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from traverse._util.progress import Progress, progress
from traverse.errors import LoadError, TraverseError
from traverse.io.headers import KIND
from traverse.io.ingest.documents import DocumentLoad
from traverse.io.ingest.exports import restore, with_exact_weights
from traverse.io.ingest.tables import TableLoad
from traverse.io.options import LoadNotes, LoadOptions, LoadReport
from traverse.io.read.column_roles import assign_roles
from traverse.io.read.document import Document
from traverse.io.read.formats import read_file
from traverse.io.read.objects import read_object
from traverse.io.read.table import Table, retry_without_bad_rows
from traverse.store.format.catalog import EDGE, VERTEX
from traverse.store.store import Store


def load(store: Store, data: Any, options: LoadOptions, memory_mb: float | None) -> LoadReport:
    options.check()
    name = data.name if isinstance(data, Path) else type(data).__name__
    load_notes = LoadNotes(options.skip_bad_rows)
    with (
        unreadable_as_load_error(name),
        progress(f"Loading {name}") as shown,
        store.transaction() as transaction,
    ):
        before = transaction.view()
        if isinstance(data, Path):
            content = read_file(data, options, before, load_notes, memory_mb)
        else:
            content = read_object(data, options, load_notes)
        if isinstance(content, Document):
            with transaction.writing() as writer:
                DocumentLoad(writer, content, options).run()
        else:
            content = retry_without_bad_rows(content, partial(_add, store, options, shown))
        with transaction.writing() as writer:
            after = writer.catalog
    added = [after.user_count(kind) - before.catalog.user_count(kind) for kind in (VERTEX, EDGE)]
    if not content.rows:
        load_notes.note("there was nothing to load")
    notes, skipped = tuple(load_notes.notes), tuple(sorted(load_notes.skipped, key=_line))
    return LoadReport(content.rows, added[VERTEX], added[EDGE], notes, skipped, load_notes.replaced)


@contextmanager
def unreadable_as_load_error(name: str) -> Iterator[None]:
    try:
        yield
    except TraverseError:
        raise
    except (OSError, UnicodeError, pa.ArrowException) as error:
        raise LoadError(f"cannot read {name}: {error}") from error


def _add(store: Store, options: LoadOptions, shown: Progress, table: Table) -> Table:
    table.load_notes.replaced = 0  # an earlier attempt has been rolled back
    with store.writing(may_fail=options.skip_bad_rows) as writer:
        if KIND in table.names and "only" not in table.extras:
            restore(writer, table, options, shown)
        else:
            roles = assign_roles(table.names, options, table.name, table.header_hint)
            if roles.weight and table.has_companion(roles.weight) and options.weight is None:
                roles = with_exact_weights(table, roles)
            TableLoad(writer, table, roles, options, shown).run()
    return table


def _line(problem: str) -> int:
    found = re.search(r", (?:line|row) (\d+)", problem)
    return int(found[1]) if found else 0
