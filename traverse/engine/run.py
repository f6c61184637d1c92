"""What the steps of one running traversal share."""

from __future__ import annotations

from typing import Any

from traverse.elements import Source
from traverse.store.view import View


class Run:
    """The snapshot being read, and the scope that the steps run in."""

    __slots__ = ("memory", "origins", "source", "tracks_paths", "view")

    def __init__(
        self, view: View, source: Source, tracks_paths: bool, origins: int | None = None
    ) -> None:
        self.view = view
        self.source = source
        """Where the elements in the results will read their properties."""
        self.tracks_paths = tracks_paths
        self.origins = origins
        """In a child traversal, how many parent rows it runs for at once. Otherwise `None`."""
        self.memory: dict[Any, Any] = {}
        """By step: what it must remember from one turn of a `repeat` to the next."""

    def child(self, origins: int, tracks_paths: bool) -> Run:
        return Run(self.view, self.source, tracks_paths, origins)
