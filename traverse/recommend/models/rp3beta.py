"""RP3beta: a short random walk that discounts what is popular."""

from dataclasses import dataclass

from traverse.datatypes.elements import IN, OUT
from traverse.recommend.paths import PathRecommender, PathSegments
from traverse.recommend.settings import Setting, stepped


@dataclass(frozen=True, repr=False)
class RP3beta(PathRecommender):
    """Recommend by a three-step random walk that discounts popular items.

    It needs no training, and reads only the likes near the person. The score of item j for person
    u is a sum over the paths u → i ← v → j along `likes` edges:

        score(j) = deg(j)^−beta · Σ deg(i)^−alpha · deg(v)^−alpha

    A degree counts `likes` edges. With `beta=0` this is the model P3alpha.

    Args:
        likes: The label of the edges from people to items. It may also be a list of labels, or a
            dict of what each label counts for. A label that counts below 0 is a dislike.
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
        dislike_below: An edge of `likes` below this weight is a dislike. A person's own dislikes
            lower the scores of similar items, and other people's are not followed.
        half_life: A person's own edge counts half for each such time that it is older than their
            newest. It is a `timedelta`, or a number on the scale of `time`.
        time: The edge property that `half_life` reads, which holds numbers or dates.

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
        self._check_number("alpha", 0)
        self._check_number("beta", 0)

    def _settings(self) -> list[Setting]:
        return [stepped("beta", 0.1), stepped("alpha", 0.2), *super()._settings()]

    def _segments(self, keeps_seen: bool) -> PathSegments:
        between = self._discount(IN, self.alpha) + self._in()
        candidates = self._discount(OUT, self.alpha) + self._out() + self._discount(IN, self.beta)
        return PathSegments(self._liked(), between, candidates)
