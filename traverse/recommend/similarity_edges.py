"""`g.link_similar`: storing which items are most alike."""

from dataclasses import fields
from typing import Any

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array, count_before, count_by_group, run_lengths, run_starts
from traverse._util.validation import require_type
from traverse.datatypes.elements import EDGE, FLOAT_WEIGHT, IN, NEW_EDGE, OUT, SIMILAR
from traverse.engine.binding import Binding
from traverse.engine.context import ExecutionScope
from traverse.errors import InvalidType, InvalidValue
from traverse.recommend.models.collaborative import Collaborative
from traverse.recommend.models.content import ContentBased
from traverse.recommend.models.graph_filter import GraphFilter
from traverse.recommend.models.rp3beta import RP3beta
from traverse.recommend.rankings import find_ends, rank_for_each
from traverse.recommend.steps import Recommend
from traverse.steps.barrier.ordering import Top
from traverse.store import Store

_MODELS: dict[str, Any] = {
    each.__name__: each for each in (Collaborative, ContentBased, GraphFilter, RP3beta)
}


def link_similar(store: Store, model: Any, label: str, keep: int) -> int:
    """Store the item similarities of `model` as edges, and return how many there are."""
    if type(model) not in _MODELS.values():
        raise InvalidType(f"link_similar() takes one of {', '.join(_MODELS)}, not {model!r:.80}")
    keep = validation.require_integer(keep, "keep", 1)
    with store.transaction() as transaction:
        view = transaction.view()
        is_ours = require_type(label, str, "link_similar") in view.definitions.get(SIMILAR, {})
        if label in model._labels() or (view.count(EDGE, [label]) and not is_ours):
            raise InvalidValue(
                f"the graph has edges labelled {label!r} of its own; choose another label"
            )
        scope = Binding(store, store).new_scope()
        edges = _compute_similarities(model, keep, scope)
        if is_ours:
            old = scope.view.all_incident_edges(find_ends([label], scope), OUT, [label])
            transaction.remove(EDGE, old["edge"].copy())
        with transaction.writing() as writer:
            edges["label"] = writer.labels[EDGE].intern(label)
            writer.add_edges(edges)
            definition = {
                "model": type(model).__name__,
                "settings": _read_settings(model),
                "keep": keep,
            }
            writer.define(SIMILAR, label, definition)
    return len(edges)


def _read_settings(model: Any) -> dict[str, Any]:
    """Return the model's arguments as plain values. A half-life has no part in links of items."""
    names = (each.name for each in fields(model) if each.name not in ("likes", "half_life", "time"))
    likes = model.likes if isinstance(model.likes, str) else dict(model._factors())
    return {"likes": likes} | {name: np.array(getattr(model, name)).item() for name in names}


def rebuild_similarity_edges(store: Store, labels: set[str]) -> None:
    """Recompute the edges of each of `labels` that `link_similar` stored."""
    for label, definition in store.view().definitions.get(SIMILAR, {}).items():
        if label in labels:
            link_similar(
                store,
                _MODELS[definition["model"]](**definition["settings"]),
                label,
                definition["keep"],
            )


def _compute_similarities(model: Any, keep: int, scope: ExecutionScope) -> Array:
    """Keep the top of each row, scale each row to sum to 1, then keep the top of each column."""
    items = (
        find_ends([model.feature], scope)
        if isinstance(model, ContentBased)
        else find_ends(list(model._factors()), scope, IN)
    )
    tails, heads, weights = rank_for_each(
        [Recommend(model, are_items=True), Top(keep)], items, scope, "Linking items"
    )
    if isinstance(model, GraphFilter):  # its negative scores say that two items are not alike
        tails, heads, weights = (each[weights > 0] for each in (tails, heads, weights))
    starts = run_starts(tails)
    totals = np.add.reduceat(np.abs(weights), starts).repeat(run_lengths(starts, len(tails)))
    weights = np.divide(weights, totals, np.zeros(len(totals)), where=totals > 0)
    crowded = (count_by_group(heads, None, 0)[heads] > keep).nonzero()[0]
    crowded = crowded[(-weights[crowded]).argsort(kind="stable")]
    is_kept = weights != 0
    is_kept[crowded[count_before(heads[crowded], None) >= keep]] = False
    edges = np.zeros(is_kept.sum(), NEW_EDGE)
    edges["tail"], edges["head"], edges["weight"] = tails[is_kept], heads[is_kept], weights[is_kept]
    edges["form"] = FLOAT_WEIGHT
    return edges
