"""Warnings for a property such as "label", where the caller meant the element's own label."""

from collections.abc import Mapping, Sequence
from typing import Any

from traverse._util.cancellation import CANCELLATION
from traverse._util.user_warnings import warn
from traverse.datatypes.elements import EDGE, PLACEHOLDER_LABEL
from traverse.elements import id_of
from traverse.errors import TraverseError
from traverse.tokens import Direction, T


class _OmittedLabel(str):
    __slots__ = ()


OMITTED_LABEL: str = _OmittedLabel(PLACEHOLDER_LABEL)
"""A default argument that can be told from a "vertex" that the caller wrote."""

_ELEMENT_TOKENS = {"id": T.id, "label": T.label}
_END_TOKENS = {
    **dict.fromkeys(("from", "from_", "out", "OUT", "out_v", "outV"), Direction.OUT),
    **dict.fromkeys(("to", "in", "in_", "IN", "in_v", "inV"), Direction.IN),
    **dict.fromkeys(("source", "tail"), Direction.OUT),
    **dict.fromkeys(("target", "head"), Direction.IN),
}


def warn_of_keywords(
    graph: Any, method: str, given: Sequence[Any], properties: Mapping[str, Any]
) -> None:
    """Warn of `id=` or `label=` in a call of a graph's method, unless it is plainly a property.

    `given` has the positional arguments. The graph may be one from `connect`.
    """
    if "id" not in properties and "label" not in properties:
        return
    own_id, label = properties.get("id"), properties.get("label")
    has_label = isinstance(label, str)  # no other type could have been meant as the label
    match method, given:
        case "add_vertex" | "upsert_vertex", [first, *rest]:
            if rest and rest[0] is not None and rest[0] is not OMITTED_LABEL:
                return
            if has_label or not (own_id is None or _is_same_id(first, own_id)):
                advice = f"give it by position, as in {method}('ann', 'person')"
                _warn_of_keyword(method, "label" if has_label else "id", advice)
        case "add_edge" | "upsert_edge", [_, _, _] if own_id is not None:
            step = "add_e(...).property(T.id, ...)"
            if method == "upsert_edge":
                step = "merge_e({T.id: ..., ...})"
            _warn_of_keyword(method, "id", f"write {step}")
        case "update_vertex", [vertex] if has_label and _lacks_label_key(graph.V(vertex)):
            _warn_of_keyword(method, "label", "write relabel(vertex, label)")
        case "update_edge", [edge] if has_label and _lacks_label_key(graph.E(edge)):
            _warn_of_keyword(method, "label", "remove the edge and add a new one")


def warn_of_map_keys(
    step: str, kind: int, fields: Mapping[Any, Any], search: Mapping[Any, Any]
) -> None:
    """Warn of strings that stand where a merge step wants tokens. `search` may have the tokens."""
    present = {*fields, *search}
    tokens: dict[str, Any] = {} if T.label in present else dict(_ELEMENT_TOKENS)
    if not isinstance(fields.get("label"), str):
        tokens.pop("label", None)
    if kind == EDGE:
        tokens |= _END_TOKENS
    if keys := [key for key in fields if key in tokens and tokens[key] not in present]:
        written = " and ".join(map(repr, keys))
        meant = " and ".join(repr(tokens[key]) for key in keys)
        _warn(f"{step} treats {written} like any other property key; did you mean {meant}?")


def _is_same_id(first: Any, second: Any) -> bool:
    try:
        return id_of(None, first) == id_of(None, second)
    except TraverseError:
        return False


def _lacks_label_key(element: Any) -> bool:
    return bool(element.has_not("label").has_next())


def _warn_of_keyword(method: str, key: str, advice: str) -> None:
    """The message has none of the call's values, so that Python shows it once for a whole loop."""
    element = method.rpartition("_")[2]
    _warn(
        f"{key}= in {method}() sets a property named {key!r}, not the {element}'s {key}; "
        f"to set the {key}, {advice}"
    )


def _warn(message: str) -> None:
    """Warn at the user's line. A server stays silent, because the line is in its client."""
    if CANCELLATION.get() is None:
        warn(message)
