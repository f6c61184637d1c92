"""Warnings for an index whose label or keys look like a mistake.

An index may be created before its data. A name that nothing has therefore gets a warning only if
the graph suggests what was meant.
"""

from collections.abc import Collection, Iterator

from traverse._util.spelling import find_misspelt
from traverse._util.user_warnings import warn
from traverse.datatypes.elements import EDGE, KIND_NAMES, VERTEX
from traverse.engine.census import Census
from traverse.errors import UnknownNameWarning, did_you_mean
from traverse.store import View


def warn_of_index(
    view: View,
    index: str,
    keys: Collection[str],
    label: str | None,
    kinds: tuple[int, ...] = (VERTEX,),
    *,
    may_scan: bool = True,
) -> None:
    """`index` names it in messages. Unless it `may_scan`, it reads no element."""
    if view.known_keys() is not None:
        for fault in (*_check_label(view, label), *_check_keys(view, keys, label, kinds, may_scan)):
            warn(f"the {index} {fault}", UnknownNameWarning)


def _check_label(view: View, label: str | None) -> Iterator[str]:
    if label is None or view.count(VERTEX, [label]):
        return
    fault = f"is for the label {label!r}, which no vertex has"
    if view.count(EDGE, [label]):
        yield f"{fault}; only edges have it, and the index covers only vertices"
    elif meant := find_misspelt(label, view.label_counts(VERTEX)):
        yield fault + did_you_mean(meant)


def _check_keys(
    view: View, keys: Collection[str], label: str | None, kinds: tuple[int, ...], may_scan: bool
) -> Iterator[str]:
    known = view.known_keys() or ()
    is_label_used = label is not None and bool(view.count(VERTEX, [label]))
    label = label if is_label_used else None
    whom = " or ".join(KIND_NAMES[kind] for kind in kinds)
    whom += f" labelled {label!r}" * is_label_used

    def is_held(key: str, label: str | None = None) -> bool:
        return key in known and (not may_scan or any(_has_key(view, x, key, label) for x in kinds))

    for key in keys:
        if is_held(key, label):
            continue
        fault = f"reads {key!r}, which no {whom} has"
        near = (each for each in known if each not in keys and find_misspelt(key, [each]))
        if meant := next(filter(is_held, near), None):
            yield fault + did_you_mean(meant)
        elif is_label_used and is_held(key):
            yield f"{fault}; only vertices with other labels have it"
        elif key in known and EDGE not in kinds and Census(view, EDGE).types_of(key):
            yield f"{fault}; only edges have it, and the index covers only vertices"


def _has_key(view: View, kind: int, key: str, label: str | None) -> bool:
    """Look for one element with the key. A label applies to vertices only."""
    for numbers in view.scan(kind):
        if label is not None:
            code = view.label_code(VERTEX, label)
            numbers = numbers[view.vertex_labels(numbers) == code]
        if len(numbers):
            present = view.encoded_values(kind, key, numbers).present
            if present is None or present.any():
                return True
    return False
