"""Ordered property indexes: a record for each value, under a key that sorts as the value does.

An index covers one property key on all vertices and edges, and has that key as its name.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from traverse._util import sizes
from traverse._util.arrays import Array, regroup
from traverse.datatypes.elements import EDGE, KIND_NAMES, VERTEX
from traverse.datatypes.multi_values import flatten_values, has_multi_values
from traverse.predicates import P
from traverse.store.format import keys
from traverse.store.format.catalog import Catalog
from traverse.store.indexes import sort_keys
from traverse.store.indexes.base import Definition, Index
from traverse.store.stored_view import StoredView
from traverse.store.view import Matches

_SCANNED_PER_CANDIDATE = 16  # a scan tests at least so many elements while an index reads one


class PropertyIndex(Index):
    type_name, prefix = "property index", keys.PROPERTY_INDEXES

    @classmethod
    def definitions(cls, catalog: Catalog) -> Mapping[str, Definition]:
        return {catalog.keys.names[key]: {} for key in sorted(catalog.indexed)}

    @staticmethod
    def can_narrow(predicate: P) -> bool:
        return sort_keys.ranges_for(predicate) is not None

    @staticmethod
    def candidates(
        view: StoredView, kind: int, tests: Iterable[tuple[str, P]], most: int | None = None
    ) -> Iterator[Matches]:
        """Yield, in order of creation, the elements that may pass the most selective test.

        If more than `most` do, it yields all. By default that is where a scan becomes faster.
        """
        searches: list[tuple[int, list[sort_keys.KeyRange]]] = []
        for key, predicate in tests:
            # This is not left to the planner, because the query itself may add a second value.
            if (code := view.catalog.keys.codes[key]) in view.catalog.several:
                searches += [(code, x) for x in sort_keys.ranges_of_conjuncts(predicate) or [[]]]
            else:
                searches.append((code, sort_keys.ranges_for(predicate) or []))
        most = most or max(view.count(kind) // _SCANNED_PER_CANDIDATE, sizes.FEW_VALUES)
        found = sort_keys.fewest_candidates(view.reader, kind, searches, most)
        first, rows = sizes.FIRST_BATCH_ROWS, sizes.BATCH_ROWS
        for numbers in view.scan(kind) if found is None else regroup([found], first, rows):
            yield Matches(numbers, kind=kind)

    def before_change(self, kind: int, key: int, numbers: Array) -> None:
        if key in self.writer.catalog.indexed:
            records = _records(self.writer.stored(), kind, key, numbers)
            self.writer.write_index_records(dict.fromkeys(records))

    def after_change(self, kind: int, key: int, numbers: Array) -> None:
        if key in self.writer.catalog.indexed:
            self.writer.write_index_records(_records(self.writer.stored(), kind, key, numbers))

    def build(self, name: str, definition: Definition) -> None:
        key, view = self.writer.catalog.keys.intern(name), self.writer.stored()
        self.writer.catalog.indexed |= {key}
        self.writer.write_index_records({})  # so that the next view has the new catalog
        for kind, numbers in _all_elements(view):
            self.writer.write_index_records(_records(view, kind, key, numbers))

    def drop(self, name: str) -> None:
        key = self.writer.catalog.keys.codes[name]
        self.writer.catalog.indexed -= {key}
        for kind in (VERTEX, EDGE):
            self.writer.erase(keys.index(kind, key))

    @classmethod
    def faults(cls, view: StoredView) -> Iterator[str]:
        stored = keys.under(view.reader, keys.PROPERTY_INDEXES)
        unexplained = Counter(keys.parse_key(record)[1] for record, _ in stored)
        for kind, numbers in _all_elements(view) if view.catalog.indexed else ():
            for key in view.catalog.indexed:
                records = _records(view, kind, key, numbers)
                if any(view.reader.get(record) != number for record, number in records.items()):
                    name = view.catalog.keys.names[key]
                    yield f"the index on {name!r} lacks some {KIND_NAMES[kind]}"
                unexplained[kind, key] -= len(records)
        if extra := unexplained.total():
            yield f"{extra} index records belong to no element"


def _records(view: StoredView, kind: int, key: int, numbers: Array) -> dict[bytes, bytes]:
    """Return the index records of the values that these elements have."""
    values, present, _ = view.column(kind, key, numbers)
    owners = numbers if present is None else numbers[present]
    if key in view.catalog.several and has_multi_values(values):
        counts, values = flatten_values(values)
        owners = owners.repeat(counts)
    return sort_keys.entries(kind, key, owners, values)


def _all_elements(view: StoredView) -> Iterator[tuple[int, Array]]:
    return ((kind, numbers) for kind in (VERTEX, EDGE) for numbers in view.scan(kind))
