"""Arguments and results as JSON. Nothing is pickled, and no name in a message can run code.

JSON's own scalars stand for themselves, and a dict with string keys is an object. Any other value
is an array of a type's name and its parts. A traversal's parts are the method calls that built it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from itertools import accumulate, chain, pairwise, repeat, starmap
from numbers import Integral
from operator import attrgetter, itemgetter, length_hint
from typing import Any, cast

import numpy as np

from traverse._util.float_arrays import is_float_array
from traverse._util.times import TIMES, plain_time
from traverse.datatypes.ids import canonical_id
from traverse.datatypes.values import least_encoded_size
from traverse.dsl.recording import Call, SequenceOfItems
from traverse.dsl.source import TraversalSource
from traverse.dsl.strategies import Strategy
from traverse.dsl.traversal import Traversal, __
from traverse.dsl.vocabulary import call_step
from traverse.elements import Edge, Vertex, ViewSource
from traverse.engine.step import WRITES
from traverse.errors import InvalidType, InvalidValue, LimitExceeded, TraverseError
from traverse.functions.metering import reserve
from traverse.protocol.messages import malformed
from traverse.protocol.methods import STEPS
from traverse.protocol.types import FORMS
from traverse.tokens import Token

MAX_NESTING = 100

_SCALARS = frozenset({type(None), bool, int, float, str})
_STRINGS = frozenset({str})
_FEW = 8
_VERTEX_FIELDS = (attrgetter("_id"), attrgetter("_label"))
_LARGEST_INTEGER = 1 << 1000  # Python refuses to print or parse very long integers in decimal
_BYTES_PER_VALUE = 8
_BYTES_BETWEEN_CHECKS = 1 << 16
_BUILDERS = {kind.__name__: form.build for kind, form in FORMS.items()}
_PLAIN_FORMS: list[tuple[Any, Callable[[Any], Any]]] = [
    (Integral, int),
    (Mapping, dict),
    (tuple, tuple),
    (set | frozenset, set),
    (bytearray | memoryview, bytes),
    (list, list),
    (Iterable, SequenceOfItems),
]
_LIBRARIES = ("pyarrow", "scipy", "traverse")


class Encoder:
    """Encodes the values of one frame. `share` gives a handle for a graph among the results.

    `require_size` is told how large the arguments of calls are at least, before they are copied.
    """

    def __init__(
        self,
        share: Callable[[TraversalSource], str] | None = None,
        require_size: Callable[[int], None] | None = None,
    ) -> None:
        self._require_size, self._size_of_arguments = require_size, 0
        self.attached = bytearray()
        self.size = 0
        """Roughly how many bytes the frame has so far."""
        self._share, self._size_at_next_check = share, _BYTES_BETWEEN_CHECKS

    def encode(self, value: Any) -> Any:
        kind = type(value)
        if kind in _SCALARS:
            if kind is int and not -_LARGEST_INTEGER < value < _LARGEST_INTEGER:
                return ["int", hex(value)]
            self.size += len(value) if kind is str else 0
            return value
        if kind is Vertex:
            return ["Vertex", self.encode(value._id), self.encode(value._label)]
        if kind is list:
            is_long = len(value) >= _FEW
            return (is_long and self._encode_by_column(value)) or ["list", *self._encode_all(value)]
        if kind is dict and _STRINGS.issuperset(map(type, value)):
            self.size += sum(map(len, value))
            return dict(zip(value, self._encode_all([*value.values()]), strict=True))
        if form := FORMS.get(kind):
            return [kind.__name__, *self._encode_all(list(form.split(value)))]
        return self._encode_other(value)

    def encode_calls(self, calls: Iterable[Call]) -> list[Any]:
        encoded = []
        for name, given, named in calls:
            key, keywords = None, dict[str, Any]()
            try:
                if self._require_size:
                    self._size_of_arguments += least_encoded_size((*given, *named.values()))
                    self._require_size(self._size_of_arguments)
                encoded.append([name, self._encode_all(given), keywords])
                for key, value in named.items():
                    keywords[key] = self.encode(value)
            except _CannotTravel as error:
                place = f"{key!r} of " if key else ""
                raise InvalidType(f"{place}{name}() was given {error}") from None
            except RecursionError:
                raise LimitExceeded(f"an argument of {name}() nests too deeply") from None
        return encoded

    def _encode_all(self, values: Sequence[Any]) -> Sequence[Any]:
        self.size += _BYTES_PER_VALUE * len(values)
        if self.size > self._size_at_next_check:  # one list held many times is small in memory
            reserve(self.size)
            self._size_at_next_check = self.size + _BYTES_BETWEEN_CHECKS
        if len(values) < _FEW:
            return list(map(self.encode, values))
        kinds = set(map(type, values))
        if kinds == {int}:
            if min(values) > -_LARGEST_INTEGER and max(values) < _LARGEST_INTEGER:
                return values
        elif int not in kinds and kinds <= _SCALARS:
            self.size += sum(map(length_hint, values))
            return values
        return list(map(self.encode, values))

    def _encode_by_column(self, rows: list[Any]) -> list[Any] | None:
        """Take results of one shape apart together, which spares a call for each of them."""
        kinds = set(map(type, rows))
        if kinds == {Vertex}:
            return ["vertices", *(self.encode([*map(get, rows)]) for get in _VERTEX_FIELDS)]
        if kinds not in ({list}, {tuple}, {dict}):
            return None
        reserve(self.size + _BYTES_PER_VALUE * sum(lengths := list(map(len, rows))))
        if kinds != {dict}:
            flat = list(chain.from_iterable(rows))
            return [f"{type(rows[0]).__name__}s", self.encode(lengths), self.encode(flat)]
        keys = tuple(rows[0])
        is_exact = all(type(key) is str or isinstance(key, Token) for key in keys)  # 1 == True
        if not (keys and is_exact and all(map(keys.__eq__, map(tuple, rows)))):
            return None
        columns = (self.encode([*map(itemgetter(key), rows)]) for key in keys)
        return ["dicts", self.encode(list(keys)), *columns]

    def _encode_other(self, value: Any) -> Any:
        match value:
            case SequenceOfItems():
                if not value.is_whole:
                    raise _CannotTravel("an iterator as a value, which cannot travel to a server")
                return ["items", *self._encode_all(value)]
            case Edge():
                parts = [value._id, value._label, value._tail, value._head, value._incoming]
                return ["Edge", *self._encode_all(parts)]
            case bytes():
                reserve(len(value))
                self.attached += value
                self.size += len(value)
                return ["bytes", len(self.attached) - len(value), len(self.attached)]
            case Traversal() if value._binding is None and (calls := value._calls) is not None:
                return ["Traversal", *self.encode_calls(calls)]
            case TraversalSource() if self._share:
                return ["handle", type(value).__name__, self._share(value)]
            case type() if issubclass(value, Strategy):
                return value.__name__
        if type(value).__module__.startswith(_LIBRARIES) and not isinstance(value, Traversal):
            from traverse.protocol.tables import split_table  # pyarrow takes long to import

            if table := split_table(value):
                return ["table", *self._encode_all(table)]
        return self.encode(_to_builtin(value))


class _CannotTravel(InvalidType):
    pass


def _to_builtin(value: Any) -> Any:
    """Return the plain equivalent of a value such as NumPy's integer, or a generator."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufSU":
        return float(value) if isinstance(value, np.floating) else value.item()
    if is_float_array(value):  # a subclass, such as a row of a mapped file
        return np.asarray(value)
    if isinstance(value, TIMES):
        try:
            return plain_time(value)
        except InvalidValue:  # pandas' NaT and nanoseconds can be compared, though not stored
            return cast(Any, value).to_numpy()
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, date):
        return date(value.year, value.month, value.day)
    if hasattr(value, "itertuples"):
        return SequenceOfItems(value.itertuples(index=False, name=None))
    if hasattr(value, "tolist") and getattr(value, "ndim", None):
        return SequenceOfItems(value.tolist())
    if isinstance(value, Traversal) and value._binding and not value._traits & WRITES:
        return SequenceOfItems(value)  # a step such as V() has taken its results
    if callable(value):
        raise _CannotTravel(
            f"the Python function {getattr(value, '__name__', value)!s:.80}, and a function "
            "cannot travel to a server; write it as a traversal or a predicate, or use "
            "traverse.open()"
        )
    for kind, plain in _PLAIN_FORMS:
        if isinstance(value, kind) and not isinstance(value, Traversal):
            return plain(value)
    raise _CannotTravel(
        f"a value of the type {type(value).__name__}, which cannot travel to a server; only plain "
        "values, elements, traversals that start with __, predicates and the built-in models can"
    )


class Decoder:
    """Decodes the values of one frame. Its elements will read their properties from `source`."""

    def __init__(
        self,
        attached: bytes,
        source: ViewSource,
        open_handle: Callable[[str, str], Any] | None = None,
    ) -> None:
        self._attached, self._source, self._open_handle = attached, source, open_handle
        self._levels_left = MAX_NESTING if open_handle is None else 1 << 20

    def decode(self, item: Any) -> Any:
        """Return the value. Whatever is wrong with `item`, the error is a `TraverseError`."""
        return self._checked(self._decode, item)

    def decode_calls(self, items: Any) -> list[Call]:
        calls: list[Call] = self._checked(self._decode_calls, items)
        return calls

    @staticmethod
    def _checked(decode: Callable[[Any], Any], item: Any) -> Any:
        try:
            return decode(item)
        except TraverseError:
            raise
        except RecursionError:
            raise LimitExceeded("the message nests too deeply") from None
        except Exception as error:  # each builder refuses bad parts in its own way
            raise malformed(f"{type(error).__name__}: {error}") from None

    def _decode(self, item: Any) -> Any:
        if type(item) in _SCALARS:
            return item
        if type(item) is dict and _SCALARS.issuperset(map(type, item.values())):
            return item
        if not self._levels_left:
            raise LimitExceeded(f"a request nests at most {MAX_NESTING} levels deep")
        self._levels_left -= 1
        if type(item) is dict:
            value = dict(zip(item, map(self._decode, item.values()), strict=True))
        else:
            value = self._build(item[0], item[1:])
        self._levels_left += 1
        return value

    def _decode_all(self, items: list[Any]) -> list[Any]:
        return items if _SCALARS.issuperset(map(type, items)) else list(map(self._decode, items))

    def _decode_calls(self, items: list[Any]) -> list[Call]:
        return [
            (
                str(name),
                tuple(self._decode_all(given)),
                {key: self._decode(value) for key, value in named.items()},
            )
            for name, given, named in items
        ]

    def _build(self, name: str, parts: list[Any]) -> Any:
        if name == "Traversal":
            traversal = __
            for step, given, named in self._decode_calls(parts):
                traversal = call_step(traversal, STEPS, step, *given, **named)
            return traversal
        parts = self._decode_all(parts)
        if name == "list":
            return parts
        if builder := _BUILDERS.get(name):
            return builder(*parts)
        match name, parts:
            case "Vertex", [vertex_id, None | str() as label]:
                return Vertex(self._source, canonical_id(vertex_id), label)
            case "vertices", [ids, labels] if {str, type(None)}.issuperset(map(type, labels)):
                return list(map(Vertex, repeat(self._source), map(canonical_id, ids), labels))
            case "lists" | "tuples", [list(lengths), list(flat)] if min(lengths) >= 0:
                cuts = starmap(slice, pairwise(accumulate(lengths, initial=0)))
                rows = map(flat.__getitem__, cuts)
                return list(rows if name == "lists" else map(tuple, rows))
            case "dicts", [keys, *columns]:
                return list(map(dict, map(zip, repeat(keys), zip(*columns, strict=True))))
            case "items", _:
                return SequenceOfItems(parts)
            case "int", [digits]:
                return int(digits, 16)
            case "bytes", [start, stop]:
                return self._attached[start:stop]
            case "Edge", [edge_id, str(label), Vertex() as tail, Vertex() as head, bool(incoming)]:
                return Edge(self._source, canonical_id(edge_id), label, tail, head, incoming)
            case "handle", [kind, handle] if self._open_handle:
                return self._open_handle(kind, handle)
            case "table", _:
                from traverse.protocol.tables import build_table

                return build_table(*parts)
        raise malformed(f"there is no type {name!r:.80} with such parts")
