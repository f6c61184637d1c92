"""`g.link_similar`: storing which items are most alike."""

from dataclasses import asdict
from typing import Any

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array, count_before, count_by_group, run_lengths, run_starts
from traverse._util.validation import checked
from traverse.dsl.source import Readable
from traverse.dsl.traversal import __
from traverse.engine.binding import Binding
from traverse.engine.context import Run
from traverse.errors import InvalidType, InvalidValue
from traverse.recommend.models.collaborative import Collaborative
from traverse.recommend.models.content import ContentBased
from traverse.recommend.models.rp3beta import RP3beta
from traverse.recommend.rankings import likers, top_lists
from traverse.store.format.catalog import EDGE
from traverse.store.format.records import EDGE_RECORD, FLOAT_WEIGHT
from traverse.store.store import Store

_RECIPES = "similar"
_MODELS: dict[str, Any] = {each.__name__: each for each in (Collaborative, ContentBased, RP3beta)}


def link_similar(store: Store, model: Any, label: str, keep: int) -> int:
    """Keep each row's best, scale each row to sum to 1, then keep each column's best."""
    if type(model) not in _MODELS.values():
        raise InvalidType(f"link_similar() takes one of {', '.join(_MODELS)}, not {model!r:.80}")
    keep, g = validation.count(keep, "keep", 1), Readable(Binding(store, store))
    with store.transaction() as transaction:
        catalog = transaction.view().catalog
        is_ours = checked(label, str, "link_similar") in catalog.recipes.get(_RECIPES, {})
        if label in model._labels() or (catalog.count(EDGE, [label]) and not is_ours):
            raise InvalidValue(
                f"the graph has edges labelled {label!r} of its own; choose another label"
            )
        edges = g.inject()._run(lambda _, run: _similarities(model, keep, run))
        if is_ours:
            g.V().e_out(label).drop().iterate()
        settings = {name: np.array(value).item() for name, value in asdict(model).items()}
        with transaction.writing() as writer:
            edges["label"] = writer.catalog.labels[EDGE].intern(label)
            writer.add_edges(edges)
            recipe = {"model": type(model).__name__, "settings": settings, "keep": keep}
            writer.catalog.set_recipe(_RECIPES, label, recipe)
    return len(edges)


def link_again(store: Store, labels: set[str]) -> None:
    """Make anew those of `labels` that `link_similar` made."""
    for label, recipe in store.view().catalog.recipes.get(_RECIPES, {}).items():
        if label in labels:
            link_similar(
                store, _MODELS[recipe["model"]](**recipe["settings"]), label, recipe["keep"]
            )


def _similarities(model: Any, keep: int, run: Run) -> Array:
    items = (
        likers(model.feature, run)
        if isinstance(model, ContentBased)
        else likers(model.likes, run, "in")
    )
    tails, heads, weights = top_lists(__.similar(model).top(keep), items, run, "Linking items")
    starts = run_starts(tails)
    totals = np.add.reduceat(np.abs(weights), starts).repeat(run_lengths(starts, len(tails)))
    weights = np.divide(weights, totals, np.zeros(len(totals)), where=totals > 0)
    crowded = (count_by_group(heads, None, 0)[heads] > keep).nonzero()[0]
    crowded = crowded[(-weights[crowded]).argsort(kind="stable")]
    is_kept = weights != 0
    is_kept[crowded[count_before(heads[crowded], None) >= keep]] = False
    edges = np.zeros(is_kept.sum(), EDGE_RECORD)
    edges["tail"], edges["head"], edges["weight"] = tails[is_kept], heads[is_kept], weights[is_kept]
    edges["form"] = FLOAT_WEIGHT
    return edges
