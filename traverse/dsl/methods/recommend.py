"""Methods that recommend."""

from traverse._util import validation
from traverse._util.validation import require_type
from traverse.activation.base import ActivationModel
from traverse.recommend.base import Recommender
from traverse.recommend.models.spreading import as_recommender
from traverse.recommend.steps import Recommend, Why
from traverse.steps.base_traversal import BaseTraversal, Chain


class RecommendMethods(BaseTraversal):
    """Steps that find, score and explain recommendations."""

    __slots__ = ()

    def recommend(
        self: Chain,
        model: Recommender | ActivationModel,
        exclude_seen: bool = True,
        *,
        fallback: Recommender | ActivationModel | None = None,
    ) -> Chain:
        """From people to the items that they may like. Several people are one group.

        `fallback` is the model to use where `model` finds nothing, as for someone with no history.
        """
        require_type(exclude_seen, bool, "recommend")
        return self._add(
            Recommend(
                as_recommender(model), False, exclude_seen, _to_optional_recommender(fallback)
            )
        )

    def similar(
        self: Chain,
        model: Recommender | ActivationModel,
        *,
        fallback: Recommender | ActivationModel | None = None,
    ) -> Chain:
        """From an item, or a basket of them, to the other items that go with it."""
        return self._add(
            Recommend(as_recommender(model), True, True, _to_optional_recommender(fallback))
        )

    def why(self: Chain, count: int | None = None, *, via: bool = False) -> Chain:
        """From recommended items to dicts of "item", "score" and "because".

        "because" pairs liked items with their shares of the score, largest first. With `via`, it
        pairs what lies between instead: shared features, or like-minded people. What `count`
        leaves unnamed comes last, paired with `None`, so the shares always add up.
        """
        most = None if count is None else validation.require_integer(count, "count")
        return self._add(Why(most, require_type(via, bool, "why")))


def _to_optional_recommender(model: object) -> Recommender | None:
    return None if model is None else as_recommender(model)
