"""What an export writes, a batch at a time."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from traverse._util.arrays import Array
from traverse._util.progress import Progress
from traverse.datatypes.elements import VERTEX
from traverse.io.convert.common_types import TypeProfile
from traverse.io.convert.frames import Columns, own_columns, stored_columns
from traverse.store import View


class ExportBatch(NamedTuple):
    """Some vertices or edges, with their own columns (id, label, ends) and their properties."""

    kind: int
    data: Array
    """Vertex numbers or edge rows."""
    own: Columns
    properties: Columns


class ExportContents:
    """Reads the elements to export, in batches."""

    def __init__(self, view: View, kinds: tuple[int, ...], cells: bool, shown: Progress) -> None:
        self.view, self.kinds, self.has_cells, self._shown = view, kinds, cells, shown
        shown.expect(2 * sum(map(view.count, kinds)))

    def parts(self, *kinds: int) -> Iterator[ExportBatch]:
        view = self.view
        for kind in kinds or self.kinds:
            for numbers in view.scan(kind):
                if part := self.part(kind, numbers if kind == VERTEX else view.edges(numbers)):
                    yield part
                self._shown.advance(len(numbers))

    def part(self, kind: int, data: Array) -> ExportBatch | None:
        """Read some elements, without those of quadtrees unless they are wanted."""
        view = self.view
        if not self.has_cells and (own := view.are_user_elements(kind, data)) is not None:
            data = data[own]
        if not len(data):
            return None
        return ExportBatch(
            kind,
            data,
            *(
                {name: column.decoded() for name, column in read(view, kind, data).items()}
                for read in (own_columns, stored_columns)
            ),
        )

    def profiles(self) -> tuple[dict[str, TypeProfile], dict[str, dict[int, TypeProfile]]]:
        """Read everything once, for the types of the ids and labels, and of each key by kind."""
        own: dict[str, TypeProfile] = defaultdict(TypeProfile)
        properties: dict[str, dict[int, TypeProfile]] = defaultdict(
            lambda: defaultdict(TypeProfile)
        )
        for part in self.parts():
            for name, column in part.own.items():
                own[name].add(column)
            for key, column in part.properties.items():
                properties[key][part.kind].add(column)
        return own, properties
