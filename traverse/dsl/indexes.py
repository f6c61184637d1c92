"""The methods of a graph that create, list and drop its indexes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from traverse._util.validation import require_type
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.datatypes.ids import valid_text
from traverse.errors import AlreadyExists, InvalidValue, NotFound, suggest_name
from traverse.search.steps import search_indexes, warn_of_search_index
from traverse.steps.index_warnings import warn_of_index
from traverse.store import (
    Definition,
    Index,
    PropertyIndex,
    Quadtree,
    QuadtreeIndex,
    Store,
    TextDefinition,
    TextIndex,
    VectorDefinition,
    VectorIndex,
)

_LONGEST_NAME = 200


class IndexMethods:
    _store: Store

    def create_index(self, key: str) -> None:
        """Index a property of all vertices and edges, so that `has` need not scan them.

        `V().has(key, ...)` and `E().has(key, ...)` use the index for equality, `within`, ranges and
        `starting_with`. It follows every later write, and never changes a result or its order. If
        the index exists, this does nothing.

        Args:
            key: The property to index.

        Warns:
            UnknownNameWarning: If nothing has the key yet, and it looks like a mistake.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_index("city")
            >>> g.V().has("city", "Bergen").to_list()
            [v[bob]]
        """
        with self._store.writing() as writer:
            writer.keys.intern(key)
            if key not in writer.view().indexed_keys:
                writer.define(PropertyIndex.type_name, key, {})
        warn_of_index(self._store.view(), "property index", [key], None, (VERTEX, EDGE))

    def drop_index(self, key: str) -> None:
        """Remove the index of a property. The property's values stay.

        Args:
            key: The indexed property.

        Raises:
            NotFound: If there is no index on `key`.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_index("city")
            >>> g.drop_index("city")
            >>> g.indexes
            []
        """
        with self._store.transaction() as transaction:
            if key not in (known := self.indexes):
                other = search_indexes(transaction.view()).get(key, "").replace(" ", "_")
                hint = f"; for the search index of that name, use drop_{other}()" if other else ""
                raise NotFound(f"there is no index on {key!r}; the indexes are {known}{hint}")
            with transaction.writing() as writer:
                writer.drop_index(PropertyIndex.type_name, key)

    @property
    def indexes(self) -> list[str]:
        """The indexed property keys, in alphabetical order.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_index("year")
            >>> g.create_index("city")
            >>> g.indexes
            ['city', 'year']
        """
        return sorted(self._store.view().indexed_keys)

    def create_quadtree(
        self,
        name: str,
        *,
        label: str | None = None,
        x: str | None = None,
        y: str | None = None,
        bl: str | None = None,
        tr: str | None = None,
        geographic: bool = False,
    ) -> None:
        """Index vertices by place, for searches that start with `quadtree(name)`.

        Give `x` and `y` to index points, or `bl` and `tr` to index boxes. The index follows every
        later write. Creating it again with the same arguments changes nothing.

        Args:
            name: The name of the quadtree.
            label: The label of the vertices to index. By default, vertices of any label.
            x: The property that holds a point's x coordinate.
            y: The property that holds a point's y coordinate.
            bl: The property that holds a box's bottom left corner, as a pair (x, y).
            tr: The property that holds a box's top right corner, as a pair (x, y).
            geographic: Whether x is longitude and y is latitude.

        Raises:
            InvalidValue: Unless exactly one of the two pairs of properties is given.
            AlreadyExists: If a different quadtree has this name.

        Warns:
            UnknownNameWarning: If nothing has the label or a key yet, and it looks like a mistake.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_quadtree("homes", label="person", x="lon", y="lat", geographic=True)
            >>> sorted(g.quadtree("homes").within((10, 59), (11, 60)).id_())
            ['ann', 'cy']
        """
        keys = [bl, tr] if x is None and y is None else [x, y] if bl is None and tr is None else []
        if not keys or not all(isinstance(each, str) for each in (name, label or "", *keys)):
            raise InvalidValue(
                "create_quadtree() takes a name, and keys as x= and y=, or bl= and tr="
            )
        tree = Quadtree(
            valid_text(name), label, [str(key) for key in keys], x is None, bool(geographic)
        )
        with self._store.transaction() as transaction:
            if name not in self.quadtrees:
                with transaction.writing() as writer:
                    writer.define(QuadtreeIndex.type_name, tree.name, tree._asdict())
            elif Quadtree.named(name, transaction.view())._replace(root=None) != tree:
                raise AlreadyExists(f"another quadtree is called {name!r}; drop it first")
        warn_of_index(self._store.view(), f"quadtree {name!r}", tree.keys, label)

    def drop_quadtree(self, name: str) -> None:
        """Remove a quadtree with its cells. The vertices that it indexed stay.

        Args:
            name: The name of the quadtree.

        Raises:
            NotFound: If there is no such quadtree.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_quadtree("homes", x="lon", y="lat")
            >>> g.drop_quadtree("homes")
            >>> g.quadtrees
            []
        """
        with self._store.transaction() as transaction:
            tree = Quadtree.named(name, transaction.view())
            with transaction.writing() as writer:
                writer.drop_index(QuadtreeIndex.type_name, tree.name)

    @property
    def quadtrees(self) -> list[str]:
        """The names of the quadtrees, in alphabetical order.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_quadtree("homes", x="lon", y="lat")
            >>> g.quadtrees
            ['homes']
        """
        return self._index_names(QuadtreeIndex)

    def create_text_index(
        self,
        name: str,
        keys: str | Iterable[str] | Mapping[str, float],
        *,
        label: str | None = None,
        language: str | None = None,
    ) -> None:
        """Index the words in some properties of vertices, for `search(name, text)`.

        Letter case and accents do not matter, and text without spaces, such as Chinese, can be
        searched too. The index follows every later write. Creating it again with the same
        arguments changes nothing.

        Args:
            name: The name of the index.
            keys: The property that holds the text, a list of them, or a dict from each to its
                weight. A word in a key of weight 5 counts as five such words.
            label: The label of the vertices to index. By default, vertices of any label.
            language: A language such as "english", so that a word also finds the other words with
                its stem. By default, words must match exactly.

        Raises:
            InvalidValue: If a weight is not above 0, or there is no stemmer for the language.
            AlreadyExists: If a different text or vector index has this name.

        Warns:
            UnknownNameWarning: If nothing has the label or a key yet, and it looks like a mistake.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_text_index("titles", {"title": 5, "plot": 1}, language="english")
            >>> g.search("titles", "the tide").to_list()
            [v[tides]]
        """
        self._create_search_index(
            TextIndex, name, TextDefinition.of(keys, label, language)._asdict()
        )

    def drop_text_index(self, name: str) -> None:
        """Remove a text index. The text that it indexed stays.

        Args:
            name: The name of the index.

        Raises:
            NotFound: If there is no such text index.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_text_index("titles", "title")
            >>> g.drop_text_index("titles")
            >>> g.text_indexes
            []
        """
        self._drop_index(TextIndex, name)

    @property
    def text_indexes(self) -> list[str]:
        """The names of the text indexes, in alphabetical order.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_text_index("titles", "title")
            >>> g.text_indexes
            ['titles']
        """
        return self._index_names(TextIndex)

    def create_vector_index(
        self,
        name: str,
        key: str,
        metric: str = "cosine",
        *,
        label: str | None = None,
        dimensions: int | None = None,
    ) -> None:
        """Index the vectors in a property of vertices, for an exact `search(name, vector)`.

        A vector is a NumPy float array, or a list or tuple of numbers. Vertices without the
        property are left out. The index follows every later write, and refuses one that it could
        not search. Creating it again with the same arguments changes nothing.

        Args:
            name: The name of the index.
            key: The property that holds the vectors.
            metric: The score, of which more is better: "cosine", "dot" for the dot product, or
                "euclidean" for 1 / (1 + distance). The cosine of a zero vector is 0.
            label: The label of the vertices to index. By default, vertices of any label.
            dimensions: The length of every vector. By default, the first vector fixes it.

        Raises:
            InvalidValue: If the metric is unknown, or a vertex has a value that is no vector, has
                another length, or contains NaN or infinity.
            AlreadyExists: If a different text or vector index has this name.

        Warns:
            UnknownNameWarning: If nothing has the label or a key yet, and it looks like a mistake.

        Example:
            >>> import numpy as np
            >>> import traverse
            >>> g = traverse.open()
            >>> g.create_vector_index("plots", "embedding")
            >>> _ = g.add_vertex("sea", embedding=np.array([3, 4], np.float32))
            >>> _ = g.add_vertex("sky", embedding=[0, 1])
            >>> g.search("plots", [1, 0]).scored()
            [(v[sea], 0.6), (v[sky], 0.0)]
        """
        definition = VectorDefinition.of(key, metric, label, dimensions)
        self._create_search_index(VectorIndex, name, definition._asdict())

    def drop_vector_index(self, name: str) -> None:
        """Remove a vector index. The vectors that it indexed stay.

        Args:
            name: The name of the index.

        Raises:
            NotFound: If there is no such vector index.

        Example:
            >>> import traverse
            >>> g = traverse.open()
            >>> g.create_vector_index("plots", "embedding")
            >>> g.drop_vector_index("plots")
            >>> g.vector_indexes
            []
        """
        self._drop_index(VectorIndex, name)

    @property
    def vector_indexes(self) -> list[str]:
        """The names of the vector indexes, in alphabetical order.

        Example:
            >>> import traverse
            >>> g = traverse.open()
            >>> g.create_vector_index("plots", "embedding")
            >>> g.vector_indexes
            ['plots']
        """
        return self._index_names(VectorIndex)

    def _index_names(self, kind: type[Index]) -> list[str]:
        return sorted(self._store.view().definitions.get(kind.type_name, ()))

    def _create_search_index(self, kind: type[Index], name: str, definition: Definition) -> None:
        """`search` takes only a name, so text and vector indexes cannot share one."""
        self._create_index(kind, name, definition, (TextIndex, VectorIndex))
        warn_of_search_index(name, self._store.view(), may_scan=True)

    def _create_index(
        self, kind: type[Index], name: str, wanted: Definition, rivals: Iterable[type[Index]] = ()
    ) -> None:
        valid_text(require_type(name, str, f"create_{kind.type_name.replace(' ', '_')}"))
        if not 0 < len(name) <= _LONGEST_NAME or "\0" in name:
            raise InvalidValue(
                f"the name of an index has 1 to {_LONGEST_NAME} characters, and no NUL"
            )
        with self._store.transaction() as transaction:
            for other in (kind, *rivals):
                if stored := transaction.view().definitions.get(other.type_name, {}).get(name):
                    if other is kind and kind.satisfies(stored, wanted):
                        return
                    raise AlreadyExists(
                        f"another {other.type_name} is called {name!r}; drop it first"
                    )
            with transaction.writing() as writer:
                writer.define(kind.type_name, name, wanted)

    def _drop_index(self, kind: type[Index], name: str) -> None:
        with self._store.transaction() as transaction:
            known = self._index_names(kind)
            if not isinstance(name, str) or name not in known:
                hint = suggest_name(str(name), known)
                raise NotFound(
                    f"there is no {kind.type_name} {name!r}; the graph has {known}{hint}"
                )
            with transaction.writing() as writer:
                writer.drop_index(kind.type_name, name)
