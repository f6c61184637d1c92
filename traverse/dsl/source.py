"""Where traversals start: the methods that a graph and its snapshots share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any
from uuid import UUID

from traverse._util.plurals import describe_size
from traverse._util.signatures import internal_constructor
from traverse._util.validation import require_optional, require_type
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.dsl.methods.hops import element_source
from traverse.dsl.methods.side_effects import plain_values
from traverse.dsl.strategy_binding import add_strategies, remove_strategies, set_option
from traverse.dsl.traversal import Traversal
from traverse.dsl.vocabulary import public_names
from traverse.elements import Edge, Vertex, ViewSource, id_of, numbers_of
from traverse.engine.binding import Binding
from traverse.errors import InvalidType, InvalidValue, NotFound
from traverse.functions.containers import GraphValue
from traverse.predicates import unpack_arguments
from traverse.steps.base_traversal import BaseTraversal
from traverse.steps.filter.conditions import DiscardPlaceholder
from traverse.steps.source.elements import InjectSource, SeedSource
from traverse.steps.spatial import QuadtreeRoot, WithoutQuadtrees
from traverse.tokens import Operator


class TraversalSource:
    """The starting point of traversals: a graph, a snapshot, or either with settings.

    `Graph`, `Snapshot` and `Subgraph` are traversal sources. `with_limits` and the other `with_`
    methods return a new source that reads the same data. Do not construct one yourself.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> limited = g.with_limits(timeout=5)
        >>> limited.V().count().next()
        6
    """

    @internal_constructor
    def __init__(self, binding: Binding) -> None:
        self._binding = binding._replace(make_subgraph=_make_subgraph)

    def V(self, *ids: int | str | UUID | Vertex | Iterable[int | str | UUID | Vertex]) -> Traversal:
        """Start a traversal at the given vertices, or at all vertices.

        Args:
            *ids: Vertices, their ids, or collections of them. With no argument, all vertices. An
                unknown id gives no result, and neither does an empty collection. So pass a list
                as `V(ids)`: `V(*ids)` with an empty list is `V()`, which is every vertex.

        Returns:
            A traversal, which has not run yet.

        Raises:
            InvalidType: If an id is not an integer, a string, a UUID or a vertex.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann", "nobody", "moss").to_list()
            [v[ann], v[moss]]
            >>> g.V().count().next(), g.V([]).count().next()
            (6, 0)
        """
        return Traversal(self._binding, (element_source("vertices", ids),))

    def E(self, *ids: int | str | UUID | Edge | Iterable[int | str | UUID | Edge]) -> Traversal:
        """Start a traversal at the given edges, or at all edges.

        Args:
            *ids: Edges, their ids, or collections of them. With no argument, all edges. An unknown
                id gives no result, and neither does an empty collection.

        Returns:
            A traversal, which has not run yet.

        Raises:
            InvalidType: If an id is not an integer, a string, a UUID or an edge.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.E(0).to_list()
            [e[0][ann-knows->bob]]
            >>> g.E().has_label("likes").count().next()
            6
        """
        return Traversal(self._binding, (element_source("edges", ids),))

    def seeds(self, seeds: Mapping[Any, float] | Iterable[Any]) -> Traversal:
        """Start a traversal at vertices with scores, as the input of `spread` or `recommend`.

        Args:
            seeds: A dict from id to score, pairs such as `scored()` returns, or plain ids, which
                start with no score set. A vertex may stand for its id.

        Returns:
            A traversal, which has not run yet.

        Raises:
            InvalidType: If pairs and plain ids are mixed.
            InvalidValue: If a score is not a finite number.
            NotFound: When the traversal runs, if an id is unknown.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.seeds({"ann": 2.0, "bob": 0.5}).scored()
            [(v[ann], 2.0), (v[bob], 0.5)]
        """
        return Traversal(self._binding, (seed_source(seeds),))

    def vertex(self, vertex_id: int | str | UUID | Vertex, /) -> Vertex:
        """Return the vertex with this id.

        Args:
            vertex_id: The id, or a vertex that has it.

        Returns:
            The `Vertex`, which reads its properties from this graph or snapshot.

        Raises:
            NotFound: If there is no such vertex.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.vertex("ann")["name"]
            'Ann'
        """
        for vertex in self.V(id_of(VERTEX, vertex_id)).to_list():
            return vertex  # type: ignore[no-any-return]
        raise NotFound(f"there is no vertex {vertex_id!r}")

    def edge(self, edge_id: int | str | UUID | Edge, /) -> Edge:
        """Return the edge with this id.

        Args:
            edge_id: The id, or an edge that has it.

        Returns:
            The `Edge`, which reads its properties from this graph or snapshot.

        Raises:
            NotFound: If there is no such edge.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.edge(0)
            e[0][ann-knows->bob]
        """
        for edge in self.E(id_of(EDGE, edge_id)).to_list():
            return edge  # type: ignore[no-any-return]
        raise NotFound(f"there is no edge {edge_id!r}")

    def presentations(self, vertex: int | str | UUID | Vertex, /) -> list[float]:
        """Return the times that `Graph.present` recorded for a vertex.

        Args:
            vertex: The vertex, or its id.

        Returns:
            The times as numbers, in the order in which they were stored.

        Raises:
            NotFound: If there is no such vertex.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.present(["moss", "moss"], at=[5, 2])
            >>> g.presentations("moss")
            [5.0, 2.0]
        """
        view = self._binding.source.view()
        found = view.presentations(numbers_of([id_of(VERTEX, vertex)], view))
        return [at for _, _, times in found for at in times.tolist()]

    def quadtree(self, name: str) -> Traversal:
        """Start a traversal at the root cell of a quadtree.

        Follow it with `within`, `around` or `nearest` to search the tree.

        Args:
            name: The name that was given to `Graph.create_quadtree`.

        Returns:
            A traversal, which has not run yet.

        Raises:
            NotFound: When the traversal runs, if there is no such quadtree.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_quadtree("homes", label="person", x="lon", y="lat", geographic=True)
            >>> g.quadtree("homes").within((5, 60), (6, 61)).to_list()
            [v[bob]]
        """
        return Traversal(self._binding, (QuadtreeRoot(require_type(name, str, "quadtree")),))

    def search(
        self,
        index: str,
        query: str | Iterable[float],
        k: int | None = None,
        *,
        all_words: bool = False,
        prefix: bool = False,
    ) -> Traversal:
        """Start a traversal at the vertices that match some words, or are nearest to a vector.

        The vertices come best first, with scores that can seed `spread` or `similar`. Text is
        scored by BM25, and no character in it is syntax.

        Args:
            index: The name that was given to `create_text_index` or `create_vector_index`.
            query: Plain text for a text index, or numbers for a vector index.
            k: The most results. By default, all that match.
            all_words: Whether a vertex must have every word of the text, and not just one.
            prefix: Whether the last word also matches the words that start with it.

        Returns:
            A traversal, which has not run yet.

        Raises:
            NotFound: When the traversal runs, if there is no such index.
            InvalidValue: If the query does not suit the index.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_text_index("titles", "title")
            >>> g.search("titles", "TIN co", prefix=True).in_("likes").to_list()
            [v[cy]]
        """
        start = self._start_with_placeholder()
        return start.search(index, query, k, all_words=all_words, prefix=prefix)

    def fuse(
        self,
        *rankings: BaseTraversal,
        k: int | None = None,
        weights: Iterable[float] | None = None,
        constant: float = 60,
    ) -> Traversal:
        """Start a traversal with several rankings merged into one, by reciprocal rank.

        A vertex scores `weight / (constant + rank)` in each ranking that has it, where the first
        rank is 1.

        Args:
            *rankings: Traversals that start with `__.search(...)` or `__.V(...)`, and give
                vertices. One that does not sort them is ranked by score.
            k: The most results. By default, all.
            weights: A weight for each ranking. By default each has 1.
            constant: A larger number makes the first ranks stand out less.

        Returns:
            A traversal, which has not run yet.

        Raises:
            InvalidValue: If there is no ranking, or the weights are not one for each.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.create_text_index("titles", "title")
            >>> g.fuse(__.search("titles", "moss"), __.V().out("likes")).to_list()
            [v[moss], v[tides], v[comet]]
        """
        return self._start_with_placeholder().fuse(
            *rankings, k=k, weights=weights, constant=constant
        )

    def inject(self, *values: Any) -> Traversal:
        """Start a traversal at the given values.

        Args:
            *values: The values, each of which becomes one traverser. A list stays one value.

        Returns:
            A traversal, which has not run yet.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject(1, 2, 3).sum_().next()
            6
        """
        return Traversal(self._binding, (InjectSource(plain_values(values, "inject")),))

    def union(self, *branches: BaseTraversal) -> Traversal:
        """Start a traversal with the results of several traversals.

        Args:
            *branches: Traversals that start with `__`, such as `__.V(1)`.

        Returns:
            A traversal, which has not run yet.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> sorted(g.union(__.V("ann").values("name"), __.V("moss").values("title")))
            ['Ann', 'Moss']
        """
        return self._start_with_placeholder().union(*branches)._add(DiscardPlaceholder())

    def match(self, pattern: str, parameters: Mapping[str, Any] | None = None, /) -> Traversal:
        """Start a traversal with every match of a pattern that is written as text.

        Each result is a dict from variable to vertex or edge. The variables are also step labels,
        so `select` and `where` can use them.

        Args:
            pattern: `MATCH`, and then paths with commas between them. A vertex is written
                `(variable:label {key: value})`, in which each part is optional. An edge has the
                same parts, in `-[]->`, `<-[]-` or `-[]-`.
            parameters: The value for each `$name` in the pattern.

        Returns:
            A traversal, which has not run yet.

        Raises:
            QueryError: If the text is not a pattern, or a parameter is missing. The message marks
                the place.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> pattern = "MATCH (a:person {name: $who})-[:likes]->(b)"
            >>> g.match(pattern, {"who": "Ann"}).to_list()
            [{'a': v[ann], 'b': v[tides]}]
        """
        from traverse.dsl.match_text import make_text_pattern  # few programs need the parser

        step = make_text_pattern(pattern, parameters, is_start=True)
        return Traversal(self._binding, (step,), step.traits)

    def add_v(self, label: str | BaseTraversal | None = None) -> Traversal:
        """Start a traversal that adds a vertex when it runs.

        The vertex gets a generated id, unless `property(T.id, ...)` gives it one.

        Args:
            label: The label, or a traversal that gives it. The default is "vertex".

        Returns:
            A traversal, which has not run yet.

        Example:
            >>> import traverse
            >>> from traverse import T
            >>> g = traverse.example_graph()
            >>> g.add_v("person").property(T.id, "di").property("age", 29).next()
            v[di]
        """
        return self._start_with_placeholder().add_v(label)

    def add_e(self, label: str | BaseTraversal) -> Traversal:
        """Start a traversal that adds an edge when it runs.

        Name the edge's tail with `from_` and its head with `to`.

        Args:
            label: The label, or a traversal that gives it.

        Returns:
            A traversal, which has not run yet.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.add_e("knows").from_(__.V("bob")).to(__.V("cy")).next()
            e[8][bob-knows->cy]
        """
        return self._start_with_placeholder().add_e(label)

    def merge_v(self, search: Mapping[Any, Any] | BaseTraversal | None) -> Traversal:
        """Start a traversal at the vertices that match a map, adding one if none does.

        `option(Merge.on_create, ...)` and `option(Merge.on_match, ...)` set more properties.
        With both `T.id` and `T.label`, a vertex that has this id and the placeholder label "vertex"
        first gets the label, and those properties of the map that it lacks.

        Args:
            search: The properties, `T.id` and `T.label` that a vertex must all have, or a traversal
                that gives such a map. `None` is the same as an empty map.

        Returns:
            A traversal, which has not run yet.

        Example:
            >>> import traverse
            >>> from traverse import T
            >>> g = traverse.example_graph()
            >>> g.merge_v({"name": "Ann"}).to_list()
            [v[ann]]
            >>> g.merge_v({T.id: "di", T.label: "person", "name": "Di"}).to_list()
            [v[di]]
        """
        return self._start_with_placeholder().merge_v(search)

    def merge_e(self, search: Mapping[Any, Any] | BaseTraversal | None) -> Traversal:
        """Start a traversal at the edges that match a map, adding one if none does.

        `option(Merge.on_create, ...)` and `option(Merge.on_match, ...)` set more properties.

        Args:
            search: The properties, `T.id`, `T.label`, `Direction.from_` and `Direction.to` that an
                edge must all have, or a traversal that gives such a map. `None` is the same as an
                empty map.

        Returns:
            A traversal, which has not run yet.

        Example:
            >>> import traverse
            >>> from traverse import Direction, Merge, T
            >>> g = traverse.example_graph()
            >>> like = {T.label: "likes", Direction.from_: "ann", Direction.to: "tides"}
            >>> g.merge_e(like).option(Merge.on_match, {"weight": 5}).iterate()
            >>> g.V("ann").out_e("likes").values("weight").to_list()
            [5]
        """
        return self._start_with_placeholder().merge_e(search)

    def query(self, text: str, /, **parameters: Any) -> Traversal:
        """Parse Gremlin text or an SGDB query into a traversal.

        Args:
            text: The query. It is parsed, and never evaluated as Python. Several statements run
                in order, in one transaction, and the last one gives the results.
            **parameters: The values of the variables that the text names.

        Returns:
            A traversal, which has not run yet.

        Raises:
            QueryError: If the text cannot be parsed. The message shows where.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.query("g.V(who).out('likes').values('title')", who="ann").to_list()
            ['Tides']
        """
        return _load_parser()(text, self._fix_strategies(), SOURCE_METHODS, parameters)

    def to_networkx(self) -> Any:
        """Convert the whole graph, without the cells of quadtrees, to NetworkX.

        Returns:
            A `networkx.MultiDiGraph`. Labels are the attribute "label", and edge ids are the keys.

        Raises:
            MissingExtra: If NetworkX is not installed.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> network = g.to_networkx()
            >>> network.number_of_edges(), network.nodes["ann"]["name"]
            (8, 'Ann')
        """
        return self._scan_user_elements(VERTEX).to_networkx()

    def to_scipy(self) -> tuple[Any, list[Any]]:
        """Convert the whole graph, without the cells of quadtrees, to an adjacency matrix.

        Returns:
            A SciPy CSR array, and a list with the id of each row and column. Entry (i, j) is the
            sum of the weights of the edges from vertex i to vertex j.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> matrix, ids = g.to_scipy()
            >>> float(matrix[ids.index("bob"), ids.index("moss")])
            5.0
        """
        return self._scan_user_elements(VERTEX).to_scipy()

    def to_arrow(self) -> Any:
        """Convert the edges to an Arrow table. For the vertices, use `V().to_arrow()`.

        Returns:
            A `pyarrow.Table` with each edge's id, label, ends and properties. The edges of
            quadtrees are left out.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.to_arrow().column_names
            ['id', 'label', 'source', 'target', 'weight']
        """
        return self._scan_user_elements(EDGE).to_arrow()

    def to_pandas(self) -> Any:
        """Convert the edges to a data frame. For the vertices, use `V().to_pandas()`.

        Returns:
            A `pandas.DataFrame` with the rows and columns that `to_arrow` gives.

        Raises:
            MissingExtra: If pandas is not installed.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.to_pandas().groupby("label")["weight"].sum().to_dict()
            {'knows': 1.5, 'likes': 23.0}
        """
        return self._scan_user_elements(EDGE).to_pandas()

    def _scan_user_elements(self, kind: int) -> Traversal:
        return (self.V() if kind == VERTEX else self.E())._add(WithoutQuadtrees())

    def with_sack(self, initial: Any, merge: Operator | None = None) -> TraversalSource:
        """Give each traverser a sack: a value of its own, which `sack` reads and updates.

        Args:
            initial: The value that each sack starts with.
            merge: The operator that combines the sacks of equal traversers at a `barrier`.

        Returns:
            A traversal source on the same graph with this setting. The original is unchanged.

        Raises:
            InvalidType: If `merge` is not an `Operator`.

        Example:
            >>> import traverse
            >>> from traverse import Operator
            >>> g = traverse.example_graph()
            >>> g.with_sack(100).V("ann").sack(Operator.minus).by("age").sack().to_list()
            [66]
        """
        merge = require_optional(merge, Operator, "with_sack")
        return self._with_settings(sack=initial, sack_merge=merge)

    def with_side_effect(
        self, key: str, initial: Any, operator: Operator | None = None
    ) -> TraversalSource:
        """Start each traversal with a side effect: a named value that all traversers share.

        Args:
            key: The name by which steps such as `aggregate`, `select` and `cap` refer to it.
            initial: The value that it starts with.
            operator: The operator with which `aggregate` adds to it, if any.

        Returns:
            A traversal source on the same graph with this setting. The original is unchanged.

        Raises:
            InvalidType: If `key` is not a string, or `operator` is not an `Operator`.

        Example:
            >>> import traverse
            >>> from traverse import Operator
            >>> g = traverse.example_graph()
            >>> source = g.with_side_effect("total", 0, Operator.sum_)
            >>> source.V().values("age").aggregate("total").cap("total").next()
            102
        """
        method, known = "with_side_effect", self._binding.settings.side_effects
        start = (initial, require_optional(operator, Operator, method))
        return self._with_settings(side_effects={**known, require_type(key, str, method): start})

    def with_bulk(self, keeps_bulk: bool) -> TraversalSource:
        """Choose whether equal traversers that meet at a `barrier` keep their count.

        Args:
            keeps_bulk: With `False`, they go on as a single traverser. Traversers that carry
                sacks do so only if `with_sack` has a `merge` operator.

        Returns:
            A traversal source on the same graph with this setting. The original is unchanged.

        Raises:
            InvalidType: If `keeps_bulk` is not a `bool`.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V().out("likes").barrier().count().next()
            6
            >>> g.with_bulk(False).V().out("likes").barrier().count().next()
            3
        """
        return self._with_settings(keeps_bulk=require_type(keeps_bulk, bool, "with_bulk"))

    def with_limits(
        self,
        *,
        timeout: float | None = None,
        memory_mb: float | None = None,
        loops: float | None = None,
    ) -> TraversalSource:
        """Limit the time, memory and loops of each traversal.

        A traversal that exceeds a limit raises `LimitExceeded`. A limit that is not given stays as
        it is, and `math.inf` lifts one.

        Args:
            timeout: How many seconds a traversal may run. At first there is no limit.
            memory_mb: How many megabytes it may use. At first this is 4 GB, or half of the
                machine's memory if that is less.
            loops: How many times a `repeat` without `times` may loop. At first this is 100,000.

        Returns:
            A traversal source on the same graph with this setting. The original is unchanged.

        Raises:
            InvalidValue: If a limit is negative or is not a number.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> try:
            ...     g.with_limits(loops=3).V("ann").repeat(__.both()).to_list()
            ... except traverse.LimitExceeded:
            ...     print("stopped")
            stopped
        """
        return self._with_settings(
            limits=self._binding.settings.limits.changed(timeout, memory_mb, loops)
        )

    def with_computer(self) -> TraversalSource:
        """Ask for a graph computer, as Gremlin's `withComputer` does.

        This changes nothing, because `connected_component`, `page_rank`, `peer_pressure` and
        `shortest_path` run without one.

        Returns:
            A traversal source on the same graph, with the same settings.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.with_computer().V("cy").connected_component(property_name="c").values("c").next()
            'ann'
        """
        return self._with_settings()

    def with_path(self) -> TraversalSource:
        """Ask for paths to be tracked, as Gremlin's `withPath` does.

        This changes nothing, because paths are always tracked where a step reads them.

        Returns:
            A traversal source on the same graph, with the same settings.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.with_path().V("ann").out("likes").path().to_list()
            [path[v[ann], v[tides]]]
        """
        return self._with_settings()

    def with_strategies(self, *strategies: object) -> TraversalSource:
        """Apply strategies, such as `SubgraphStrategy`, to each traversal.

        They add to those that the source has, so a second subgraph can only hide more.

        Args:
            *strategies: Strategies. One that needs no arguments may be given by its class or its
                name. TinkerPop's strategies that only optimise are accepted by name.

        Returns:
            A traversal source on the same graph with this setting. The original is unchanged.

        Raises:
            InvalidType: If an argument is not a strategy.
            UnsupportedStep: If traverse has no strategy of that name.

        Example:
            >>> import traverse
            >>> from traverse import SubgraphStrategy, __
            >>> g = traverse.example_graph()
            >>> people = g.with_strategies(SubgraphStrategy(vertices=__.has_label("person")))
            >>> people.V().count().next(), people.E().count().next()
            (3, 2)
        """
        return TraversalSource(add_strategies(self._binding, strategies))

    def without_strategies(self, *strategies: object) -> TraversalSource:
        """Remove every strategy of the given classes.

        Args:
            *strategies: The classes, or their names.

        Returns:
            A traversal source on the same graph with this setting. The original is unchanged.

        Raises:
            InvalidValue: If Gremlin text or gremlinpython tries to remove a strategy that protects
                the source on which it runs.
            UnsupportedStep: If traverse has no strategy of that name.

        Example:
            >>> import traverse
            >>> from traverse import SubgraphStrategy, __
            >>> g = traverse.example_graph()
            >>> people = g.with_strategies(SubgraphStrategy(vertices=__.has_label("person")))
            >>> people.without_strategies(SubgraphStrategy).V().count().next()
            6
        """
        return TraversalSource(remove_strategies(self._binding, strategies))

    def with_(self, option: str, value: Any = True, /) -> TraversalSource:
        """Set one of the options that Gremlin clients send with a request.

        Args:
            option: "evaluationTimeout" is a time limit in milliseconds. It can shorten the
                source's limit, but never lengthens it, and 0 leaves it as it is. "batchSize" and
                the other options that concern only a server are accepted, and change nothing.
            value: The value of the option.

        Returns:
            A traversal source on the same graph with this setting. The original is unchanged.

        Raises:
            InvalidValue: If the option cannot have this value.
            UnsupportedStep: If there is no such option.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.with_("evaluationTimeout", 5000).V().count().next()
            6
        """
        settings = set_option(self._binding.settings, option, value)
        return TraversalSource(self._binding._replace(settings=settings))

    def _fix_strategies(self) -> TraversalSource:
        """Return this source for text or bytecode, which must not lift its restrictions."""
        strategies = self._binding.settings.strategies
        return self._with_settings(fixed_strategies=strategies) if strategies else self

    def _with_settings(self, **settings: Any) -> TraversalSource:
        return TraversalSource(
            self._binding._replace(settings=self._binding.settings._replace(**settings))
        )

    def _start_with_placeholder(self) -> Traversal:
        return Traversal(self._binding, (InjectSource(),))


# `with_limits` is among these because text must not lift its own limits.
_NOT_STEPS = {"vertex", "edge", "presentations", "query", "with_limits"}
SOURCE_METHODS = frozenset(
    n for n in public_names(TraversalSource) - _NOT_STEPS if not n.startswith("to_")
)
"""What Gremlin text and bytecode can call on a graph."""


class Subgraph(TraversalSource, GraphValue):
    """The graph that the `subgraph` step collects. It lives in memory, and is read-only.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> friends = g.E().has_label("knows").subgraph("friends").cap("friends").next()
        >>> friends
        <Subgraph: 3 vertices, 2 edges>
        >>> sorted(friends.V().values("name"))
        ['Ann', 'Bob', 'Cy']
    """

    def _to_records(self) -> dict[str, list[Any]]:
        return {"vertices": self.V().to_records(), "edges": self.E().to_records()}

    def __repr__(self) -> str:
        return f"<Subgraph: {describe_size(self.V().count().next(), self.E().count().next())}>"


@cache
def _load_parser() -> Callable[..., Traversal]:
    """Few programs need the parser, and an import statement is too slow to run for each query."""
    from traverse.dsl.text.statements import parse

    return parse


def _make_subgraph(store: ViewSource) -> Subgraph:
    return Subgraph(Binding(store, None))


def seed_source(seeds: Mapping[Any, float] | Iterable[Any]) -> SeedSource:
    """Build the step that starts at `seeds`, which are ids with or without scores."""
    given = list(seeds.items() if isinstance(seeds, Mapping) else unpack_arguments((seeds,)))
    if not any(isinstance(each, tuple) for each in given):
        return SeedSource([id_of(VERTEX, each) for each in given])
    if not all(isinstance(each, tuple) and len(each) == 2 for each in given):
        raise InvalidType("seeds() takes a dict from id to score, pairs of these, or ids")
    return SeedSource(
        [id_of(VERTEX, vertex) for vertex, _ in given], [_require_score(*pair) for pair in given]
    )


def _require_score(vertex: Any, score: Any) -> float:
    try:
        if math.isfinite(score):
            return float(score)
    except (TypeError, OverflowError, ValueError):
        pass
    raise InvalidValue(f"the score of the seed {vertex!r} must be a finite number, not {score!r}")
