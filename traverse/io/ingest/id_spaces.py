"""Comparing the ids of a table with one another, and with the graph's plain or prefixed ids."""

import pyarrow as pa
import pyarrow.compute as pc

from traverse._util.arrays import Array, object_array
from traverse.datatypes.elements import ABSENT, PLACEHOLDER_LABEL, VERTEX
from traverse.datatypes.ids import LONGEST_ID, canonical_id
from traverse.io.read.table import SourceTable
from traverse.store import View

_IDS_TO_TRY, _VERTICES_TO_SEE, _LABELS_TO_TRY = 32, 4096, 50


def find_shared_id(table: SourceTable, source: str | None, target: str | None) -> str | None:
    """Return an id that is both a source and a target."""
    if not (source and target):
        return None
    tails, heads = (pc.unique(table.identifiers(name)).drop_null() for name in (source, target))
    if pa.types.is_nested(tails.type) or pa.types.is_nested(heads.type):
        return None
    tails, heads = tails.cast(pa.string()), heads.cast(pa.string())
    return next(iter(tails.filter(pc.is_in(tails, heads))[:1].to_pylist()), None)


def find_label(view: View, kind: str) -> str:
    """Return the graph's own spelling of a vertex label, if it has one."""
    known = view.known_labels(VERTEX) or []
    same = (each for each in known if each.lower() == kind.lower())
    return kind if kind in known else next(same, kind)


def has_plain_ids(view: View, table: SourceTable, name: str, label: str, *, is_alone: bool) -> bool:
    """Say whether the graph holds the things of a column without a prefix.

    If the column's kind `is_alone` in its table, vertices that have no label yet count too.
    """
    ids = _first_ids(table, name)
    if len(_find(view, ids, f"{label}:")):
        return False
    labels = view.vertex_labels(_find(view, ids, ""))
    if not view.count(VERTEX, [label]):
        return is_alone and 2 * (labels == view.label_code(VERTEX, PLACEHOLDER_LABEL)).sum() > len(
            ids
        )
    stored = _sample_ids(view, label)
    return view.label_code(VERTEX, label) in labels or any(
        not str(x).startswith(f"{label}:") for x in stored
    )


def has_prefixed_ids(view: View, label: str) -> bool:
    """Say whether the vertices with a label have it before their ids."""
    stored = _sample_ids(view, label) if view.count(VERTEX, [label]) else []
    return any(str(each).startswith(f"{label}:") for each in stored)


def _sample_ids(view: View, label: str) -> list[object]:
    sample = view.sample(VERTEX, _VERTICES_TO_SEE)
    is_labelled = view.vertex_labels(sample) == view.label_code(VERTEX, label)
    return list(view.ids(VERTEX, sample[is_labelled][:1]).tolist())


def find_stored_prefixes(view: View, table: SourceTable, name: str) -> list[str]:
    """Return the labels under which the graph has most ids of a column, if it lacks them plain."""
    ids = _first_ids(table, name) if view.count(VERTEX) else []
    if not ids or len(_find(view, ids, "")):
        return []
    labels = (view.known_labels(VERTEX) or [])[:_LABELS_TO_TRY]
    return [label for label in labels if 2 * len(_find(view, ids, f"{label}:")) > len(ids)]


def read_stored_values(
    view: View, table: SourceTable, name: str, prefix: str, key: str
) -> list[object]:
    """Return the values that the vertices with a column's first ids have for a key."""
    numbers = _find(view, _first_ids(table, name), prefix)
    return view.values(VERTEX, key, numbers).values.tolist() if len(numbers) else []


def _first_ids(table: SourceTable, name: str) -> list[str]:
    head = table.head(100 * _IDS_TO_TRY)
    texts = dict.fromkeys(map(str, head.identifiers(name).drop_null().to_pylist()))
    return [each for each in texts if len(each) < LONGEST_ID // 2][:_IDS_TO_TRY]


def _find(view: View, ids: list[str], prefix: str) -> Array:
    wanted = [canonical_id(prefix[: LONGEST_ID // 2] + each) for each in ids]
    numbers = view.many_vertex_numbers(object_array(wanted))
    return numbers.compress(numbers != ABSENT)
