"""Drawing the parameters of the queries from the data."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.snb.generate import DAY

Parameters = dict[str, Any]


@dataclass(frozen=True)
class Id:
    """A vertex: "Person:7" in traverse, and 7 in Ladybug."""

    label: str
    number: int


def for_gremlin(parameters: Parameters) -> Parameters:
    return {k: f"{v.label}:{v.number}" if isinstance(v, Id) else v for k, v in parameters.items()}


def for_cypher(parameters: Parameters) -> Parameters:
    return {k: v.number if isinstance(v, Id) else v for k, v in parameters.items()}


class Picker:
    """Like LDBC's, its people are of middling degree, so that runs are alike."""

    def __init__(self, read: Callable[[str], Any], seed: int) -> None:
        def column(name: str, key: str) -> Any:
            return read(name)[key].to_numpy()

        def names(table: str, ids: Any) -> Any:
            order = (known := column(table, "id")).argsort()
            return column(table, "name")[order[known.searchsorted(ids, sorter=order)]]

        knows = read("person_knows_person")
        people, degree = np.unique(
            [knows["tail"].to_numpy(), knows["head"].to_numpy()], return_counts=True
        )
        low, high = np.percentile(degree, [40, 90])
        self.people = people[(degree >= low) & (degree <= high)]
        self.ids = {
            label: column(label.lower(), "id") for label in ("Post", "Comment", "Forum", "Tag")
        }
        self.first_names = column("person", "firstName")
        self.times = np.sort(column("post", "creationDate"))
        self.tags = names("tag", column("post_hasTag_tag", "head"))
        self.tag_classes = column("tagclass", "name")
        places, posts = np.unique(column("post_isLocatedIn_place", "head"), return_counts=True)
        self.country_ids = places[np.argsort(-posts, kind="stable")[:20]]
        self.countries = names("place", self.country_ids)
        self.seed, self.unused = seed, 1 << 50

    def restart(self, name: str) -> None:
        """Begin a stream that depends only on the seed and `name`."""
        self.rng = np.random.default_rng([self.seed, zlib.crc32(name.encode())])

    def one(self, values: Any) -> Any:
        value = values[self.rng.integers(len(values))]
        return value.item() if isinstance(value, np.generic) else value

    def person(self) -> Id:
        return Id("Person", self.one(self.people))

    def pair(self) -> Parameters:
        first, second = self.rng.choice(self.people, 2, replace=False).tolist()
        return {"who": Id("Person", first), "other": Id("Person", second)}

    def some(self, *labels: str) -> Id:
        label = self.one(labels)
        return Id(label, self.one(self.ids[label]))

    def time(self, low: float = 0.3, high: float = 0.9) -> int:
        return int(self.times[int(self.rng.uniform(low, high) * len(self.times))])

    def window(self, days: int) -> Parameters:
        start = self.time(0.3, 0.7)
        return {"since": start, "before": start + days * DAY}

    def two_countries(self) -> Parameters:
        return dict(
            zip(
                ("first", "second"),
                self.rng.choice(self.countries, 2, replace=False).tolist(),
                strict=True,
            )
        )

    def zodiac(self) -> Parameters:
        month = self.one(range(1, 13))
        return {"month": month, "nextMonth": month % 12 + 1}

    def new_message(self, label: str) -> Parameters:
        self.unused += 1
        return {
            "fresh": Id(label, self.unused),
            "number": self.unused,
            "who": self.person(),
            "at": self.time(),
            "place": Id("Place", self.one(self.country_ids)),
            "topic": self.some("Tag"),
            "words": "hello",
        }


def a_person(p: Picker) -> Parameters:
    return {"who": p.person()}


def a_message(p: Picker) -> Parameters:
    return {"msg": p.some("Post", "Comment")}
