"""The enumerations and option names that steps take as arguments, in gremlinpython's spelling."""

from enum import Enum, auto


class Token(Enum):
    __hash__ = object.__hash__  # `Enum` hashes in Python, and tokens are keys of many maps

    def __repr__(self) -> str:
        return f"{type(self).__name__}.{self.name}"


class T(Token):
    """The parts of an element or a property that can stand where a property key could.

    Attributes:
        id: An element's id. `id_` is another name for it.
        label: An element's label.
        key: A property's key.
        value: A property's value.

    Example:
        >>> import traverse
        >>> from traverse import T
        >>> g = traverse.example_graph()
        >>> sorted(g.V().group_count().by(T.label).next().items())
        [('film', 3), ('person', 3)]
    """

    id = auto()
    label = auto()
    key = auto()
    value = auto()
    id_ = id


class Order(Token):
    """The direction of a sort, for `order().by(...)`.

    Attributes:
        asc: Smallest first, which is the default.
        desc: Largest first.
        shuffle: In random order.

    Example:
        >>> import traverse
        >>> from traverse import Order
        >>> g = traverse.example_graph()
        >>> g.V().has_label("person").order().by("age", Order.desc).values("name").to_list()
        ['Cy', 'Ann', 'Bob']
    """

    asc = auto()
    desc = auto()
    shuffle = auto()


class Scope(Token):
    """Whether a step works on the whole stream or inside each traverser's value.

    Attributes:
        global_: Across all traversers, which is the default.
        local: Inside each traverser's own collection.

    Example:
        >>> import traverse
        >>> from traverse import Scope
        >>> g = traverse.example_graph()
        >>> g.inject([1, 2, 3], [4]).count(Scope.local).to_list()
        [3, 1]
    """

    global_ = auto()
    local = auto()


class Column(Token):
    """One side of a map, of a map's entry or of a path, for `select` and `by`.

    Attributes:
        keys: The keys of a map, or the labels of a path.
        values: The values of a map or a path.

    Example:
        >>> import traverse
        >>> from traverse import Column
        >>> g = traverse.example_graph()
        >>> g.inject({"a": 1, "b": 2}).select(Column.values).next()
        [1, 2]
    """

    keys = auto()
    values = auto()


class Pop(Token):
    """Which value `select` takes when a path has several under one label.

    Attributes:
        first: The earliest.
        last: The latest, which is the default.
        all_: All of them, as a list.
        mixed: The value if there is only one, and otherwise a list.

    Example:
        >>> import traverse
        >>> from traverse import Pop
        >>> g = traverse.example_graph()
        >>> g.V("ann").as_("x").out("likes").as_("x").select(Pop.all_, "x").next()
        [v[ann], v[tides]]
    """

    first = auto()
    last = auto()
    all_ = auto()
    mixed = auto()


class Pick(Token):
    """The options of `choose` and `branch` that stand for no particular value.

    Attributes:
        any_: Taken by every traverser in `branch`, besides the options that match.
        none: Taken when no other option matches.
        unproductive: Taken when the choosing traversal has no result.

    Example:
        >>> import traverse
        >>> from traverse import Pick, __
        >>> g = traverse.example_graph()
        >>> where = g.V("ann", "bob").choose(__.values("city")).option("Oslo", __.constant("here"))
        >>> sorted(where.option(Pick.none, __.constant("away")))
        ['away', 'here']
    """

    any_ = auto()
    none = auto()
    unproductive = auto()


class Operator(Token):
    """How `sack`, `fold` and side effects combine a current value with a new one.

    Attributes:
        sum_: Add them. `sum_long` is another name for it.
        minus: Subtract the new value.
        mult: Multiply them.
        div: Divide by the new value.
        min_: Keep the smaller. `min` is another name for it.
        max_: Keep the larger. `max` is another name for it.
        assign: Keep the new value.
        and_: Take the logical and.
        or_: Take the logical or.
        add_all: Join two collections, or two maps.

    Example:
        >>> import traverse
        >>> from traverse import Operator
        >>> g = traverse.example_graph()
        >>> g.inject(2, 3, 4).fold(1, Operator.mult).next()
        24
    """

    sum_ = auto()
    minus = auto()
    mult = auto()
    div = auto()
    min_ = auto()
    max_ = auto()
    assign = auto()
    and_ = auto()
    or_ = auto()
    add_all = auto()
    sum_long = sum_
    min = min_
    max = max_


class Direction(Token):
    """An end of an edge, or the direction in which edges are followed.

    Attributes:
        OUT: An edge's tail, or outgoing edges. `from_` is another name for it.
        IN: An edge's head, or incoming edges. `to` is another name for it.
        BOTH: Both ends, or both directions.

    Example:
        >>> import traverse
        >>> from traverse import Direction, T
        >>> g = traverse.example_graph()
        >>> g.merge_e({T.label: "knows", Direction.from_: "bob", Direction.to: "cy"}).next()
        e[8][bob-knows->cy]
    """

    OUT = auto()
    IN = auto()
    BOTH = auto()
    from_ = OUT
    to = IN


class Merge(Token):
    """The options of `merge_v` and `merge_e`.

    Attributes:
        on_create: What to set on an element that is added.
        on_match: The properties to set on each element that is found.
        out_v: The tail of the edge, for `merge_e`.
        in_v: The head of the edge, for `merge_e`.

    Example:
        >>> import traverse
        >>> from traverse import Merge
        >>> g = traverse.example_graph()
        >>> g.merge_v({"name": "Ann"}).option(Merge.on_match, {"age": 35}).values("age").next()
        35
    """

    on_create = auto()
    on_match = auto()
    out_v = auto()
    in_v = auto()


class DT(Token):
    """The units of time: `second`, `minute`, `hour`, `day`, `month` and `year`.

    `date_part` takes them all. `date_add` takes the first four, whose lengths are fixed.

    Example:
        >>> import traverse
        >>> from traverse import DT
        >>> from datetime import UTC, datetime
        >>> g = traverse.example_graph()
        >>> g.inject(datetime(2024, 2, 28, tzinfo=UTC)).date_add(DT.day, 2).next().isoformat()
        '2024-03-01T00:00:00+00:00'
    """

    second = auto()
    minute = auto()
    hour = auto()
    day = auto()
    month = auto()
    year = auto()


class Barrier(Token):
    """What `barrier` does with the traversers that it has collected.

    Attributes:
        norm_sack: Scale the sacks so that they sum to 1.

    Example:
        >>> import traverse
        >>> from traverse import Barrier
        >>> g = traverse.example_graph()
        >>> g.with_sack(1.0).V("ann").out("knows").barrier(Barrier.norm_sack).sack().to_list()
        [0.5, 0.5]
    """

    norm_sack = auto()


class Cardinality(Token):
    """How many values a property key holds, for `property`.

    Attributes:
        single: One value, which replaces all that the key has.
        list_: Several values. A new one is added after the others.
        set_: Several values. A new one is added unless it is among them.

    Example:
        >>> import traverse
        >>> from traverse import Cardinality
        >>> g = traverse.example_graph()
        >>> g.V("ann").property(Cardinality.single, "age", 35).values("age").to_list()
        [35]
    """

    single = auto()
    list_ = auto()
    set_ = auto()


class GType(Token):
    """The types that `P.type_of` and `as_number` know.

    The value of each member is the name that Gremlin gives to the type in Java.

    Example:
        >>> import traverse
        >>> from traverse import GType, P
        >>> g = traverse.example_graph()
        >>> g.inject(1, "two", [3]).is_(P.type_of(GType.STRING)).to_list()
        ['two']
    """

    BIGDECIMAL = "BigDecimal"
    BIGINT = "BigInteger"
    BINARY = "ByteBuffer"
    BOOLEAN = "Boolean"
    BYTE = "Byte"
    CHAR = "Character"
    DATETIME = "OffsetDateTime"
    DOUBLE = "Double"
    DURATION = "Duration"
    EDGE = "Edge"
    FLOAT = "Float"
    GRAPH = "Graph"
    INT = "Integer"
    LIST = "List"
    LONG = "Long"
    MAP = "Map"
    NULL = "null"
    NUMBER = "Number"
    PATH = "Path"
    PROPERTY = "Property"
    SET = "Set"
    SHORT = "Short"
    STRING = "String"
    TREE = "Tree"
    UUID = "UUID"
    VERTEX = "Vertex"
    VPROPERTY = "VertexProperty"


JAVA_TYPES = {kind.value: kind for kind in GType}


class WithOptions:
    """The options that `with_` passes to `value_map` and `index`.

    Attributes:
        tokens: The option that makes `value_map` include the id and the label. Its value may be
            `ids`, `labels`, `all` or `none`, and for a vertex property also `keys` or `values`.
        indexer: The option that chooses the result of `index`: a `list` of pairs of item and
            position, or a `map` from position to item.

    Example:
        >>> import traverse
        >>> from traverse import WithOptions
        >>> g = traverse.example_graph()
        >>> g.V("ann").value_map("age").with_(WithOptions.tokens, WithOptions.ids).next()
        {T.id: 'ann', 'age': [34]}
        >>> g.inject(["a", "b"]).index().with_(WithOptions.indexer, WithOptions.map).next()
        {0: 'a', 1: 'b'}
    """

    tokens = "~tinkerpop.valueMap.tokens"
    none, ids, labels, keys, values, all = 0, 1, 2, 4, 8, 15
    indexer = "~tinkerpop.index.indexer"
    list, map = 0, 1


class ShortestPath:
    """The options that `with_` passes to `shortest_path`.

    Attributes:
        target: A traversal that the end vertex must pass.
        edges: The edges to follow, as a `Direction` or a traversal. The default is both directions.
        distance: The edge property, or a traversal, that gives an edge's length. The default length
            is 1.
        max_distance: The greatest length of a path.
        include_edges: Whether the paths hold their edges as well as their vertices.
        include_length: Whether each result is a dict of the "path" and its "length". TinkerPop
            does not have this option.

    Example:
        >>> import traverse
        >>> from traverse import ShortestPath, __
        >>> g = traverse.example_graph()
        >>> g.V("ann").shortest_path().with_(ShortestPath.target, __.has_id("comet")).to_list()
        [path[v[ann], v[cy], v[comet]]]
    """

    target = "~tinkerpop.shortestPath.target"
    edges = "~tinkerpop.shortestPath.edges"
    distance = "~tinkerpop.shortestPath.distance"
    max_distance = "~tinkerpop.shortestPath.maxDistance"
    include_edges = "~tinkerpop.shortestPath.includeEdges"
    include_length = "~traverse.shortestPath.includeLength"
