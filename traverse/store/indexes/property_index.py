"""Ordered property indexes: a record for each value, under a key that sorts as the value does.

An index covers one property key on all vertices and edges, and has that key as its name.
"""

from collections import Counter
from collections.abc import Iterator, Mapping

from traverse._util.arrays import Array
from traverse.store.format import keys
from traverse.store.format.catalog import EDGE, KIND_NAMES, VERTEX, Catalog
from traverse.store.format.several import flatten_values, has_several
from traverse.store.indexes import sort_keys
from traverse.store.indexes.base import Definition, Index
from traverse.store.view import View


class PropertyIndex(Index):
    type_name = "property index"

    @classmethod
    def definitions(cls, catalog: Catalog) -> Mapping[str, Definition]:
        return {catalog.keys.names[key]: {} for key in sorted(catalog.indexed)}

    @staticmethod
    def covers(catalog: Catalog, key: str) -> bool:
        return catalog.keys.codes.get(key) in catalog.indexed

    def before_change(self, kind: int, key: int, numbers: Array) -> None:
        if key in self.writer.catalog.indexed:
            records = _records(self.writer.view(), kind, key, numbers)
            self.writer.write_index_records(dict.fromkeys(records))

    def after_change(self, kind: int, key: int, numbers: Array) -> None:
        if key in self.writer.catalog.indexed:
            self.writer.write_index_records(_records(self.writer.view(), kind, key, numbers))

    def build(self, name: str, definition: Definition) -> None:
        key, view = self.writer.catalog.keys.intern(name), self.writer.view()
        self.writer.catalog.indexed |= {key}
        self.writer.write_index_records({})  # so that the next view has the new catalog
        for kind, numbers in _all_elements(view):
            self.writer.write_index_records(_records(view, kind, key, numbers))

    def drop(self, name: str) -> None:
        key = self.writer.catalog.keys.codes[name]
        self.writer.catalog.indexed -= {key}
        for kind in (VERTEX, EDGE):
            self.writer.erase(keys.index(kind, key))

    def rebuild(self) -> None:
        self.writer.erase(keys.PROPERTY_INDEXES)
        for name, definition in self.definitions(self.writer.catalog).items():
            self.build(name, definition)

    @classmethod
    def faults(cls, view: View) -> Iterator[str]:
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


def _records(view: View, kind: int, key: int, numbers: Array) -> dict[bytes, bytes]:
    """Return the index records of the values that these elements have."""
    values, present, _ = view.values(kind, key, numbers)
    owners = numbers if present is None else numbers[present]
    if key in view.catalog.several and has_several(values):
        counts, values = flatten_values(values)
        owners = owners.repeat(counts)
    return sort_keys.entries(kind, key, owners, values)


def _all_elements(view: View) -> Iterator[tuple[int, Array]]:
    yield from ((VERTEX, numbers) for numbers in view.all_vertices())
    yield from ((EDGE, edges["edge"].copy()) for edges in view.all_edges())
