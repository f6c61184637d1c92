"""What strategies demand of writes."""

from collections.abc import Iterable
from typing import Any

from traverse.engine.context import ExecutionScope
from traverse.errors import InvalidValue
from traverse.functions.comparing import sort_key


def guard_fields(
    rows: Iterable[dict[Any, Any]], scope: ExecutionScope, *, are_new: bool
) -> Iterable[dict[Any, Any]]:
    """Refuse the keys that a strategy protects, and put new elements into their partition."""
    settings = scope.context.settings
    if not settings.partitions and not settings.reserved_keys:
        return rows
    stamps = {key: value for key, value in settings.partitions if are_new and value is not None}
    guarded = []
    for fields in rows:
        if reserved := sorted(settings.reserved_keys.intersection(fields)):
            raise InvalidValue(f"ReservedKeysVerificationStrategy forbids the key {reserved[0]!r}")
        guarded.append(stamped := stamps | fields)
        for key, value in settings.partitions:
            if key in stamped and (value is None or sort_key(stamped[key]) != sort_key(value)):
                raise InvalidValue(
                    f"under this PartitionStrategy, {key!r} cannot be set to {stamped[key]!r:.80}"
                )
    return guarded
