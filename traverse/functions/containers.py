"""The collections that Gremlin has and Python lacks. Each is equal to its plain counterpart."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, repeat
from typing import Any

from traverse._util.float_arrays import FloatArray, array_to_list
from traverse.elements import Path
from traverse.functions.comparing import SeenTimes, hashable
from traverse.functions.metering import OBJECT_BYTES, POINTER_BYTES, iterate_with_checks, reserve

SEQUENCES: tuple[type[Any], ...] = (list, tuple, set, frozenset, Path, FloatArray)
"""What the list steps take. A list that serves as a key is a tuple, and a set is a frozenset."""


class Entry(dict[Any, Any]):
    """One key of a map with its value, as `unfold` gives them."""

    stored_as = dict


class Tree(dict[Any, Any]):
    """Paths with their common beginnings joined: each key maps to the tree of what follows it."""

    stored_as = dict


class OrderedSet(set[Any]):
    """A set that iterates in order of arrival, so that a sorted map's keys unfold in order."""

    stored_as = set

    def __init__(self, items: Iterable[Any] = (), seen: SeenTimes | None = None) -> None:
        items = list(items)
        keys = map(hashable, iterate_with_checks(items), repeat({} if seen is None else seen))
        self._order = dict.fromkeys(keys)
        reserve(OBJECT_BYTES * len(self._order))
        super().__init__(self._order)

    def __iter__(self) -> Iterator[Any]:
        added_since = (item for item in super().__iter__() if item not in self._order)
        return chain(filter(self.__contains__, self._order), added_since)

    def __repr__(self) -> str:
        return f"{{{', '.join(map(repr, self))}}}" if self else "set()"


class GraphValue:
    """The base of what `subgraph` collects, so that this layer can tell its type."""

    def _to_records(self) -> dict[str, list[Any]]:
        raise NotImplementedError


def is_map(value: Any) -> bool:
    return isinstance(value, Mapping) and not isinstance(value, Entry)


def members(value: Any) -> Sequence[Any]:
    """Return what `unfold` gives: a collection's items, a map's entries, or the value itself."""
    if type(value) is list:
        return value
    if isinstance(value, SEQUENCES):
        reserve(POINTER_BYTES * len(value))
        return list(array_to_list(value))
    return (
        [Entry([pair]) for pair in iterate_with_checks(value.items())] if is_map(value) else [value]
    )


def like(original: Any, items: Sequence[Any]) -> Any:
    """Put some members of a collection into one of the same sort."""
    if is_map(original):
        return {key: value for entry in items for key, value in entry.items()}
    return OrderedSet(items) if isinstance(original, (set, frozenset)) else items
