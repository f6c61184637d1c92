"""Methods that search by words or by a vector, and that fuse rankings."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from traverse._util.validation import require_integer, require_number, require_type
from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.errors import InvalidType, InvalidValue
from traverse.planner.requirements import sorted_inputs
from traverse.search.steps import Fuse, Search
from traverse.steps.barrier.ordering import Top
from traverse.steps.base_traversal import BaseTraversal, Chain, get_child_steps


class SearchMethods(BaseTraversal):
    __slots__ = ()

    def search(
        self: Chain,
        index: str,
        query: str | Iterable[float],
        k: int | None = None,
        *,
        all_words: bool = False,
        prefix: bool = False,
    ) -> Chain:
        """Rank the current vertices by how well they match some words, or a vector.

        Each vertex that matches comes out once, best first, with the score that `g.search` would
        give it. Its earlier score is dropped. Since only these vertices are ranked, `k` results
        come out whatever filters come first.

        Args:
            index: The name of a text index or a vector index.
            query: Plain text for a text index, or numbers for a vector index.
            k: The most results. By default, all that match.
            all_words: Whether a vertex must have every word of the text, and not just one.
            prefix: Whether the last word also matches the words that start with it.

        Raises:
            NotFound: When the traversal runs, if there is no such index.
            InvalidValue: If the query does not suit the index.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_text_index("titles", "title")
            >>> g.V("bob").out("likes").search("titles", "comet or moss").to_list()
            [v[moss]]
        """
        flags = [require_type(flag, bool, "search") for flag in (all_words, prefix)]
        if not isinstance(query, str) and any(flags):
            raise InvalidValue("all_words= and prefix= of search() apply only to text")
        query = query if isinstance(query, str) else _to_vector(query)
        return self._add(Search(require_type(index, str, "search"), query, *flags, count=_count(k)))

    def fuse(
        self: Chain,
        *rankings: BaseTraversal,
        k: int | None = None,
        weights: Iterable[float] | None = None,
        constant: float = 60,
    ) -> Chain:
        """Merge several rankings into one, by reciprocal rank.

        Each ranking starts from all the current vertices together. A vertex scores
        `weight / (constant + rank)` in each ranking that has it, where the first rank is 1. Only
        the order of a ranking counts, so scores on different scales can be fused. This is from
        "Reciprocal Rank Fusion outperforms Condorcet and individual Rank Learning Methods" by
        Cormack, Clarke and Büttcher.

        Args:
            *rankings: Traversals that start with `__` and give vertices. One that does not sort
                them, as `search`, `top` and `order` do, is ranked by score.
            k: The most results. By default, all.
            weights: A weight for each ranking. By default each has 1.
            constant: A larger number makes the first ranks stand out less.

        Raises:
            InvalidValue: If there is no ranking, or the weights are not one for each.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.create_text_index("titles", "title")
            >>> films = g.V().has_label("film")
            >>> films.fuse(__.search("titles", "comet"), __.order().by("year")).to_list()
            [v[comet], v[tides], v[moss]]
        """
        if not isinstance(weights, Iterable | None):
            raise InvalidType(f"fuse() takes a list of weights, not {weights!r:.80}")
        given = [1] * len(rankings) if weights is None else weights
        factors = tuple(require_number(each, "a weight of fuse()", 0) for each in given)
        if not rankings or len(factors) != len(rankings):
            raise InvalidValue("fuse() takes at least one ranking, and a weight for each or none")
        children, constant = (
            tuple(map(_to_ranking, rankings)),
            require_number(constant, "constant", 0),
        )
        return self._add(Fuse(children, factors, constant, count=_count(k)))


def _count(k: int | None) -> int | None:
    return None if k is None else require_integer(k, "k")


def _to_vector(query: Any) -> Any:
    try:
        given = np.asarray(
            list(query)
            if isinstance(query, Iterable) and not hasattr(query, "__array__")
            else query
        )
    except (TypeError, ValueError):
        given = np.array(None)
    if given.dtype.kind not in "iuf" or given.ndim != 1:
        shape = f" of shape {given.shape}" if given.ndim > 1 else " of other values" * given.ndim
        raise InvalidType(
            f"search() takes text or one row of numbers, not {type(query).__name__}{shape}"
        )
    if not np.isfinite(vector := given.astype(np.float64)).all():
        raise InvalidValue("the vector given to search() has NaN or infinity in it")
    return vector


def _to_ranking(ranking: BaseTraversal) -> ChildTraversal:
    steps = (*get_child_steps(ranking, "fuse"), Top())
    return ChildTraversal(
        steps[:-1] if sorted_inputs(steps, False)[-1] else steps, Granularity.EACH
    )
