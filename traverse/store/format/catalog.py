"""What a graph knows about itself: its labels, property keys, indexes and counts."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import cbor2

from traverse._util.arrays import NO_ROWS, Array, object_array
from traverse.datatypes.elements import EDGE, VERTEX, WEIGHT
from traverse.datatypes.ids import valid_text
from traverse.errors import InvalidType, InvalidValue, LimitExceeded
from traverse.store.format import keys
from traverse.store.format.value_codec import loads
from traverse_backends.protocol import Reader

ID_KEY, LABEL_KEY, WEIGHT_KEY = 0, 1, 2
"""Ids and labels are stored like properties, under codes that no name maps to."""

INTERNAL = "\0"
"""An index that is made of elements starts their labels with this, once or twice. They show
without it, and are never the same as a user's label."""

_MOST_NAMES = 1 << 16
_LONGEST_NAME = 4000


class NameDictionary:
    """Names numbered in order of first use. Copies share their data until one of them adds."""

    def __init__(self, what: str, names: Iterable[Any]) -> None:
        self._what = what
        self.stored: list[str] = list(names)
        self.names = [name and name.lstrip(INTERNAL) for name in self.stored]
        self.codes = {name: code for code, name in enumerate(self.stored) if name is not None}
        self.has_internal = self.names != self.stored
        self._shared, self._array = False, object_array(self.names)
        self._unnamed = len(self.stored) - len(self.codes)

    def copy(self) -> NameDictionary:
        self._shared = True
        twin = NameDictionary.__new__(NameDictionary)
        twin.__dict__.update(self.__dict__)
        return twin

    def name_array(self) -> Array:
        if len(self._array) != len(self.names):
            self._array = object_array(self.names)
        return self._array

    def intern(self, name: str) -> int:
        """Return the code of `name`, adding it if it is new."""
        if type(name) is str and name in self.codes and not name.startswith(INTERNAL):
            return self.codes[name]
        self.check_all([name])
        return self.reserve(name)

    def check_all(self, names: Iterable[str]) -> None:
        """Raise if `intern` would refuse any of these different names."""
        count = len(self.names)
        for name in names:
            if not isinstance(name, str):
                raise InvalidType(f"{self._what} is a string, not {reprlib.repr(name)}")
            if name.startswith(INTERNAL):
                raise InvalidValue(f"{self._what} cannot start with NUL, as {name[:40]!r} does")
            if name not in self.codes:
                self._check_new(name, count)
                count += 1

    def _check_new(self, name: str, code: int) -> None:
        if not 0 < len(name) <= _LONGEST_NAME:
            raise InvalidValue(f"{self._what} has 1 to {_LONGEST_NAME} characters: {name[:40]!r}")
        if code >= _MOST_NAMES:
            raise LimitExceeded(f"no room for {name!r} as {self._what}: {_MOST_NAMES} are in use")
        valid_text(name)

    def reserve(self, name: str) -> int:
        """As `intern`, for a name that may be the store's own."""
        if (code := self.codes.get(name)) is not None:
            return code
        self._check_new(name, len(self.names))
        name = valid_text(name)
        if self._shared:
            self.stored, self.names = list(self.stored), list(self.names)
            self.codes, self._shared = dict(self.codes), False
        code = len(self.codes) + self._unnamed  # Ctrl-C may have left a name without a code
        self.names[code:], self.stored[code:] = [name.lstrip(INTERNAL)], [name]
        self.has_internal |= name.startswith(INTERNAL)
        self._array, self.codes[name] = NO_ROWS, code
        return code


class Catalog:
    """A view's catalog never changes; a transaction changes a copy."""

    def __init__(self, reader: Reader) -> None:
        names = _read(reader, keys.NAMES, [[], [], [None, None, WEIGHT], [], {}])
        self.labels = (
            NameDictionary("a vertex label", names[0]),
            NameDictionary("an edge label", names[1]),
        )
        self.keys = NameDictionary("a property key", names[2])
        self.indexed: frozenset[int] = frozenset(names[3])
        self.definitions: Mapping[str, Mapping[str, Any]] = names[4]
        """How derived elements were made: by sort, then by name. Replaced, never changed."""
        self.several: frozenset[int] = frozenset(names[5] if len(names) > 5 else ())
        """The keys for which some vertex has ever had several values."""
        counts = _read(reader, keys.COUNTS, [[0, 0], [{}, {}], 0, 0])
        self.next_number: list[int] = counts[0]
        self.label_counts: list[dict[int, int]] = counts[1]
        self.named_edges: int = counts[2]
        """How many edges were ever given an id other than their number."""
        self.presentations: int = counts[3]
        """How many were ever stored. Each has a number, as edges do."""

    def copy(self) -> Catalog:
        twin = Catalog.__new__(Catalog)
        twin.labels = (self.labels[VERTEX].copy(), self.labels[EDGE].copy())
        twin.keys = self.keys.copy()
        twin.indexed, twin.definitions = self.indexed, self.definitions
        twin.several = self.several
        twin.next_number = list(self.next_number)
        twin.label_counts = [dict(counts) for counts in self.label_counts]
        twin.named_edges, twin.presentations = self.named_edges, self.presentations
        return twin

    @property
    def has_indexes(self) -> bool:
        return bool(self.indexed or self.definitions)

    def indexed_names(self) -> frozenset[str]:
        return frozenset(map(self.keys.names.__getitem__, self.indexed))

    def count(self, kind: int, labels: Iterable[str] | None = None) -> int:
        """Return how many elements of a kind there are, or how many have one of `labels`."""
        counts = self.label_counts[kind]
        if labels is None:
            return sum(counts.values())
        return sum(counts.get(code, 0) for code in self.label_codes(kind, labels))

    def label_codes(self, kind: int, labels: Iterable[str]) -> frozenset[int]:
        """Return the codes of those `labels` that the graph knows."""
        codes = self.labels[kind].codes
        if self.labels[kind].has_internal:
            labels = [INTERNAL * count + label for label in labels for count in range(3)]
        return frozenset([codes[label] for label in labels if label in codes])

    def user_label_codes(self, kind: int) -> frozenset[int] | None:
        """Return the codes of the user's labels, or `None` if there are no others."""
        if not self.labels[kind].has_internal:
            return None
        codes = self.labels[kind].codes
        return frozenset(code for name, code in codes.items() if not name.startswith(INTERNAL))

    def set_definition(self, sort: str, name: str, definition: Mapping[str, Any] | None) -> None:
        """Keep a recipe or, given `None`, forget it."""
        own = {**self.definitions.get(sort, {}), name: definition}
        self.definitions = {
            **self.definitions,
            sort: {key: each for key, each in own.items() if each},
        }

    def changes_since(self, before: Catalog) -> dict[bytes, bytes | None]:
        """Return the records that differ from those of the catalog this one was copied from."""
        return {
            key: cbor2.dumps(record)
            for (key, record), (_, old) in zip(self._records(), before._records(), strict=True)
            if record != old
        }

    def _records(self) -> list[tuple[bytes, list[Any]]]:
        names = [each.stored for each in (*self.labels, self.keys)]
        several = [sorted(self.several)] if self.several else []
        return [
            (keys.NAMES, [*names, sorted(self.indexed), self.definitions, *several]),
            (
                keys.COUNTS,
                [self.next_number, self.label_counts, self.named_edges, self.presentations],
            ),
        ]


def is_beyond_format_1(names_record: bytes) -> bool:
    """Say whether a record of names has keys with several values, or a newer type of index."""
    names = loads(names_record)
    return len(names) > 5 or not names[4].keys() <= {"quadtree", "similar"}


def _read(reader: Reader, key: bytes, empty: list[Any]) -> Any:
    record = reader.get(key)
    return empty if record is None else loads(record)
