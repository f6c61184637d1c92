"""GeoJSON: each feature is a vertex, and a point gives it coordinates."""

import math
from collections import Counter
from typing import Any

from traverse.errors import LoadError, suggest_name
from traverse.io.options import LoadNotes, LoadOptions
from traverse.io.read.document import Document, ParsedElement

_DEGREES = ("CRS84", "4326", "4269", "4258")
"""Parts of the names of the usual systems of longitude and latitude."""


def is_geojson(value: Any) -> bool:
    kind = value.get("type") if isinstance(value, dict) else None
    return kind == "FeatureCollection" or (kind == "Feature" and "geometry" in value)


def read_geojson(
    values: list[tuple[str, Any]], name: str, options: LoadOptions, load_notes: LoadNotes
) -> Document:
    axes, features = ("longitude", "latitude", "altitude"), []
    for place, value in values:
        if not (is_geojson(value) and value["type"] == "FeatureCollection"):
            features.append((place, value))
            continue
        if not isinstance(held := value.get("features"), list):
            raise LoadError(f"{place}: a FeatureCollection needs a list of 'features'")
        features += [(f"{name}, feature {at}", each) for at, each in enumerate(held, 1)]
        if (system := value.get("crs")) and not any(each in str(system) for each in _DEGREES):
            axes = ("x", "y", "z")
            load_notes.note("the file has its own coordinate system, so points have 'x' and 'y'")
    document, others = Document(load_notes), Counter[str]()
    for number, (place, feature) in enumerate(features, 1):
        try:
            properties, kind, point = _split_feature(feature)
        except ValueError as error:
            load_notes.reject(f"{place}: {error}: {feature!r:.80}")
            continue
        if kind != "Point":
            others[kind] += 1
        for axis, coordinate in zip(axes, point, strict=False):
            if properties.get(axis) not in (None, coordinate):
                load_notes.note(f"the point's own {axis} replaces the property of that name")
            properties[axis] = coordinate
        if options.id and options.id not in properties and options.id != "id":
            hint = suggest_name(options.id, properties)
            raise LoadError(f"{place} has no property {options.id!r} for id={hint}")
        own = properties.pop(options.id, None) if options.id else None
        own = feature.get("id") if own is None else own
        if (own := properties.pop("id", None) if own is None else own) is None:
            # With bare numbers, the features of two files would become the same vertices.
            own = f"{(stem := name.partition('.')[0])}:{number}"
            load_notes.note(f"features with no id are numbered, as in '{stem}:1'; see id=")
        label = properties.pop(options.label_column, None) if options.label_column else None
        document.vertices.append(
            ParsedElement(place, own, None if label is None else str(label), properties)
        )
    if others:
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in others.items())
        load_notes.note(f"only points give coordinates, so these features have none: {kinds}")
    return document


def _split_feature(feature: Any) -> tuple[dict[str, Any], str, list[Any]]:
    """Return a feature's properties, its kind of geometry, and the coordinates of a point."""
    if not isinstance(feature, dict) or not feature.keys() & {"geometry", "properties"}:
        raise ValueError("expected a feature")
    properties, geometry = feature.get("properties") or {}, feature.get("geometry") or {}
    if not (isinstance(properties, dict) and isinstance(geometry, dict)):
        raise ValueError("'properties' and 'geometry' must be objects")
    kind, point = str(geometry.get("type")), geometry.get("coordinates")
    if kind == "MultiPoint" and isinstance(point, list) and len(point) == 1:
        kind, point = "Point", point[0]
    if not geometry or (kind == "Point" and point in (None, [], [None, None])):
        return dict(properties), "without geometry", []
    if kind != "Point":
        return dict(properties), kind, []
    numbers = list(map(_as_coordinate, point[:3])) if isinstance(point, list) else []
    if len(numbers) < 2 or None in numbers[:2]:
        raise ValueError("a point needs two numbers")
    return dict(properties), kind, numbers


def _as_coordinate(given: Any) -> float | None:
    """Files made from spreadsheets may have their numbers in quotes."""
    try:
        number = float(given) if type(given) is str else given
        return number if type(number) in (int, float) and math.isfinite(number) else None
    except (ValueError, OverflowError):
        return None
