"""What each wire format provides."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from traverse.server.gremlin.results import WireConverter
from traverse.server.gremlin.status import Status


class Serializer(ABC):
    separator = b""
    """What stands between two results."""
    converter_type = WireConverter

    @abstractmethod
    def find_request_id(self, body: bytes) -> UUID | None:
        """Return the id of a request that may be malformed, in a time that no size can raise."""

    @abstractmethod
    def read_request(self, body: bytes) -> Any:
        """Return a dict with `requestId`, `op`, `processor` and `args`, which is not checked."""

    @abstractmethod
    def write_value(self, value: Any) -> bytes:
        """Encode one result of its converter, or a traverser that holds one."""

    @abstractmethod
    def write_envelope(
        self, request_id: UUID | None, status: Status, count: int | None
    ) -> tuple[bytes, bytes]:
        """Return what goes before and after `count` results. `None` is for no list at all."""

    def write_response(
        self, request_id: UUID | None, status: Status, results: Sequence[bytes] = ()
    ) -> bytes:
        head, tail = self.write_envelope(request_id, status, len(results) or None)
        return b"".join((head, self.separator.join(results), tail))
