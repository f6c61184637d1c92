"""What a server keeps for its clients between requests: snapshots, subgraphs and cursors."""

import secrets
from collections.abc import Iterable
from typing import Any

from traverse.errors import LimitExceeded, StoreClosed

MAX_HANDLES = 1000


class Handles:
    """Objects by client and name. Any connection of that client may use them."""

    def __init__(self) -> None:
        self._by_client: dict[str, dict[str, Any]] = {}

    def add(self, client: str, held: Any) -> str:
        if len(own := self._by_client.setdefault(client, {})) >= MAX_HANDLES:
            raise LimitExceeded(
                f"a client has at most {MAX_HANDLES:,} snapshots, subgraphs and unfinished "
                "iterators at once; close or delete some"
            )
        own[handle := secrets.token_hex(12)] = held
        return handle

    def get(self, client: str, handle: str, kind: type) -> Any:
        if not isinstance(held := self._by_client.get(client, {}).get(handle), kind):
            raise StoreClosed(
                "the snapshot, subgraph or iterator is closed: it was made before a fork, before "
                "the server restarted, or before the server lost this client"
            )
        return held

    def release(self, client: str, handles: Iterable[str]) -> None:
        own = self._by_client.get(client, {})
        for handle in handles:
            own.pop(handle, None)

    def release_all(self, client: str) -> None:
        self._by_client.pop(client, None)
