"""Warnings for the labels and keys that a step names, but that the graph does not have.

Such a name may be right, and its data may come later. Whether it looks wrong depends on other data,
so it must not make a query fail. A restricted view gets no warning, as that could tell of hidden
names.
"""

from collections.abc import Iterable, Sequence

from traverse._util.spelling import find_misspelt
from traverse._util.user_warnings import warn
from traverse.datatypes.elements import EDGE
from traverse.engine.child import ChildTraversal
from traverse.errors import UnknownNameWarning, did_you_mean, nearest_name
from traverse.steps.map.values import PropertyValues
from traverse.store import View


def warn_of_labels_in(
    view: View, labels: Sequence[str] | None, step: str, needed: Iterable[Sequence[str]] = ()
) -> None:
    warn_of_labels(view.known_labels(EDGE) or [], labels, step, needed)


def warn_of_labels(
    known: list[str], labels: Sequence[str] | None, step: str, needed: Iterable[Sequence[str]] = ()
) -> None:
    """Warn of a label that is nearly a known one that was not asked for.

    Also warn of a `needed` group of which no label is known, unless there are no edges at all.
    """
    lacking = {group[0] for group in needed if known and set(group).isdisjoint(known)}
    for label in (asked := labels or ()):
        if label not in known:
            meant = find_misspelt(label, (each for each in known if each not in asked))
            if meant is not None or label in lacking:
                warn(describe_unknown_label(label, step, known, meant), UnknownNameWarning)


def describe_unknown_label(
    label: str, step: str, known: list[str], meant: str | None = None
) -> str:
    hint = did_you_mean(meant or nearest_name(label, known))
    return f"{step} cannot follow {label!r}: the edge labels are {sorted(set(known))[:50]}{hint}"


def warn_of_key(child: ChildTraversal, view: View, step: str) -> None:
    """Warn if a traversal starts by reading a key that is nearly, but not quite, a known one."""
    known, first = view.known_keys() or (), next(iter(child.steps), None)
    if not isinstance(first, PropertyValues):
        return
    for key in (asked := first.keys or ()):
        others = (each for each in known if each not in asked)
        if key not in known and (meant := find_misspelt(key, others)):
            warn(f"{step} finds no property {key!r}{did_you_mean(meant)}", UnknownNameWarning)
