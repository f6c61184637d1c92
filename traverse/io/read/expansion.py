"""How far a compressed file may expand."""

from typing import NamedTuple

from traverse.engine.limits import default_memory_mb
from traverse.errors import LimitExceeded

ORDINARY_RATIO = 100
"""Real data seldom compresses better. The user can see such a file's size, so it always loads."""


class ExpansionLimit(NamedTuple):
    """A file is refused if it expands out of proportion and also needs more than the budget."""

    name: str
    file_size: int
    memory_mb: float | None
    """`None` is the default for this machine."""

    @property
    def budget_mb(self) -> float:
        return default_memory_mb() if self.memory_mb is None else self.memory_mb

    def is_ordinary(self, size: int) -> bool:
        return size <= ORDINARY_RATIO * self.file_size

    def allows(self, size: int, overhead: int) -> bool:
        """`size` is the bytes of content, and `overhead` what loading needs for its rows."""
        return self.is_ordinary(size) or size + overhead <= self.budget_mb * 2**20

    def require(self, size: int, overhead: int) -> None:
        if not self.allows(size, overhead):
            raise LimitExceeded(
                f"{self.name} has {self.file_size:,} bytes, but expands to need more than the "
                f"memory budget of {self.budget_mb:g} MB; if you trust the file, raise memory_mb="
            )
