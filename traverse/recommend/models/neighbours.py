"""Item-based recommendation over stored similarities."""

from dataclasses import dataclass

from traverse.datatypes.elements import OUT
from traverse.recommend.hops import ModelHop
from traverse.recommend.paths import PathRecommender, PathSegments


@dataclass(frozen=True, repr=False)
class Neighbours(PathRecommender):
    """Recommend along stored similarity edges, which `Graph.link_similar` computes.

    The score of item j for person u is a sum over the items i that u likes:

        score(j) = Σ weight(i → j)

    Args:
        likes: The label of the edges from people to items. It may also be a list of labels, or a
            dict of what each label counts for. A label that counts below 0 is a dislike.
        similar: The label of the weighted edges from items to similar items.
        weighted: Whether to multiply each term by the weight of the like.
        min_weight: Edges below this weight are not likes, but their items still count as seen.
        cap: The most `likes` edges to follow from one person. All similarity edges are followed.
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
        >>> from traverse.recommend import Collaborative, Neighbours
        >>> g = traverse.example_graph()
        >>> stored = g.link_similar(Collaborative("likes"))
        >>> best = g.V("ann").recommend(Neighbours("likes")).top(2).scored()
        >>> [(film.id, round(score, 3)) for film, score in best]
        [('moss', 0.667), ('comet', 0.333)]
    """

    similar: str = "similar"

    def _other_labels(self) -> tuple[str, ...]:
        return (self.similar,)

    def _segments(self, keeps_seen: bool) -> PathSegments:
        return PathSegments(self._liked(), (), (ModelHop(OUT, (self.similar,), weighted=True),))
