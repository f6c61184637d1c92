"""RP3beta: a short random walk that discounts what is popular."""

from dataclasses import dataclass

from traverse._util import validation
from traverse.recommend.paths import PathRecommender, PathSegments
from traverse.store.format.records import IN, OUT


@dataclass(frozen=True)
class RP3beta(PathRecommender):
    """Recommend by a three-step random walk that discounts popular items.

    It needs no training, and is the model to try first. The score of item j for person u is a sum
    over the paths u → i ← v → j along `likes` edges:

        score(j) = deg(j)^−beta · Σ deg(i)^−alpha · deg(v)^−alpha

    A degree counts `likes` edges. With `beta=0` this is the model P3alpha.

    Args:
        likes: The label of the edges from people to items.
        alpha: How strongly to discount paths through popular items and very active people; 0 or
            more.
        beta: How strongly to discount popular candidates; 0 or more.
        weighted: Whether to use edge weights. A path then counts as the product of its weights, and
            a degree is a sum of weights.
        min_weight: `likes` edges below this weight are ignored, but their items still count as
            seen.
        cap: The most edges to follow from one vertex, evenly spaced among its edges. This bounds
            the cost of hubs. Scores are not scaled up to make up for it.
        seed: Chooses the edges that `cap` follows.

    Raises:
        InvalidType: If a label is not a string, or `weighted` is not a `bool`.
        InvalidValue: If a number is out of range, such as a `cap` below 1.

    Example:
        >>> import traverse
        >>> from traverse.recommend import RP3beta
        >>> g = traverse.example_graph()
        >>> best = g.V("ann").recommend(RP3beta("likes")).top(2).scored()
        >>> [(film.id, round(score, 3)) for film, score in best]
        [('moss', 0.524), ('comet', 0.333)]
    """

    alpha: float = 0.5
    beta: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        validation.require_number(self.alpha, "alpha", 0)
        validation.require_number(self.beta, "beta", 0)

    def _segments(self, keeps_seen: bool) -> PathSegments:
        likes = self.likes
        between = self._discount(IN, likes, self.alpha) + self._in(likes)
        candidates = self._discount(OUT, likes, self.alpha) + self._out(likes)
        return PathSegments(
            self._out(likes), between, candidates + self._discount(IN, likes, self.beta)
        )
