"""What every engine answers."""

from pathlib import Path
from typing import Protocol

from benchmarks.generate import Dataset

Ranking = list[tuple[int, float]]
"""Ids with their scores, best first. Among equal scores the lower id comes first."""


class Engine(Protocol):
    def __init__(self, path: Path) -> None:
        """Open or create the database at `path`, with default settings."""

    def load(self, data: Dataset) -> None: ...

    def close(self) -> None: ...


class Queries(Protocol):
    """The suites call these by name. An engine lacks one that it cannot express."""

    def counts(self) -> tuple[int, int]:
        """How many vertices and edges there are."""

    def names(self, person: int) -> list[str]:
        """The names of a person's neighbours, in any order."""

    def three_hops(self, person: int) -> int:
        """How many different vertices are three edges away."""

    def older_than(self, age: int) -> int:
        """How many vertices have a greater age, which is not indexed."""

    def busy_people(self, degree: int) -> int:
        """How many vertices have more outgoing edges than this."""

    def collaborative(self, person: int) -> Ranking:
        """The ten new items with most paths person → item ← other person → new item."""

    def weighted_hops(self, seeds: list[int]) -> Ranking:
        """The ten vertices with the highest sum, over paths of three edges, of weight products."""
