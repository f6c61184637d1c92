"""The enumerations and option names that steps take as arguments, in gremlinpython's spelling."""

from enum import Enum, auto


class Token(Enum):
    def __repr__(self) -> str:
        return f"{type(self).__name__}.{self.name}"


class T(Token):
    """Names an id, a label, or a property's key or value, where a key could stand."""

    id = auto()
    label = auto()
    key = auto()
    value = auto()
    id_ = id


class Order(Token):
    """The direction of a sort: `order().by("age", Order.desc)`."""

    asc = auto()
    desc = auto()
    shuffle = auto()


class Scope(Token):
    """`local` makes a step work inside each traverser's own collection."""

    global_ = auto()
    local = auto()


class Column(Token):
    """One side of a map, a map's entry or a path."""

    keys = auto()
    values = auto()


class Pop(Token):
    """Which of the values under one label `select` takes."""

    first = auto()
    last = auto()
    all_ = auto()
    mixed = auto()


class Pick(Token):
    """The options of `choose` and `branch` that name no value."""

    any_ = auto()
    none = auto()
    unproductive = auto()


class Operator(Token):
    """How `sack`, `fold` and side effects join two values."""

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
    """An edge's tail is `OUT`, or `from_`, and its head is `IN`, or `to`."""

    OUT = auto()
    IN = auto()
    BOTH = auto()
    from_ = OUT
    to = IN


class Merge(Token):
    """The options of `merge_v` and `merge_e`."""

    on_create = auto()
    on_match = auto()
    out_v = auto()
    in_v = auto()


class DT(Token):
    """The units of `date_add`."""

    second = auto()
    minute = auto()
    hour = auto()
    day = auto()


class Barrier(Token):
    """`barrier(Barrier.norm_sack)` scales the sacks to sum to 1."""

    norm_sack = auto()


class Cardinality(Token):
    """How many values a key holds. Only `single` is supported."""

    single = auto()
    list_ = auto()
    set_ = auto()


class GType(Token):
    """The types that `P.type_of` and `as_number` know."""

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
    """What `with_` can tell `value_map` and `index`."""

    tokens = "~tinkerpop.valueMap.tokens"
    none, ids, labels, keys, values, all = 0, 1, 2, 4, 8, 15
    indexer = "~tinkerpop.index.indexer"
    list, map = 0, 1


class ShortestPath:
    """What `with_` can tell `shortest_path`."""

    target = "~tinkerpop.shortestPath.target"
    edges = "~tinkerpop.shortestPath.edges"
    distance = "~tinkerpop.shortestPath.distance"
    max_distance = "~tinkerpop.shortestPath.maxDistance"
    include_edges = "~tinkerpop.shortestPath.includeEdges"
