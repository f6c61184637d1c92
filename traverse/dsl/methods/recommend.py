"""Methods that recommend."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import traverse._util  # binds `traverse`, through which `get_type_hints` finds the models
from traverse._util import validation
from traverse._util.validation import require_type
from traverse.predicates import P
from traverse.steps.base_traversal import BaseTraversal, Chain, Test, make_test_child


class RecommendMethods(BaseTraversal):
    """Steps that find, score and explain recommendations."""

    __slots__ = ()

    def recommend(
        self: Chain,
        model: traverse.recommend.Recommender | traverse.activation.ActivationModel,
        exclude_seen: bool = True,
        *,
        fallback: traverse.recommend.Recommender
        | traverse.activation.ActivationModel
        | None = None,
        edges: BaseTraversal | P | Callable[[Any], object] | None = None,
    ) -> Chain:
        """Move from people to the items that they may like.

        Several people count as one group. The items come out with scores, so any filter can stand
        between this step and `top`.

        Args:
            model: A model from `traverse.recommend` or `traverse.activation`.
            exclude_seen: Whether to leave out the items that these people have already seen.
            fallback: The model to use when `model` finds nothing, as for someone with no history.
                It also runs if `V(id)` or `V().has(...)` finds that the person is not stored.
            edges: A test that an edge must pass, such as `__.has_not("expired")`. The model runs
                as if the graph had no other edges.

        Raises:
            InvalidType: If `model` or `fallback` is not a model, or a traverser is not at a vertex.

        Example:
            >>> import traverse
            >>> from traverse.recommend import Collaborative
            >>> g = traverse.example_graph()
            >>> g.V("ann").recommend(Collaborative("likes")).top(2).values("title").to_list()
            ['Moss', 'Tin Comet']
        """
        require_type(exclude_seen, bool, "recommend")
        return _add_recommend(self, "recommend", model, exclude_seen, fallback, edges)

    def similar(
        self: Chain,
        model: traverse.recommend.Recommender | traverse.activation.ActivationModel,
        *,
        fallback: traverse.recommend.Recommender
        | traverse.activation.ActivationModel
        | None = None,
        edges: BaseTraversal | P | Callable[[Any], object] | None = None,
    ) -> Chain:
        """Move from an item, or a basket of items, to the other items that go with it.

        The items come out with scores, so any filter can stand between this step and `top`.

        Args:
            model: A model from `traverse.recommend` or `traverse.activation`.
            fallback: The model to use when `model` finds nothing, or the items are not stored.
            edges: A test that an edge must pass, such as `__.has_not("expired")`. The model runs
                as if the graph had no other edges.

        Raises:
            InvalidType: If `model` or `fallback` is not a model, or a traverser is not at a vertex.

        Example:
            >>> import traverse
            >>> from traverse.recommend import Collaborative
            >>> g = traverse.example_graph()
            >>> g.V("moss").similar(Collaborative("likes")).top(1).values("title").to_list()
            ['Tides']
        """
        return _add_recommend(self, "similar", model, True, fallback, edges)

    def why(self: Chain, count: int | None = None, *, via: bool = False) -> Chain:
        """Explain the score of each item that `recommend` or `similar` found.

        Each result is a dict of "item", "score" and "because". "because" is a list of pairs of a
        liked item and its share of the score, largest first. A dislike has a share below 0.

        Args:
            count: The largest number of reasons to name. The rest of the score comes last, paired
                with `None`, so the shares always add up. By default, all are named.
            via: Name what lies in between instead of the liked items: shared features, or people
                with similar taste.

        Raises:
            InvalidValue: If neither `recommend` nor `similar` comes before, or `count` is negative.

        Example:
            >>> import traverse
            >>> from traverse.recommend import Collaborative
            >>> g = traverse.example_graph()
            >>> best = g.V("ann").recommend(Collaborative("likes")).top(1).why().next()
            >>> best["item"].id, [(item.id, share) for item, share in best["because"]]
            ('moss', [('tides', 2.0)])
        """
        from traverse.recommend.steps import Why

        most = None if count is None else validation.require_integer(count, "count")
        return self._add(Why(most, require_type(via, bool, "why")))


def _add_recommend(
    chain: Chain, method: str, model: object, exclude_seen: bool, other: object, edges: Test | None
) -> Chain:
    from traverse.recommend import steps
    from traverse.recommend.models.spreading import as_recommender

    fallback = None if other is None else as_recommender(other)
    test = None if edges is None else make_test_child(edges, method)
    step = steps.Recommend(as_recommender(model), method == "similar", exclude_seen, fallback, test)
    return chain._add(step)
