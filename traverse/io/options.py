"""The options of `Graph.load`, and its report."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from traverse._util.plurals import count_of
from traverse.errors import InvalidType, LoadError, suggest_name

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
    "on_conflict": (str, "a string"),
    "weights": (Mapping | None, "a dict"),
    "types": (Mapping | None, "a dict of column names and type names"),
}
CONFLICT_POLICIES = ("add", "update", "skip", "error")
COLUMN_TYPES = {
    **dict.fromkeys(("int", "integer"), "integer"),
    "float": "number",
    **dict.fromkeys(("bool", "boolean"), "boolean"),
    **dict.fromkeys(("string", "str", "text"), "string"),
    **{name: name for name in ("decimal", "date", "datetime", "time")},
    "json": "JSON",
}
"""For each name that `types=` takes, the name that messages use."""
SKIP_HINT = ". To leave such rows out, pass skip_bad_rows=True"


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

    def normalize(self) -> Self:
        """Return these options with a class in `types`, or a lone marker, in its usual form."""
        types, missing = self.types, [self.missing] if type(self.missing) is str else self.missing
        if isinstance(types, Mapping):
            types = {name: getattr(kind, "__name__", kind) for name, kind in types.items()}
        if isinstance(missing, (list, tuple, set, frozenset)):
            missing = [str(x) if type(x) in (int, float) else x for x in missing]
        return self._replace(types=types, missing=missing)

    def check(self) -> None:
        for name, value in self._asdict().items():
            kind, wanted = _TYPES.get(name, (str | None, "a string"))
            items = value if isinstance(value, (list, tuple)) else ()
            if name == "types" and isinstance(value, Mapping):
                items = [*value, *value.values()]
            if not isinstance(value, kind) or not all(isinstance(each, str) for each in items):
                raise InvalidType(f"load() takes {wanted} for {name}=, not {value!r:.80}")
        if self.delimiter is not None and (
            not self.delimiter or set(self.delimiter) & set('"\r\n\0')
        ):
            raise LoadError(
                f"delimiter is text without quotes or line breaks, not {self.delimiter!r}"
            )
        if self.escape is not None and (
            len(self.escape.encode()) != 1 or self.escape in f'"\r\n\0{self.delimiter or ""}'
        ):
            raise LoadError(f"escape is one ASCII character such as '\\\\', not {self.escape!r}")
        if self.thousands not in (None, ",", ".", " ", "'", "_"):
            raise LoadError(
                f"thousands is a comma, a point, a space, ' or _, not {self.thousands!r}"
            )
        if self.thousands and self.thousands == self.decimal:
            raise LoadError(f"decimal and thousands cannot both be {self.decimal!r}")
        if self.label is not None and self.label_column is not None:
            raise LoadError("label= gives all rows one label, so label_column= does not apply")
        _require_choice("on_conflict is", self.on_conflict, CONFLICT_POLICIES)
        for name, kind in (self.types or {}).items():
            _require_choice(f"the type of {name!r} is", kind.lower(), COLUMN_TYPES)
        if self.decimal not in (None, ".", ","):
            raise LoadError(f"decimal is '.' or ',', not {self.decimal!r}")

    def require_types_for_spellings(self) -> None:
        """Where values come with their types, only `types=` reads numbers and dates from text."""
        for name in ("decimal", "thousands", "day_first"):
            if getattr(self, name) is not None and not self.types:
                raise LoadError(
                    f"{name}= does not apply to data that has types, except with types="
                )

    def allow_only(self, allowed: frozenset[str] | set[str], what: str) -> None:
        """Refuse an option that would have no effect."""
        for name, value in self._asdict().items():
            if value is not self._field_defaults[name] and name not in {*allowed, *_FOR_ALL}:
                raise LoadError(f"{name}= does not apply to {what}")


def _require_choice(subject: str, given: str, choices: Collection[str]) -> None:
    if given not in choices:
        hint = suggest_name(given, choices)
        raise LoadError(f"{subject} one of {', '.join(choices)}, not {given!r}{hint}")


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
        warnings: Those of the notes that were also issued as a `LoadWarning`.
        columns: For a table, each column's name and what it became.

    Example:
        >>> import traverse
        >>> import pyarrow
        >>> g = traverse.example_graph()
        >>> print(g.load(pyarrow.table({"id": ["ann", "di"], "age": [35, 29]}), label="person"))
        read 2 rows: 1 new vertex, 0 edges, 1 existing value replaced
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
    warnings: tuple[str, ...] = ()
    """Those of the notes that were also issued as a `LoadWarning`."""
    columns: tuple[tuple[str, str], ...] = field(default=(), compare=False)
    """For a table, each column's name and what it became."""

    def __repr__(self) -> str:
        counts = f"rows={self.rows}, vertices={self.vertices}, edges={self.edges}"
        replaced = f", replaced={self.replaced}" if self.replaced else ""
        return f"LoadReport({counts}, notes={self.notes!r}{replaced})"

    def __str__(self) -> str:
        counts = f"read {count_of(self.rows, 'row')}: {count_of(self.vertices, 'new vertex')}"
        counts += f", {count_of(self.edges, 'edge')}"
        if self.replaced:
            counts += f", {count_of(self.replaced, 'existing value')} replaced"
        notes = [f"{'warning' if x in self.warnings else 'note'}: {x}" for x in self.notes]
        return "\n".join([counts, *notes, *(f"skipped: {each}" for each in self.skipped)])


class RejectedRow(LoadError):
    """A row cannot be loaded, though others perhaps could. `load` turns it into a `LoadError`."""


class LoadNotes:
    """What a load has assumed, skipped and replaced so far."""

    def __init__(self, skips: bool, most_skipped: int | None = None) -> None:
        self.skips = skips
        self.notes: dict[str, None] = {}
        self.warnings: dict[str, None] = {}
        self.columns: dict[str, str] = {}
        self.skipped: list[str] = []
        self.replaced = 0
        self._most_skipped = most_skipped

    def start_again(self, notes: Mapping[str, None]) -> None:
        """Forget all but the skipped rows and these notes."""
        self.notes, self.warnings, self.columns, self.replaced = dict(notes), {}, {}, 0

    def note(self, text: str) -> None:
        self.notes[text] = None

    def warn(self, text: str) -> None:
        """Note that different things have probably become one."""
        self.notes = {text: None} | self.notes
        self.warnings[text] = None

    def reject(self, problem: str) -> None:
        """Raise `RejectedRow` for a bad row or, if bad rows are skipped, record it."""
        if not self.skips or len(self.skipped) == self._most_skipped:
            raise RejectedRow(problem) from None
        self.skipped.append(problem)
