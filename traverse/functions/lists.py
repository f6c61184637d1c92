"""The list steps, and the local scope of those that work on a traverser's own collection."""

import random
from collections.abc import Callable, Mapping
from typing import Any

from traverse._util.float_arrays import array_to_list
from traverse.elements import Path
from traverse.errors import InvalidType
from traverse.functions.comparing import SeenTimes
from traverse.functions.containers import SEQUENCES, Entry, OrderedSet, is_map, like, members
from traverse.functions.conversions import as_string
from traverse.functions.metering import OBJECT_BYTES, POINTER_BYTES, iterate_with_checks, reserve


def _items(value: Any) -> list[Any]:
    if not isinstance(value, SEQUENCES):
        raise InvalidType(f"needs a list, a set or a path, but got {value!r:.80}")
    reserve(POINTER_BYTES * len(value))
    return list(array_to_list(value))


def combine(value: Any, other: Any) -> list[Any]:
    joined, others = _items(value), _items(other)
    reserve(POINTER_BYTES * len(others))
    joined += others
    return joined


def product(value: Any, other: Any) -> list[Any]:
    others, items = _items(other), _items(value)
    reserve(OBJECT_BYTES * len(items) * len(others))
    return [
        [left, right]
        for left in iterate_with_checks(items)
        for right in iterate_with_checks(others)
    ]


def merge(value: Any, other: Any) -> Any:
    if is_map(value) and is_map(other):
        return {**value, **other}
    if is_map(value) or is_map(other):
        raise InvalidType(f"joins two maps or two lists, not {value!r:.60} and {other!r:.60}")
    return OrderedSet(combine(value, other))


def _filter_items(keep: Callable[[bool, bool], bool]) -> Callable[[Any, Any], OrderedSet]:
    def sift(value: Any, other: Any) -> OrderedSet:
        seen: SeenTimes = {}
        left, right = OrderedSet(_items(value), seen), OrderedSet(_items(other), seen)
        return OrderedSet(
            item
            for item in iterate_with_checks([*left, *right])
            if keep(item in left, item in right)
        )

    return sift


intersect = _filter_items(lambda left, right: left and right)
difference = _filter_items(lambda left, right: left and not right)
disjunct = _filter_items(lambda left, right: left != right)


def conjoin(value: Any, delimiter: str) -> str:
    texts = [as_string(item) for item in iterate_with_checks(_items(value)) if item is not None]
    reserve(sum(map(len, texts)) + len(delimiter) * len(texts))
    return delimiter.join(texts)


def reverse(value: Any) -> Any:
    if isinstance(value, str):
        return value[::-1]
    return _items(value)[::-1] if isinstance(value, SEQUENCES) else value


def index(value: Any, as_map: bool) -> Any:
    numbered = enumerate(iterate_with_checks(members(value)))
    return dict(numbered) if as_map else [[item, position] for position, item in numbered]


def is_collection(value: Any) -> bool:
    return isinstance(value, SEQUENCES) or is_map(value)


def count(value: Any) -> int:
    return len(value) if is_collection(value) else 1


def dedup(value: Any) -> OrderedSet:
    return OrderedSet(members(value))


def cut(value: Any, start: int, stop: int | None) -> Any:
    return like(value, members(value)[start:stop]) if is_collection(value) else value


def sample(value: Any, size: int, source: random.Random) -> Any:
    if not is_collection(value) or len(value) <= size:
        return value
    drawn = source.sample(members(value), size)
    return like(value, drawn) if is_map(value) else drawn


def side(value: Any, is_keys: bool) -> Any:
    """Return the keys or the values of a map, an entry or a path."""
    if isinstance(value, Path):
        return value.labels if is_keys else value.objects
    if not isinstance(value, Mapping):
        raise InvalidType(f"needs a map, an entry or a path, but got {value!r:.80}")
    if isinstance(value, Entry):
        return next(iter(value if is_keys else value.values()))
    return OrderedSet(value) if is_keys else list(value.values())
