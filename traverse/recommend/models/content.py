"""Content-based recommendation, as in "The Graph Traversal Pattern" by Rodriguez and Neubauer."""

from dataclasses import dataclass

from traverse.datatypes.elements import IN, OUT
from traverse.predicates import P
from traverse.recommend.paths import PathRecommender, PathSegments
from traverse.recommend.settings import Setting, stepped
from traverse.steps.filter.where import Where
from traverse.steps.map.select import As


@dataclass(frozen=True, repr=False)
class ContentBased(PathRecommender):
    """Recommend the items that share features with the items that a person likes.

    The score of item j for person u is a sum over the paths u → i → f ← j, where f is a feature and
    j ≠ i:

        score(j) = Σ (deg(f) · deg(j))^−novelty

    deg(f) is the number of items with the feature, and deg(j) is the number of features of j. With
    `novelty=0` this counts the paths, which is content-based recommendation, f ∘ g, in "The Graph
    Traversal Pattern" by Marko A. Rodriguez and Peter Neubauer.

    Args:
        likes: The label of the edges from people to items. It may also be a list of labels, or a
            dict of what each label counts for. A label that counts below 0 is a dislike.
        feature: The label of the edges from items to their features, such as genres.
        novelty: How strongly to discount common features and items with many features; 0 or more.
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
        >>> from traverse.recommend import ContentBased
        >>> g = traverse.example_graph()
        >>> drama = g.add_vertex("drama", "genre")
        >>> edges = [g.add_edge(film, "genre", drama) for film in ("tides", "comet")]
        >>> g.V("ann").recommend(ContentBased("likes", "genre")).scored()
        [(v[comet], 1.0)]
    """

    feature: str
    novelty: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_number("novelty", 0)

    def _other_labels(self) -> tuple[str, ...]:
        return (self.feature,)

    def _settings(self) -> list[Setting]:
        return [stepped("novelty", 0.2), *super()._settings()]

    def _segments(self, keeps_seen: bool) -> PathSegments:
        features = self._out(self.feature) + self._discount(IN, self.novelty, self.feature)
        others = (Where(None, P.neq("item")),) if keeps_seen else ()
        alike = self._in(self.feature) + others + self._discount(OUT, self.novelty, self.feature)
        return PathSegments(self._liked(), (As(("item",)), *features), alike)
