"""Keeping out of the graph every value that a vector index could not search."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from traverse._util.arrays import Array, distinct
from traverse._util.progress import progress
from traverse.datatypes.elements import VERTEX
from traverse.datatypes.ids import Id
from traverse.errors import InvalidValue
from traverse.store.format.catalog import LABEL_KEY, Catalog
from traverse.store.format.value_codec import encode_value
from traverse.store.indexes.base import Definition, Index, select_labelled
from traverse.store.indexes.vector.blocks import ORDINARY_NORMS, BlockReader, read_stored, vertex_id
from traverse.store.indexes.vector.definition import (
    VECTOR_INDEX,
    UnfitVector,
    VectorDefinition,
    require_finite,
    to_vector,
)
from traverse.store.stored_view import StoredView
from traverse.store.transactions.writer import Writer
from traverse.store.view import Matches


class VectorIndex(Index):
    """Bulk writes are checked once they are complete, since a load may set the label last."""

    type_name, ORDINARY_NORMS = VECTOR_INDEX, ORDINARY_NORMS

    def __init__(self, writer: Writer) -> None:
        super().__init__(writer)
        self._changed: dict[str, list[Array]] = {}

    @classmethod
    def named(cls, catalog: Catalog) -> dict[str, VectorDefinition]:
        return {name: VectorDefinition(**x) for name, x in cls.definitions(catalog).items()}

    @classmethod
    def satisfies(cls, stored: Definition, wanted: Definition) -> bool:
        return stored == {**wanted, "dimensions": wanted["dimensions"] or stored["dimensions"]}

    @staticmethod
    def vectors(
        view: StoredView, definition: VectorDefinition, among: Array | None
    ) -> Iterable[Matches]:
        """Yield vertices with their vectors, their norms, and any mask of those `among`."""
        if not definition.dimensions or definition.key not in view.catalog.keys.codes:
            return ()
        reader = BlockReader(view, definition)
        return reader.read_all() if among is None else reader.read_among(among)

    def check_new_vertex(
        self,
        vertex_id: Id,
        label: str,
        properties: Mapping[str, Any],
        view: Callable[[], StoredView],
    ) -> None:
        for name, definition in self.named(self.writer.catalog).items():
            is_covered = definition.label in (None, label)
            if is_covered and (fault := self._find_fault(name, properties, view)):
                raise _refusal(name, definition, vertex_id, fault)

    def check_update(
        self, vertex: int, properties: Mapping[str, Any], view: Callable[[], StoredView]
    ) -> None:
        for name, definition in self.named(self.writer.catalog).items():
            fault = self._find_fault(name, properties, view)
            if fault and len(select_labelled(view(), np.array([vertex]), definition.label)):
                raise _refusal(name, definition, vertex_id(view(), vertex), fault)

    def _find_fault(
        self, name: str, properties: Mapping[str, Any], view: Callable[[], StoredView]
    ) -> UnfitVector | None:
        definition = self.definitions(self.writer.catalog)[name]
        if (value := properties.get(definition["key"])) is None:
            return None
        if definition["dimensions"] is None:  # a buffered write may be about to fix the length
            definition = self.definitions(view().catalog)[name]
        try:
            require_finite(to_vector(encode_value(value), definition["dimensions"]))
        except UnfitVector as fault:
            return fault
        return None

    def after_change(self, kind: int, key: int, numbers: Array) -> None:
        if kind == VERTEX:
            for name, each in self.named(self.writer.catalog).items():
                is_relabelled = key == LABEL_KEY and each.label is not None
                if is_relabelled or self.writer.catalog.keys.names[key] == each.key:
                    self._changed.setdefault(name, []).append(numbers.astype(np.int64))

    def flush(self) -> None:
        changed, self._changed = self._changed, {}
        for name, parts in changed.items():
            definition = self.named(self.writer.catalog)[name]
            self._admit(name, definition, [distinct(np.concatenate(parts))])

    def _admit(self, name: str, definition: VectorDefinition, parts: Iterable[Array]) -> None:
        """Check the vectors of some vertices, and save the definition with their length."""
        checked = _check_vectors(self.writer.stored(), name, definition, parts)._asdict()
        if self.definitions(self.writer.catalog).get(name) != checked:
            self.writer.catalog.set_definition(self.type_name, name, checked)

    def build(self, name: str, definition: Definition) -> None:
        self.flush()
        checked, view = VectorDefinition.of(**definition), self.writer.stored()
        self.writer.catalog.keys.check_all([checked.key])
        with progress(f"Indexing {name}") as shown:
            shown.expect(view.catalog.count(VERTEX))

            def parts() -> Iterator[Array]:
                for vertices in view.scan(VERTEX):
                    yield vertices
                    shown.advance(len(vertices))

            self._admit(name, checked, parts())

    def drop(self, name: str) -> None:
        self.flush()
        self.writer.catalog.set_definition(self.type_name, name, None)

    @classmethod
    def faults(cls, view: StoredView) -> Iterator[str]:
        for name, definition in cls.named(view.catalog).items():
            try:
                if _check_vectors(view, name, definition, view.scan(VERTEX)) != definition:
                    yield f"the vector index {name!r} lacks the length of its vectors"
            except InvalidValue as error:
                yield str(error)


def _check_vectors(
    view: StoredView, name: str, definition: VectorDefinition, parts: Iterable[Array]
) -> VectorDefinition:
    """Refuse any unfit value, and return the definition with the length of the vectors."""
    dimensions = definition.dimensions
    for vertices in parts:
        for vertex, encoded in read_stored(view, definition, vertices):
            try:
                dimensions = len(require_finite(to_vector(encoded, dimensions)))
            except UnfitVector as fault:
                raise _refusal(name, definition, vertex_id(view, vertex), fault) from None
    return definition._replace(dimensions=dimensions)


def _refusal(name: str, definition: VectorDefinition, owner: Id, fault: Exception) -> InvalidValue:
    return InvalidValue(
        f"the vector index {name!r} cannot hold {definition.key!r} of the vertex {owner!r}: {fault}"
    )
