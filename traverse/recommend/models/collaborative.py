"""Collaborative filtering, as in "The Graph Traversal Pattern" by Rodriguez and Neubauer."""

from dataclasses import dataclass

from traverse.predicates import P
from traverse.recommend.paths import PathRecommender, PathSegments
from traverse.steps.filter.where import Where
from traverse.steps.map.select import As


@dataclass(frozen=True, repr=False)
class Collaborative(PathRecommender):
    """Recommend what is liked by the people who like the same items.

    The score of item j for person u is the number of paths u → i ← v → j along `likes` edges, where
    v is another person. This is collaborative filtering, g ∘ f, in "The Graph Traversal Pattern" by
    Marko A. Rodriguez and Peter Neubauer.

    Args:
        likes: The label of the edges from people to items. It may also be a list of labels, or a
            dict of what each label counts for. A label that counts below 0 is a dislike.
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
        >>> from traverse.recommend import Collaborative
        >>> g = traverse.example_graph()
        >>> g.V("ann").recommend(Collaborative("likes")).top(2).scored()
        [(v[moss], 2.0), (v[comet], 1.0)]
    """

    def _segments(self, keeps_seen: bool) -> PathSegments:
        others = (Where(None, P.neq("person")),) if keeps_seen else ()
        return PathSegments((As(("person",)), *self._liked()), self._in() + others, self._out())
