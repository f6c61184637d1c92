"""The traversal strategies that a user gives to `with_strategies`."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from traverse._util.validation import require_type
from traverse.engine.step import IMPURE
from traverse.errors import InvalidType, InvalidValue, UnsupportedStep
from traverse.steps.base_traversal import BaseTraversal, get_child_steps
from traverse.steps.write.elements import require_user_name


class Strategy:
    """Changes how every traversal of a source runs."""


@dataclass(frozen=True, eq=False)
class SubgraphStrategy(Strategy):
    """Show only the vertices and edges that pass a filter, as if the graph had no others.

    An edge is hidden if either of its ends is. The filters themselves read the graph as it is
    without this strategy.

    Args:
        vertices: A traversal that has a result for each vertex to show. `None` shows all.
        edges: A traversal that has a result for each edge to show. `None` shows all.
        vertex_properties: TinkerPop's filter of properties, which is not supported.
        check_adjacent_vertices: `False` is not supported together with `vertices`, because an
            edge would then reveal a hidden vertex.

    Raises:
        InvalidType: If a filter is not a traversal.
        InvalidValue: If a filter writes, has a side effect or is random.
        UnsupportedStep: If an argument asks for something that is not supported.

    Example:
        >>> import traverse
        >>> from traverse import P, SubgraphStrategy, __
        >>> g = traverse.example_graph()
        >>> no_bob = g.with_strategies(SubgraphStrategy(vertices=__.has_id(P.neq("bob"))))
        >>> no_bob.V("ann").out("knows").to_list()
        [v[cy]]
    """

    vertices: BaseTraversal | None = None
    edges: BaseTraversal | None = None
    vertex_properties: BaseTraversal | None = None
    check_adjacent_vertices: bool = True

    def __post_init__(self) -> None:
        for test in (self.vertices, self.edges):
            if test is not None:
                get_child_steps(test, "SubgraphStrategy")
                if test._traits & IMPURE:
                    raise InvalidValue(
                        "a filter of SubgraphStrategy cannot write, have a side effect or be random"
                    )
        if self.vertex_properties is not None:
            raise UnsupportedStep("SubgraphStrategy cannot filter with vertex_properties")
        checks = require_type(self.check_adjacent_vertices, bool, "SubgraphStrategy")
        if not checks and self.vertices is not None:
            raise UnsupportedStep(
                "SubgraphStrategy does not support check_adjacent_vertices=False, "
                "because an edge would reveal a hidden vertex"
            )


@dataclass(frozen=True, eq=False)
class PartitionStrategy(Strategy):
    """Keep each vertex and edge in a partition, which one of its properties names.

    Args:
        partition_key: The key of that property. A traversal cannot remove the property, or set it
            to anything but `write_partition`.
        write_partition: The partition of new elements. With `None`, they are in no partition.
        read_partitions: The partitions to show. Everything else is hidden, as by
            `SubgraphStrategy`.
        include_meta_properties: TinkerPop's partitions of properties. `True` is not supported.

    Raises:
        InvalidType: If the key is not a string, or `read_partitions` is not a collection.
        UnsupportedStep: If `include_meta_properties` is true.

    Example:
        >>> import traverse
        >>> from traverse import PartitionStrategy
        >>> g = traverse.example_graph()
        >>> acme = g.with_strategies(PartitionStrategy("tenant", "acme", ["acme"]))
        >>> acme.add_v("person").property("name", "Di").iterate()
        >>> acme.V().values("name").to_list(), g.V().has("tenant", "acme").count().next()
        (['Di'], 1)
    """

    partition_key: str
    write_partition: str | int | None = None
    read_partitions: Collection[str | int] = ()
    include_meta_properties: bool = False

    def __post_init__(self) -> None:
        require_user_name(self.partition_key, "the partition_key of PartitionStrategy")
        read = require_collection(self.read_partitions, "read_partitions")
        object.__setattr__(self, "read_partitions", read)
        for name in read if self.write_partition is None else (*read, self.write_partition):
            if not isinstance(name, str | int):
                raise InvalidType(f"a partition is a string or an integer, not {name!r:.80}")
        if self.include_meta_properties:
            raise UnsupportedStep("PartitionStrategy does not support include_meta_properties")


@dataclass(frozen=True, eq=False)
class ReadOnlyStrategy(Strategy):
    """Make a traversal that writes raise `TransactionError` before it runs.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph().with_strategies(traverse.ReadOnlyStrategy())
        >>> try:
        ...     g.V().drop().iterate()
        ... except traverse.TransactionError as error:
        ...     print(error)
        ReadOnlyStrategy forbids a traversal that writes
    """


@dataclass(frozen=True, eq=False)
class SeedStrategy(Strategy):
    """Make `coin`, `sample` and `Order.shuffle` choose the same way in each run.

    The choices are not those that TinkerPop makes with the same seed.

    Args:
        seed: Any integer.

    Raises:
        InvalidType: If the seed is not an integer.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph().with_strategies(traverse.SeedStrategy(7))
        >>> g.V().sample(3).to_list() == g.V().sample(3).to_list()
        True
    """

    seed: int

    def __post_init__(self) -> None:
        require_type(self.seed, int, "SeedStrategy")


@dataclass(frozen=True, eq=False)
class ProductiveByStrategy(Strategy):
    """Make a `by` that finds nothing give `None`, where it would drop the traverser.

    Args:
        productive_keys: Property keys whose `by` is left as it is.

    Raises:
        InvalidType: If `productive_keys` is not a collection.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph().with_strategies(traverse.ProductiveByStrategy())
        >>> g.V("ann", "moss").project("age").by("age").to_list()
        [{'age': 34}, {'age': None}]
    """

    productive_keys: Collection[str] = ()

    def __post_init__(self) -> None:
        keys = require_collection(self.productive_keys, "productive_keys")
        object.__setattr__(self, "productive_keys", keys)


def require_collection(given: Any, name: str) -> tuple[Any, ...]:
    """Return a copy of a list or a set, so that later changes to it have no effect."""
    if isinstance(given, str | bytes) or not isinstance(given, Collection):
        raise InvalidType(f"{name} is a list or a set, not {given!r:.80}")
    return tuple(given)
