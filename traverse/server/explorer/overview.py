"""What the page needs when it opens: the schema, and the words that it can complete."""

import inspect
from collections.abc import Iterable
from functools import cache
from typing import Any

from traverse._version import VERSION
from traverse.dsl.source import SOURCE_METHODS, TraversalSource
from traverse.dsl.text.parser import text_models
from traverse.dsl.traversal import StepMethods, Traversal
from traverse.dsl.vocabulary import public_names
from traverse.predicates import P
from traverse.server.explorer.cells import Json

_MAX_LABELS = 500
_MAX_KEYS = 200


def describe_graph(graph: Any, /) -> Json:
    schema = graph.schema().to_dict()
    return {
        "name": graph._path.name if graph._path else "in memory",
        "version": VERSION,
        "is_read_only": graph._store.is_read_only,
        "vertices": _list_labels(schema["vertices"]),
        "edges": _list_labels(schema["edges"]),
        "indexes": schema["indexes"],
        "is_sampled": schema["is_sampled"],
        "words": _list_words(),
    }


def _list_labels(labels: Json) -> Json:
    """Labels and keys travel in lists, because JavaScript reorders the keys of an object."""
    largest = sorted(labels.items(), key=lambda pair: -pair[1]["count"])[:_MAX_LABELS]
    return {
        "count": sum(each["count"] for each in labels.values()),
        "more": len(labels) - len(largest),
        "labels": [
            {
                "label": label,
                "count": each["count"],
                "keys": list(each["keys"].items())[:_MAX_KEYS],
                "more_keys": max(0, len(each["keys"]) - _MAX_KEYS),
                "ends": each.get("ends", []),
            }
            for label, each in largest
        ],
    }


@cache
def _list_words() -> Json:
    models = {name: _summarize(model) for name, model in text_models().items()}
    return {
        "starts": _summarize_all(TraversalSource, SOURCE_METHODS),
        "steps": _summarize_all(Traversal, {*public_names(StepMethods), "explain", "profile"}),
        "predicates": _summarize_all(P, public_names(P)),
        "models": sorted(models.items()),
    }


def _summarize_all(owner: type, names: Iterable[str]) -> list[tuple[str, str]]:
    return [(name, _summarize(getattr(owner, name))) for name in sorted(names)]


def _summarize(definition: object) -> str:
    return (inspect.getdoc(definition) or "").partition("\n")[0].replace("`", "")
