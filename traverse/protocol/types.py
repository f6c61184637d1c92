"""The types that can travel: how each is taken apart, and how it is built from its parts.

Building goes through the constructors that users call, so it checks what they check.
"""

from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from traverse import activation, recommend
from traverse._util.arrays import object_array
from traverse.activation import EnergyCache
from traverse.datatypes.columns import PropertyColumn
from traverse.datatypes.values import BUILDERS, PARTS
from traverse.dsl.schema import Schema
from traverse.dsl.strategies import Strategy
from traverse.dsl.vocabulary import public_names
from traverse.elements import Path, Property
from traverse.engine.profiling import Explanation, Profile, StepProfile
from traverse.errors import InvalidValue
from traverse.functions.comparing import FrozenDict
from traverse.functions.containers import Entry, OrderedSet, Tree
from traverse.functions.regexes import require_compilable
from traverse.io.convert.frames import Frame
from traverse.io.convert.networks import NetworkRows
from traverse.io.convert.sketch import Sketch
from traverse.io.options import LoadReport
from traverse.predicates import P, parts
from traverse.recommend import Evaluation, Hybrid
from traverse.tokens import Token


class Form(NamedTuple):
    split: Callable[[Any], Iterable[Any]]
    build: Callable[..., Any]


def _record_form(kind: Any) -> Form:
    names = (
        [each.name for each in fields(kind) if each.init] if is_dataclass(kind) else kind._fields
    )
    return Form(lambda x: [{name: getattr(x, name) for name in names}], lambda named: kind(**named))


def _dict_form(kind: type[dict[Any, Any]]) -> Form:
    return Form(PARTS[dict], lambda *flat: kind(BUILDERS["dict"](*flat)))


def _build_predicate(operator: str, *operands: Any) -> P:
    if operator not in public_names(P) or (operator in ("and_", "or_") and not operands):
        raise InvalidValue(f"there is no predicate {operator!r:.80}")
    if operator in ("and_", "or_") and not isinstance(operands[0], P):
        raise InvalidValue(f"{operator} joins predicates")
    if operator.endswith("regex"):
        require_compilable(*operands)
    built: P = getattr(P, operator)(*([operands] if operator == "within" else operands))
    return built


def _build_path(objects: list[Any], labels: list[list[str]], length: float | None) -> Path:
    if len(labels) != len(objects):
        raise InvalidValue("a path needs labels for each of its values")
    path = Path(objects, labels)
    path._length = length
    return path


def _build_evaluation(metrics: dict[str, Any], k: int, people: int) -> Evaluation:
    evaluation = Evaluation(metrics)
    evaluation.k, evaluation.people = k, people
    return evaluation


def _split_array(array: Any) -> list[Any]:
    if array.dtype.kind not in "biufMm":
        return ["O", list(array.shape), array.ravel().tolist()]
    return [array.dtype.str, list(array.shape), array.tobytes()]


def _build_array(dtype: str, shape: list[int], content: Any) -> Any:
    flat = object_array(content) if dtype == "O" else np.frombuffer(content, dtype).copy()
    return flat.reshape(shape)


_MODELS = [getattr(module, name) for module in (activation, recommend) for name in module.__all__]
_RECORDS = [
    *(each for each in _MODELS if is_dataclass(each) or hasattr(each, "_fields")),
    *(each for each in Strategy.__subclasses__() if each.__module__ == Strategy.__module__),
    *(Frame, LoadReport, NetworkRows, Profile, Schema, Sketch, StepProfile),
]

FORMS: dict[type, Form] = {
    **{kind: Form(split, BUILDERS[kind.__name__]) for kind, split in PARTS.items()},
    **{kind: _dict_form(kind) for kind in (Entry, FrozenDict, Tree)},
    **{kind: Form(lambda x: [x.name], kind.__getitem__) for kind in Token.__subclasses__()},
    **{kind: _record_form(kind) for kind in _RECORDS},
    **{
        kind: Form(lambda x: [np.array(x)], partial(np.take, indices=0))
        for kind in (np.datetime64, np.timedelta64)
    },
    EnergyCache: Form(lambda _: (), lambda: True),  # the server uses the graph's own cache
    Evaluation: Form(lambda x: [dict(x), x.k, x.people], _build_evaluation),
    Explanation: Form(lambda x: [str(x)], Explanation),
    Hybrid: Form(lambda x: [dict(x.shares)], Hybrid),
    OrderedSet: Form(list, lambda *items: OrderedSet(items)),
    P: Form(lambda x: [parts(x)[0], *parts(x)[1]], _build_predicate),
    Path: Form(lambda x: [x.objects, list(map(list, x._labels)), x.length], _build_path),
    Property: Form(lambda x: [x.element, x.key, x.value, x._place], Property),
    PropertyColumn: Form(PropertyColumn.decoded, PropertyColumn),
    np.ndarray: Form(_split_array, _build_array),
}
