"""The objects in results: vertices, edges and paths. The engine itself works on numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import repeat
from typing import Any, ClassVar, NoReturn, Protocol, TypeVar, cast, overload

import numpy as np

from traverse._util.arrays import Array, group, object_array
from traverse._util.float_arrays import arrays_to_lists
from traverse._util.signatures import internal_constructor
from traverse._util.slots import Slot
from traverse.datatypes.elements import ABSENT, EDGE, KIND_NAMES, NO_EDGE, VERTEX
from traverse.datatypes.ids import Id, canonical_id
from traverse.datatypes.multi_values import to_user_value
from traverse.errors import InvalidType, NotFound, UnsupportedStep, suggest_name
from traverse.predicates import unpack_arguments
from traverse.store import View

Result = TypeVar("Result")
_FEW_VERTICES = 512


class ViewSource(Protocol):
    """Where a traversal or an element reads from: the live graph, or a snapshot."""

    def view(self) -> View: ...


class RemoteViewSource:
    """Stands for a graph in another process. It has no views, and answers calls instead."""

    def view(self) -> NoReturn:
        raise UnsupportedStep("this needs a graph from traverse.open(), not one from connect()")

    def call(self, name: str, /, *given: Any, **named: Any) -> Any:
        """Have the server call a method of its graph, or a function that takes the graph first."""
        raise NotImplementedError


class Element:
    """A handle on a vertex or an edge. Its properties are read when you ask for them."""

    __slots__ = ("_id", "_label", "_source")
    _kind: ClassVar[int]

    @internal_constructor
    def __init__(self, source: ViewSource, element_id: Id, label: str | None) -> None:
        self._source = source
        self._id = element_id
        self._label = label

    @property
    def id(self) -> int | str:
        """The element's id, an integer or a string.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.vertex("ann").id, g.edge(0).id
            ('ann', 0)
        """
        return self._id

    @property
    def label(self) -> str:
        """The element's label, which says what kind of vertex or edge it is.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.vertex("ann").label, g.edge(0).label
            ('person', 'knows')
        """
        if self._label is None:  # the ends of a new edge read their labels on first use
            self._label = self._read(Element._read_label)
        return self._label

    @property
    def properties(self) -> dict[str, Any]:
        """A new dict of all the element's properties. Changing it does not change the graph.

        A key with several values has a list of them.

        Raises:
            NotFound: If the element is no longer in the graph.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.vertex("moss").properties.items())
            [('title', 'Moss'), ('year', 2021)]
        """
        return self._read(Element._read_properties)

    def get(self, key: str, default: Any = None) -> Any:
        """Return the value of a property, or a default if the element lacks it.

        For a key with several values, return a list of them.

        Args:
            key: The name of the property.
            default: What to return if the element has no such property.

        Raises:
            NotFound: If the element is no longer in the graph.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> ann = g.vertex("ann")
            >>> ann.get("age"), ann.get("email", "unknown")
            (34, 'unknown')
        """
        value = self._read(Element._read_value, key)
        return default if value is None else value

    def __getitem__(self, key: str) -> Any:
        if (value := self.get(key)) is None:
            hint = suggest_name(str(key), self.properties)
            raise NotFound(f"{self!r} has no property {key!r}{hint}")
        return value

    def __contains__(self, key: str) -> bool:
        return self.get(key) is not None

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other._id == self._id

    def __hash__(self) -> int:
        return hash((self._kind, self._id))

    def _read(self, read: Callable[..., Result], *given: Any) -> Result:
        """Run one of the three methods below, in the process that has the graph."""
        if isinstance(source := self._source, RemoteViewSource):
            return cast(Result, source.call("read_element", self, read.__name__, *given))
        return read(self, *given)

    def _read_label(self) -> str:
        view = self._source.view()
        return str(view.label_names(VERTEX, view.vertex_labels(self._numbers(view)))[0])

    def _read_properties(self) -> dict[str, Any]:
        view = self._source.view()
        (stored,) = view.property_dicts(self._kind, self._numbers(view))
        return {key: to_user_value(value) for key, value in stored.items()}

    def _read_value(self, key: str) -> Any:
        """Return a property's value, or `None`, which is never stored."""
        view = self._source.view()
        found = view.values(self._kind, key, self._numbers(view))
        return to_user_value(found.values.item()) if len(found.values) else None

    def _numbers(self, view: View) -> Array:
        raise NotImplementedError


class Vertex(Element):
    """A handle on a vertex. Get one from a traversal, `Graph.vertex` or `Graph.add_vertex`.

    It holds the id and label, and reads properties on demand from the graph or snapshot that it
    came from. `vertex[key]` returns a property or raises `NotFound`, and `key in vertex` tests for
    one. Vertices are equal if their ids are. To read a property of many vertices, the `values` step
    is much faster.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> ann = g.vertex("ann")
        >>> ann.id, ann.label, ann["name"], "email" in ann
        ('ann', 'person', 'Ann', False)
    """

    __slots__ = ()
    _kind = VERTEX

    def _numbers(self, view: View) -> Array:
        if (number := view.vertex_number(self._id)) == ABSENT:
            raise NotFound(f"the vertex {self._id!r} is no longer in the graph")
        return np.array([number])

    def __repr__(self) -> str:
        return f"v[{self._id}]"


class Edge(Element):
    """A handle on an edge. Get one from a traversal, `Graph.edge` or `Graph.add_edge`.

    An edge goes from its `tail` to its `head`. It has an id, a label and properties, which are read
    as those of a `Vertex` are. Edges are equal if their ids are.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> edge = g.V("ann").out_e("likes").next()
        >>> edge.tail, edge.label, edge.head, edge["weight"]
        (v[ann], 'likes', v[tides], 4)
    """

    __slots__ = ("_head", "_incoming", "_tail")
    _kind = EDGE

    @internal_constructor
    def __init__(
        self,
        source: ViewSource,
        edge_id: Id,
        label: str,
        tail: Vertex,
        head: Vertex,
        incoming: bool = False,
    ) -> None:
        self._source = source  # a call of `super().__init__` would double the cost of an edge
        self._id = edge_id
        self._label = label
        self._tail = tail
        self._head = head
        self._incoming = incoming  # reached from its head, which `other_v` must know

    @property
    def tail(self) -> Vertex:
        """The vertex that the edge leaves, which Gremlin calls its out-vertex.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann").out_e("likes").next().tail
            v[ann]
        """
        return self._tail

    @property
    def head(self) -> Vertex:
        """The vertex that the edge points at, which Gremlin calls its in-vertex.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann").out_e("likes").next().head
            v[tides]
        """
        return self._head

    def _numbers(self, view: View) -> Array:
        rows = view.edges_by_id([self._id])
        # A rollback frees ids, so this one may now belong to another edge.
        if rows["form"][0] == NO_EDGE or repr(edges_at(view, view, rows)[0]) != repr(self):
            raise NotFound(f"the edge {self!r} is no longer in the graph")
        return rows["edge"].copy()

    def __repr__(self) -> str:
        return f"e[{self._id}][{self._tail.id}-{self._label}->{self._head.id}]"


class Property:
    """One property of a vertex or an edge, as the `properties` step returns it.

    Attributes:
        element: The vertex or edge that has the property.
        key: The name of the property.
        value: Its value when the traversal ran.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> age = g.V("ann").properties("age").next()
        >>> age.element, age.key, age.value
        (v[ann], 'age', 34)
    """

    __slots__ = ("_place", "element", "key", "value")

    @internal_constructor
    def __init__(self, element: Vertex | Edge, key: str, value: Any, place: int = 0) -> None:
        self.element = element
        self.key = key
        self.value = value
        self._place = place  # among the values of the key, which may be equal

    def _id(self) -> str:
        return property_id(self.element.id, self.key, self._place)

    def _owner(self) -> Vertex | None:
        """As in TinkerPop, the properties of different edges are equal if key and value are."""
        return self.element if isinstance(self.element, Vertex) else None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Property):
            return False
        mine = self._owner(), self.key, self._place, arrays_to_lists(self.value)
        return mine == (other._owner(), other.key, other._place, arrays_to_lists(other.value))

    def __hash__(self) -> int:
        return hash((self._owner(), self.key, self._place))

    def __repr__(self) -> str:
        return f"{'vp' if self._owner() else 'p'}[{self.key}->{arrays_to_lists(self.value)}]"


class Path(Sequence[Any]):
    """The values that a traverser passed through, in order, as the `path` step returns them.

    Index it by position, by slice or by `as_` label. A label at several positions gives a list, and
    an unknown label raises `NotFound`. Paths are equal if their values are.

    Args:
        objects: The values along the path.
        labels: The `as_` labels of each position. By default there are none.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> path = g.V("ann").as_("fan").out("likes").values("title").path().next()
        >>> path
        path[v[ann], v[tides], 'Tides']
        >>> path["fan"], path[-1], len(path)
        (v[ann], 'Tides', 3)
    """

    __slots__ = ("_labels", "_length", "_objects")

    def __init__(self, objects: Iterable[Any], labels: Sequence[Iterable[str]] = ()) -> None:
        self._objects = tuple(objects)
        self._labels = labels or [()] * len(self._objects)
        self._length: float | None = None

    @property
    def length(self) -> float | None:
        """The length of a path that `shortest_path` found, or `None` for any other path.

        It is the number of edges or, if the search had a `weight`, the sum of their lengths.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann").shortest_path("comet", direction="out").next().length
            2
        """
        return self._length

    @property
    def objects(self) -> list[Any]:
        """A new list of the values along the path.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann").out("likes").path().next().objects
            [v[ann], v[tides]]
        """
        return list(self._objects)

    @property
    def labels(self) -> list[set[str]]:
        """A new list with the set of `as_` labels at each position.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann").as_("fan").out("likes").path().next().labels
            [{'fan'}, set()]
        """
        return [set(labels) for labels in self._labels]

    @overload
    def __getitem__(self, at: int | str) -> Any: ...
    @overload
    def __getitem__(self, at: slice) -> Path: ...
    def __getitem__(self, at: int | str | slice) -> Any:
        if isinstance(at, slice):
            return Path(self._objects[at], self._labels[at])
        if not isinstance(at, str):
            return self._objects[at]
        found = [each for each, labels in zip(self, self._labels, strict=True) if at in labels]
        if not found:
            raise NotFound(f"{self!r} has no step labelled {at!r}")
        return found[0] if len(found) == 1 else found

    def __iter__(self) -> Iterator[Any]:
        return iter(self._objects)

    def __len__(self) -> int:
        return len(self._objects)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Path):
            return False
        return bool(arrays_to_lists(other._objects) == arrays_to_lists(self._objects))

    def __hash__(self) -> int:
        return hash(self._objects)

    def __repr__(self) -> str:
        return f"path{list(self._objects)}"


def property_id(vertex_id: Id, key: str, place: int) -> str:
    """Return the id of a vertex's property. Each value after a key's first adds its place."""
    return f"{vertex_id}/{key}/{place}" if place else f"{vertex_id}/{key}"


def id_of(kind: int | None, given: Any) -> Id:
    """Return the id that `given` names: an id, or an element of `kind` (`None` for either)."""
    if not isinstance(given, Element):
        if type(given) is Slot:
            return cast(Id, given.converted(partial(id_of, kind)))
        return canonical_id(given)
    if kind is not None and given._kind != kind:
        raise InvalidType(f"expected the id of some {KIND_NAMES[kind]}, not {given!r}")
    return given._id


def ids_of(kind: int | None, given: Sequence[Any]) -> list[Id]:
    """Return the ids that these ids, elements and collections name. `None` names nothing."""
    if len(given) == 1 and type(given[0]) in (int, str):
        return [canonical_id(given[0])]
    flat = (each for argument in given for each in unpack_arguments((argument,)))
    return [id_of(kind, each) for each in flat if each is not None]


def numbers_of(ids: Sequence[Id], view: View) -> Array:
    """Return the numbers of vertices that must all exist."""
    numbers = view.vertex_numbers(ids)
    if ABSENT in numbers:
        raise NotFound(f"there is no vertex {ids[numbers.index(ABSENT)]!r}")
    return np.array(numbers, np.int64)


def vertices_at(view: View, source: ViewSource, numbers: Array) -> list[Vertex]:
    """Return a `Vertex` for each number. They will read their properties from `source`."""
    places = None
    if len(numbers) > _FEW_VERTICES:  # a vertex never changes, so its repeats share one object
        first, places = group(numbers)
        numbers = numbers.take(first)
    ids = view.ids(VERTEX, numbers).tolist()
    labels = view.label_names(VERTEX, view.vertex_labels(numbers)).tolist()
    vertices = list(map(Vertex, repeat(source), ids, labels))
    return vertices if places is None else object_array(vertices).take(places).tolist()


def edges_at(view: View, source: ViewSource, rows: Array) -> list[Edge]:
    """Build an `Edge` for each row. They will read their properties from `source`."""
    ends = vertices_at(view, source, np.concatenate((rows["tail"], rows["head"]), dtype=np.int64))
    ids = view.ids(EDGE, rows["edge"]).tolist()
    labels = view.label_names(EDGE, rows["label"]).tolist()
    incoming = rows["incoming"].tolist()
    return list(map(Edge, repeat(source), ids, labels, ends, ends[len(ids) :], incoming))
