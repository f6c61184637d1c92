"""Measuring how well models predict held-out likes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from traverse._util import validation
from traverse._util.arrays import distinct
from traverse.activation.base import ActivationModel
from traverse.engine.binding import binding_of, graph_function
from traverse.errors import InvalidValue
from traverse.recommend.base import Recommender
from traverse.recommend.holdout import Holdout, SplitOptions, held_out_copy
from traverse.recommend.models.spreading import as_recommender


class Metrics(NamedTuple):
    """How well one model's top `k` lists found the held-out items. Each value is from 0 to 1.

    A hit is a listed item that was held out for that person. The first three values are means over
    the people who have a relevant item held out.

    Attributes:
        precision: The hits divided by `k`.
        recall: The hits divided by the person's relevant held-out items.
        ndcg: The sum of 1 / log2(rank + 1) over the hits, divided by that of an ideal list of at
            most `k` items.
        coverage: The share of all liked items that is in anyone's list.

    Example:
        >>> import traverse
        >>> from traverse.recommend import Popular, evaluate
        >>> g = traverse.example_graph()
        >>> evaluate(g, Popular("likes"), held_out=[("bob", "moss")], k=2)["Popular"]
        Metrics(precision=0.5, recall=1.0, ndcg=1.0, coverage=0.6666666666666666)
    """

    precision: float
    recall: float
    ndcg: float
    coverage: float


class Evaluation(dict[str, Metrics]):
    """The result of `evaluate`: a dict from each model's name to its `Metrics`.

    It prints as a table.

    Attributes:
        k: The length of the lists that were measured.
        people: How many people the means are over.

    Example:
        >>> import traverse
        >>> from traverse.recommend import Popular, evaluate
        >>> g = traverse.example_graph()
        >>> result = evaluate(g, {"baseline": Popular("likes")}, held_out=[("bob", "moss")], k=2)
        >>> result["baseline"].recall, result.k, result.people
        (1.0, 2, 1)
    """

    k: int
    people: int
    """How many people the means are over."""

    def __repr__(self) -> str:
        width = max(map(len, ["model", *self]))
        titles = (f"precision@{self.k}", f"recall@{self.k}", f"nDCG@{self.k}", "coverage")
        lines = ["  ".join(["model".ljust(width), *titles])]
        for name, metrics in self.items():
            cells = (
                f"{value:{len(title)}.3f}" for title, value in zip(titles, metrics, strict=True)
            )
            lines.append("  ".join([name.ljust(width), *cells]))
        return "\n".join(lines)


@graph_function
def evaluate(
    g: Any,
    models: Recommender
    | ActivationModel
    | Iterable[Recommender | ActivationModel]
    | Mapping[str, Recommender | ActivationModel],
    held_out: Iterable[Any] | None = None,
    *,
    k: int = 10,
    fraction: float = 0.2,
    seed: int = 0,
    by: str | None = None,
    min_weight: float | None = None,
    likes: str | Iterable[str] | None = None,
    sample: int | None = None,
) -> Evaluation:
    """Hold out some likes, and measure how well each model's top `k` finds them again.

    This works on a copy in memory, so the graph does not change. All edges from one person to one
    item are held out together. Edges that `link_similar` stored are computed again without the
    held-out likes.

    Args:
        g: The graph, a snapshot, or another `TraversalSource`.
        models: One model, a list of models, or a dict from name to model. Without a dict, a model
            is named by its class, or by its `repr` if several have the same class.
        held_out: The (person, item) pairs to hold out, which the graph may or may not contain. By
            default, `fraction` of each person's items is held out.
        k: How many items to recommend to each person.
        fraction: The share of each person's items to hold out. At least one item always stays.
        seed: The seed of the random choice of items and people.
        by: An edge property, such as a timestamp. The latest items by this property are held out,
            instead of random ones.
        min_weight: Held-out edges below this weight are hidden too, but do not count as relevant
            items. The default is the models' `dislike_below`, if they have one.
        likes: The label or labels to predict. By default, those that all the models count as likes.
        sample: If given, only this many people, chosen at random, have likes held out.

    Returns:
        An `Evaluation`, which has the `Metrics` of each model.

    Raises:
        InvalidValue: If the models do not share one label for likes, both `held_out` and `by` are
            given, a like lacks the property `by`, or nothing relevant is held out.
        InvalidType: If `g` is not a graph, a model is not a model, or `held_out` is not pairs.
        NotFound: If the graph does not know a label that a model follows.

    Example:
        >>> import traverse
        >>> from traverse.recommend import Popular, RP3beta, evaluate
        >>> g = traverse.example_graph()
        >>> evaluate(g, [Popular("likes"), RP3beta("likes")], held_out=[("bob", "moss")], k=2)
        model    precision@2  recall@2  nDCG@2  coverage
        Popular        0.500     1.000   1.000     0.667
        RP3beta        0.500     1.000   1.000     0.667
    """
    named, k = _name_models(models), validation.require_integer(k, "k", 1)
    options = SplitOptions(held_out, fraction, seed, by, min_weight, likes, sample)
    with held_out_copy(
        binding_of(g, "evaluate").source, list(named.values()), options, "evaluate"
    ) as holdout:
        return measure_models(holdout, named, k)


def measure_models(holdout: Holdout, models: Mapping[str, Recommender], k: int) -> Evaluation:
    result = Evaluation()
    result.k, result.people = k, len(holdout.people)
    for name, model in models.items():
        metrics, listed = holdout.measure(model, k, holdout.people, f"Evaluating {name}")
        precision, recall, ndcg = (float(each.mean()) for each in metrics)
        result[name] = Metrics(precision, recall, ndcg, len(distinct(listed)) / holdout.item_count)
    return result


def _name_models(models: Any) -> dict[str, Recommender]:
    if isinstance(models, Mapping):
        named = {str(name): as_recommender(model) for name, model in models.items()}
    else:
        listed = list(models) if isinstance(models, Iterable) else [models]
        names = [type(model).__name__ for model in listed]
        pairs = zip(names, listed, strict=True)
        named = {
            name if names.count(name) == 1 else repr(m): as_recommender(m) for name, m in pairs
        }
    if not named:
        raise InvalidValue("evaluate() needs at least one model")
    return named
