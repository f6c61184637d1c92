"""The options of `Graph.load`, and its report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from traverse.errors import InvalidType, LoadError

UNDIRECTED = "undirected edges are stored once, as written; follow them with both()"

FOR_VALUES = frozenset({"types", "missing", "decimal", "thousands", "day_first"})
FOR_TABLES = FOR_VALUES | {
    "source",
    "target",
    "weight",
    "id",
    "source_label",
    "target_label",
    "label_column",
}
FOR_DELIMITED = FOR_VALUES | {"delimiter", "header", "columns", "comment", "quotes", "escape"}
_FOR_ALL = frozenset({"format", "label", "skip_bad_rows", "on_conflict", "strict"})
_TYPES: dict[str, tuple[Any, str]] = {
    **dict.fromkeys(("prefix_ids", "skip_bad_rows", "strict"), (bool, "True or False")),
    **dict.fromkeys(("header", "quotes", "day_first"), (bool | None, "True or False")),
    "columns": (list | tuple | None, "a list of names"),
    "missing": (list | tuple | None, "a list of strings"),
    **dict.fromkeys(("weights", "types"), (Mapping | None, "a dict")),
}


def not_square_error(rows: object, columns: object) -> LoadError:
    return LoadError(
        f"the matrix is {rows} by {columns}, so rows and columns are different things; "
        "pass source_label=, target_label= and prefix_ids=True"
    )


class LoadOptions(NamedTuple):
    source: str | None = None
    target: str | None = None
    weight: str | None = None
    id: str | None = None
    label: str | None = None
    source_label: str | None = None
    target_label: str | None = None
    prefix_ids: bool = False
    format: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    header: bool | None = None
    columns: Sequence[str] | None = None
    comment: str | None = None
    quotes: bool | None = None
    weights: Mapping[str, float] | None = None
    skip_bad_rows: bool = False
    on_conflict: str = "add"
    strict: bool = False
    types: Mapping[str, str] | None = None
    missing: Sequence[str] | None = None
    label_column: str | None = None
    thousands: str | None = None
    day_first: bool | None = None
    escape: str | None = None
    sheet: str | None = None
    records: str | None = None

    def check(self) -> None:
        for name, value in self._asdict().items():
            kind, wanted = _TYPES.get(name, (str | None, "a string"))
            items = value if name == "columns" and isinstance(value, (list, tuple)) else ()
            if not isinstance(value, kind) or not all(isinstance(each, str) for each in items):
                raise InvalidType(f"load() takes {wanted} for {name}=, not {value!r:.80}")
        if self.delimiter is not None and (
            len(self.delimiter.encode()) != 1 or self.delimiter in '"\r\n\0'
        ):
            raise LoadError(f"delimiter is one ASCII character, not {self.delimiter!r}")
        if self.decimal not in (None, ".", ","):
            raise LoadError(f"decimal is '.' or ',', not {self.decimal!r}")

    def allow_only(self, allowed: frozenset[str] | set[str], what: str) -> None:
        """Refuse an option that would have no effect."""
        for name, value in self._asdict().items():
            if value is not self._field_defaults[name] and name not in {*allowed, *_FOR_ALL}:
                raise LoadError(f"{name}= does not apply to {what}")


@dataclass(frozen=True)
class LoadReport:
    """What `Graph.load` did. Printing it gives a summary.

    Attributes:
        rows: How many rows, elements or triples were read, without those skipped.
        vertices: How many vertices are new.
        edges: How many edges were added.
        notes: What the load assumed about the file.
        skipped: With `skip_bad_rows`, where each row left out is, and what is wrong with it.
        replaced: How many existing property values were replaced with different ones.

    Example:
        >>> import traverse
        >>> import pyarrow
        >>> g = traverse.example_graph()
        >>> print(g.load(pyarrow.table({"id": ["ann", "di"], "age": [35, 29]}), label="person"))
        read 2 rows: 1 new vertices, 0 edges, 1 existing value replaced
    """

    rows: int
    """The rows, elements or triples read, without those skipped."""
    vertices: int
    """The vertices that are new."""
    edges: int
    """The edges added."""
    notes: tuple[str, ...] = ()
    """What the load assumed about the file."""
    skipped: tuple[str, ...] = ()
    """With `skip_bad_rows`: where each row left out is, and what is wrong with it."""
    replaced: int = 0
    """The existing property values that the load replaced with different ones."""

    def __repr__(self) -> str:
        counts = f"rows={self.rows}, vertices={self.vertices}, edges={self.edges}"
        replaced = f", replaced={self.replaced}" if self.replaced else ""
        return f"LoadReport({counts}, notes={self.notes!r}{replaced})"

    def __str__(self) -> str:
        counts = f"read {self.rows:,} rows: {self.vertices:,} new vertices, {self.edges:,} edges"
        if self.replaced:
            counts += f", {self.replaced:,} existing value{'s' * (self.replaced > 1)} replaced"
        notes = [f"note: {each}" for each in self.notes]
        return "\n".join([counts, *notes, *(f"skipped: {each}" for each in self.skipped)])


class LoadNotes:
    """What a load has assumed, skipped and replaced so far."""

    def __init__(self, skips: bool) -> None:
        self.skips = skips
        self.notes: dict[str, None] = {}
        self.skipped: list[str] = []
        self.replaced = 0

    def note(self, text: str) -> None:
        self.notes[text] = None

    def reject(self, problem: str) -> None:
        """Raise `LoadError` for a bad row or, if bad rows are skipped, record it."""
        if not self.skips:
            raise LoadError(f"{problem}. To leave such rows out, pass skip_bad_rows=True") from None
        self.skipped.append(problem)
