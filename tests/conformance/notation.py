"""The scenarios' way of writing values, such as `d[3].l` and `v[marko].id`, and comparing them."""

import json
import math
import re
from collections import Counter
from datetime import datetime
from decimal import Decimal
from uuid import UUID

from traverse import Direction, Edge, Merge, Path, Property, T, Vertex
from traverse.functions.comparing import hashable

_TAGGED = re.compile(r"(\w+)\[(.*)\](?:\.(\w+))?", re.DOTALL)
_TOKENS = {
    "t": {"id": T.id, "label": T.label},
    "D": {"OUT": Direction.OUT, "IN": Direction.IN, "from": Direction.OUT, "to": Direction.IN},
    "M": {"outV": Merge.out_v, "inV": Merge.in_v},
}


class Notation:
    """Reads values against a graph, in which elements are known by their names."""

    def __init__(self, g):
        self.g = g

    def read(self, written):
        if isinstance(written, list):
            return list(map(self.read, written))
        if isinstance(written, dict):
            return {hashable(self.read(key)): self.read(item) for key, item in written.items()}
        if not isinstance(written, str):
            return written
        if not (tagged := _TAGGED.fullmatch(written)):
            return {"null": None, "true": True, "false": False}.get(written, written)
        tag, inside, suffix = tagged.groups()
        if tag in _TOKENS:
            return _TOKENS[tag][inside]
        value = getattr(self, f"read_{tag}")(inside)
        if tag == "d" and suffix in ("d", "f", "m"):
            return float(value)
        return {"id": lambda: value.id, "sid": lambda: str(value.id)}.get(suffix, lambda: value)()

    read_str, read_uuid, read_dt = str, UUID, datetime.fromisoformat

    def read_d(self, text):
        return int(text) if text.lstrip("-").isdigit() else float(text)

    def read_m(self, text):
        return self.read(json.loads(text))

    def read_l(self, text):
        depths = [text[:at].count("[") - text[:at].count("]") for at in range(len(text))]
        cuts = [at for at, depth in enumerate(depths) if text[at] == "," and not depth]
        bounds = zip([-1, *cuts], [*cuts, len(text)], strict=True)
        return [self.read(text[start + 1 : stop]) for start, stop in bounds] if text else []

    def read_s(self, text):
        return set(map(hashable, self.read_l(text)))

    def read_p(self, text):
        return Path(self.read_l(text))

    def read_v(self, name):
        return self.g.V().has("name", name).next()

    def read_e(self, text):
        tail, label, head = re.fullmatch(r"(.+?)-(.+)->(.+)", text).groups()
        leaving = self.g.V(self.read_v(tail)).e_out(label)
        return next(edge for edge in leaving if edge.head == self.read_v(head))

    def read_vp(self, text):
        owner, key, value = re.fullmatch(r"(.+?)-(.+)->(.+)", text).groups()
        return Property(self.read_v(owner), key, self.read(value))

    def read_tree(self, drawing):
        trees = [{}]
        for line in drawing.splitlines():
            indent, _, written = line.partition("|--")
            del trees[len(indent) // 3 + 1 :]
            trees.append(trees[-1].setdefault(self.read(written), {}))
        return trees[0]


def comparable(value, ordered):
    """Reduce a value to what a scenario pins down: not a number's type or its last digits."""
    if isinstance(value, (Vertex, Edge, Property, bool)):
        return repr(value)
    if isinstance(value, (float, Decimal)):
        return (
            float(f"{value:.7g}")
            if math.isfinite(value) and value % 1
            else value
            if value == value
            else "NaN"
        )
    if isinstance(value, dict):
        return frozenset((comparable(k, True), comparable(v, ordered)) for k, v in value.items())
    if isinstance(value, (list, tuple, set, frozenset, Path)):
        items = [comparable(item, ordered) for item in value]
        kind = "set" if isinstance(value, (set, frozenset)) else isinstance(value, Path)
        keeps_order = kind is True or (ordered and not kind)
        return kind, tuple(items) if keeps_order else frozenset(Counter(items).items())
    return value
