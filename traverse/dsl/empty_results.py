"""Saying why a query gave nothing, where a name or a type in it shows the cause."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from traverse._util.spelling import find_misspelt
from traverse.datatypes.elements import ABSENT, BOTH, EDGE, KIND_NAMES, OUT, VERTEX, EdgeDirection
from traverse.datatypes.ids import LONGEST_ID, Id, canonical_id
from traverse.datatypes.multi_values import unpack_values
from traverse.engine.census import Census
from traverse.engine.column import find_elements
from traverse.engine.step import FilterStep, Step
from traverse.errors import suggest_name
from traverse.io.type_families import family_of
from traverse.planner.passes.text_patterns import expand_text_patterns
from traverse.predicates import P, parts
from traverse.search.steps import Search, indexed_names, search_indexes
from traverse.steps.filter.conditions import Discard, Is, TraversalFilter
from traverse.steps.filter.has import Has, HasId, HasLabel
from traverse.steps.map.hops import EdgeVertices, Hop, IncidentEdges
from traverse.steps.map.properties import Properties
from traverse.steps.map.values import ByKey, PropertyValues
from traverse.steps.source.elements import Lookup, Scan
from traverse.store import View

_Censuses = Callable[[int], Census]
"""Gives the census of vertices or of edges, and takes each only once."""
_COMPARISONS = frozenset({"eq", "lt", "lte", "gt", "gte", "within"})
_TEXT_TESTS = frozenset({"containing", "starting_with", "ending_with", "regex"})
_PLURALS = ("vertices", "edges")
_NOT_KEYS = {"id": "has_id() or id_()", "label": "has_label() or label()"}


def explain_empty(steps: Sequence[Step], view: View, may_sample: bool) -> str | None:
    """Under a strategy it says nothing, because a hint could tell of hidden elements.

    Unless it `may_sample`, it only looks up the names in the query, and so is always quick.
    """
    if steps and isinstance(steps[-1], Discard):
        return "iterate() and discard() throw the results away"
    steps = expand_text_patterns(steps)
    census = cache(partial(Census, view)) if may_sample else None
    return None if view.known_keys() is None else next(_find_causes(steps, view, census), None)


def _find_causes(steps: Sequence[Step], view: View, census: _Censuses | None) -> Iterator[str]:
    kind: int | None = None  # of the elements that reach the step, where that is known
    for previous, step in zip([None, *steps], steps, strict=False):
        match step:
            case Lookup(of=of, ids=ids):
                yield from _check_ids(ids, EDGE if of == "edges" else VERTEX, view, census)
            case HasId(predicate=predicate):
                ids = [x for x in _wanted(predicate) if type(x) in (int, str)]
                if any(_check_ids(ids, EDGE, view, census)):
                    yield from _check_ids(ids, VERTEX, view, census)
            case HasLabel(predicate=predicate):
                yield from _check_labels(
                    _wanted(predicate), (VERTEX, EDGE) if kind is None else (kind,), view
                )
            case Hop(labels=labels) | IncidentEdges(labels=labels):
                yield from _check_labels(labels or (), (EDGE,), view)
                if census and isinstance(previous, Lookup) and kind == VERTEX:
                    yield from _check_direction(previous.ids, step, view)
            case PropertyValues(keys=keys) | Properties(keys=keys):
                yield from _check_keys(keys or (), kind, view, census)
            case ByKey(key=key):
                yield from _check_keys([key], kind, view, census)
            case Has(key=key, predicate=predicate, negated=False):
                yield from _check_keys([key], kind, view, census)
                if census and predicate is not None:
                    yield from _check_types(key, predicate, view, census)
                    if kind is not None:
                        yield from _check_values(key, predicate, kind, view, census)
            case Is(predicate=predicate) if census and isinstance(previous, PropertyValues):
                if previous.keys and len(previous.keys) == 1:
                    yield from _check_types(previous.keys[0], predicate, view, census)
            case Search(index=index) if index in search_indexes(view):
                indexed, label = indexed_names(index, view)
                yield from _check_labels([label], (VERTEX,), view)
                yield from _check_keys(indexed, VERTEX, view, census)
            case TraversalFilter(negated=True):
                continue
        for child in step.children():
            yield from _find_causes(child.steps, view, census)
        kind = _kind_after(step, kind)
    if steps and not view.count(VERTEX):
        yield "the graph is empty"


def _kind_after(step: Step, kind: int | None) -> int | None:
    match step:
        case Lookup(of=of) | Scan(of=of):
            return EDGE if of == "edges" else VERTEX
        case Hop() | EdgeVertices():
            return VERTEX
        case IncidentEdges():
            return EDGE
    return kind if isinstance(step, FilterStep) else None


def _wanted(predicate: P) -> Sequence[Any]:
    """Return the values of which a predicate asks for one, if it is that simple."""
    operator, operands = parts(predicate)
    return operands if operator in ("eq", "within") else ()


def _check_ids(ids: Sequence[Id], kind: int, view: View, census: _Censuses | None) -> Iterator[str]:
    ids = [canonical_id(each) for each in ids if len(str(each)) < LONGEST_ID // 2]
    if ids and not find_elements(view, kind, ids)[1].any():
        hint = _suggest_id(ids[0], view, census) if census and kind == VERTEX else ""
        yield f"there is no {KIND_NAMES[kind]} {ids[0]!r}{hint}"


def _suggest_id(wanted: Id, view: View, census: _Censuses) -> str:
    labels = [each for each in view.label_counts(VERTEX) if len(each) < LONGEST_ID // 2]
    prefixed = [f"{label}:{wanted}" for label in labels[:100]]
    if found := [each for each in prefixed if view.vertex_number(each) != ABSENT]:
        return f"; did you mean {' or '.join(map(repr, found[:3]))}?"
    if not isinstance(wanted, str) or not len(numbers := census(VERTEX).numbers):
        return ""
    ids = [each for each in view.ids(VERTEX, numbers).tolist() if isinstance(each, str)]
    return _suggest(wanted, [each for each in ids if abs(len(each) - len(wanted)) <= 3])


def _suggest(name: str, known: Collection[str]) -> str:
    same = [each for each in known if each.casefold() == name.casefold()]
    return f"; did you mean {same[0]!r}?" if same else suggest_name(name, known)


def _check_labels(labels: Sequence[Any], kinds: Sequence[int], view: View) -> Iterator[str]:
    names = [each for each in labels if isinstance(each, str)]
    if not names or any(view.count(kind, names) for kind in kinds):
        return
    known = [label for kind in kinds for label in view.label_counts(kind)]
    what = " or ".join(KIND_NAMES[kind] for kind in kinds)
    hint = "".join(
        f"; it is a label of {_PLURALS[x]}" for x in (VERTEX, EDGE) if view.count(x, names[:1])
    )
    listed = f"; the labels are {', '.join(map(repr, known))}" if 0 < len(known) <= 10 else ""
    yield f"no {what} has the label {names[0]!r}{hint or _suggest(names[0], known) or listed}"


def _check_direction(ids: Sequence[Id], hop: Hop | IncidentEdges, view: View) -> Iterator[str]:
    numbers = np.array([x for x in view.vertex_numbers(ids) if x != ABSENT], np.int64)

    def has_edges(direction: EdgeDirection) -> bool:
        return any(len(rows) for *_, rows in view.incident_edges(numbers, direction, hop.labels))

    if len(numbers) and not has_edges(hop.direction) and has_edges(BOTH):
        found, step = ("incoming", "in") if hop.direction == OUT else ("outgoing", "out")
        step += "_e" if isinstance(hop, IncidentEdges) else "_" * (step == "in")
        yield f"the start has no such edges that way, only {found} ones; follow them with {step}()"


def _check_keys(
    keys: Sequence[str], kind: int | None, view: View, census: _Censuses | None
) -> Iterator[str]:
    known = view.known_keys() or ()
    if keys and not any(key in known for key in keys):
        steps = _NOT_KEYS.get(keys[0])
        hint = (
            f"; for an element's own {keys[0]}, use {steps}" if steps else _suggest(keys[0], known)
        )
        yield f"nothing has the property {keys[0]!r}{hint}"
    if census is None or kind is None or len(keys) != 1 or keys[0] not in known:
        return
    if not (own := census(kind)).types_of(keys[0]) and census(1 - kind).types_of(keys[0]):
        checked = " in a sample" if own.is_sample else ""
        way = "out_e() or in_e()" if kind == VERTEX else "out_v() or in_v()"
        yield (
            f"no {KIND_NAMES[kind]}{checked} has the property {keys[0]!r}, but "
            f"{_PLURALS[1 - kind]} have it; go to them with {way}"
        )


def _check_types(key: str, predicate: P, view: View, census: _Censuses) -> Iterator[str]:
    operator, operands = parts(predicate)
    if operator in ("and", "and_"):
        yield from (cause for each in operands for cause in _check_types(key, each, view, census))
    if not operands or operator not in _COMPARISONS | _TEXT_TESTS:
        return
    held = {_family(x) for kind in (VERTEX, EDGE) for _, x in census(kind).types_of(key)}
    asked = {"text"} if operator in _TEXT_TESTS else {_family(type(each)) for each in operands}
    if held and not held & asked and "" not in held | asked:
        yield (
            f"{key!r} holds {' and '.join(sorted(held))}, which cannot match the "
            f"{type(operands[0]).__name__} {operands[0]!r:.60}"
        )


def _check_values(
    key: str, predicate: P, kind: int, view: View, census: _Censuses
) -> Iterator[str]:
    """Find text that is nearly the wanted value. A sample cannot show that one is absent."""
    if len(wanted := _wanted(predicate)) != 1 or not isinstance(text := wanted[0], str):
        return
    if census(kind).is_sample or not len(numbers := census(kind).numbers):
        return
    stored = view.values(kind, key, numbers).values.tolist()
    held = dict.fromkeys(x for each in stored for x in unpack_values(each) if isinstance(x, str))
    if text not in held and (near := _find_near_text(text, held)):
        yield f"no {KIND_NAMES[kind]} has {text!r:.60} as its {key!r}; did you mean {near!r:.80}?"


def _find_near_text(text: str, known: Collection[str]) -> str | None:
    """Try another case, then a value that starts with these words, and then a typing slip."""
    folded = text.casefold().strip()
    starts = (x for x in known if f"{x.casefold().strip()} ".startswith(f"{folded} "))
    alike = (x for x in known if abs(len(x) - len(text)) <= 2)
    return min(starts, key=len, default=None) or find_misspelt(text, alike)


def _family(kind: type) -> str:
    return family.plural if (family := family_of(kind)) else ""
