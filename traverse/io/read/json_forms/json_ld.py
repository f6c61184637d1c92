"""Checks on JSON-LD before pyoxigraph reads it."""

from collections.abc import Iterator
from typing import Any

from traverse.errors import LoadError
from traverse.io.options import LoadNotes
from traverse.io.read.nodelink import is_node_link


def is_json_ld(value: Any) -> bool:
    if isinstance(value, list):
        value = next(iter(value), None)
        if isinstance(value, dict) and "id" in value:  # plain records
            return False
    if not isinstance(value, dict) or is_node_link(value):
        return False
    return bool(value.keys() & {"@context", "@graph"}) or ("@id" in value and "id" not in value)


def check_contexts(value: Any, name: str, load_notes: LoadNotes) -> None:
    """Refuse a remote context, and note the keys that JSON-LD drops because none defines them."""
    defined: set[str] = set()
    used: set[str] = set()
    has_maps = False
    for each, is_context in _objects(value):
        (defined if is_context else used).update(each)
        has_maps |= is_context and ("@container" in each or each.get("@type") == "@json")
        context = each.get("@context", each.get("@import"))
        for address in context if isinstance(context, list) else [context]:
            if isinstance(address, str):
                raise LoadError(
                    f"{name}: the context {address!r:.200} is in another document, and traverse "
                    "fetches nothing. Put that document's context in place of the address, or "
                    'write one such as {"@vocab": "https://schema.org/"}'
                )
    unknown = sorted(key for key in used - defined if ":" not in key and not key.startswith("@"))
    if unknown and "@vocab" not in defined and not has_maps:  # the keys of a map are data
        load_notes.note(f"keys that the context does not define are left out: {unknown[:10]}")


def _objects(value: Any) -> Iterator[tuple[dict[str, Any], bool]]:
    """Yield each object, and whether it is part of a context."""
    waiting = [(value, False)]
    while waiting:
        value, is_context = waiting.pop()
        if isinstance(value, list):
            waiting += [(each, is_context) for each in value]
        elif isinstance(value, dict):
            yield value, is_context
            waiting += [
                (x, is_context or k == "@context") for k, x in value.items() if k != "@value"
            ]
