"""RDF through pyoxigraph: resources are vertices, and each triple is an edge or a property."""

import hashlib
import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from traverse._util import validation
from traverse._util.patterns import compile_pattern
from traverse.datatypes.elements import ABSENT, EDGE, OUT, VERTEX, WEIGHT
from traverse.datatypes.multi_values import MultiValue
from traverse.errors import InvalidType, InvalidValue, LoadError, requires_extra
from traverse.io.options import LoadNotes
from traverse.io.read.delimited.declared_types import READERS
from traverse.io.read.document import Document, ParsedElement
from traverse.io.read.expansion import ExpansionLimit
from traverse.io.read.rdf_xml import as_plain_xml
from traverse.store import View

FORMATS = {
    "nt": "N_TRIPLES",
    "nq": "N_QUADS",
    "ttl": "TURTLE",
    "trig": "TRIG",
    "rdfxml": "RDF_XML",
    "jsonld": "JSON_LD",
}
FILE_START = 1 << 20
"""So many bytes, with its size, tell a file from others."""
_RANDOM_LABEL = "[0-9a-f]{20,32}"
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
_XSD = "http://www.w3.org/2001/XMLSchema#"
_DATATYPES: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("integer", "int", "long", "short", "byte"), READERS["integer"]),
    **dict.fromkeys(("nonNegativeInteger", "positiveInteger"), READERS["integer"]),
    **dict.fromkeys(("nonPositiveInteger", "negativeInteger"), READERS["integer"]),
    **{f"unsigned{size}": READERS["integer"] for size in ("Long", "Int", "Short", "Byte")},
    **dict.fromkeys(("double", "float"), READERS["number"]),
    "decimal": Decimal,
    "boolean": READERS["boolean"],
    "date": date.fromisoformat,
    **dict.fromkeys(("dateTime", "dateTimeStamp"), datetime.fromisoformat),
    "time": time.fromisoformat,
}


class NameRules:
    """Numbers by name. A key is a whole name, or else a regular expression that matches one."""

    def __init__(self, rules: Mapping[str, float] | None, option: str) -> None:
        if not isinstance(rules, Mapping | None):
            raise InvalidType(f"{option}= is a dict, not {rules!r:.80}")
        self._rules = {
            str(k): validation.require_number(v, f"{option}[{k!r}]")
            for k, v in (rules or {}).items()
        }
        try:
            self._patterns = [(compile_pattern(key), key) for key in self._rules]
        except InvalidValue as error:
            raise InvalidValue(f"a key of {option}= is no regular expression: {error}") from None
        self._unused = set(self._rules)

    def note_unused(self, load_notes: LoadNotes) -> None:
        for rule in sorted(self._unused):
            load_notes.note(f"the weight rule {rule!r} applies to no label")

    def __call__(self, name: str) -> float | None:
        matching = (key for pattern, key in self._patterns if pattern.fullmatch(name))
        if (key := name if name in self._rules else next(matching, None)) is None:
            return None
        self._unused.discard(key)
        return self._rules[key]


def import_oxigraph() -> Any:
    with requires_extra("rdf", "reading RDF"):
        import pyoxigraph

    return pyoxigraph


def parse_quads(
    data: bytes, format: str, reject: Callable[[int, int, str], None], base: str | None = None
) -> Iterator[Any]:
    """Yield the statements. `reject` hears the line, column and cause of each that is malformed."""
    oxigraph = import_oxigraph()
    if format in ("nt", "nq"):
        yield from _parse_around_bad_lines(data, oxigraph, reject)
        return
    parse = partial(
        oxigraph.parse, data, getattr(oxigraph.RdfFormat, FORMATS[format]), base_iri=base
    )
    try:
        if format == "rdfxml":
            yield from _well_formed(parse(lenient=True), oxigraph, reject)
            return
        if format == "jsonld":
            # JSON-LD drops a malformed statement without a word, so look for those first.
            defined = (x for x in parse(lenient=True) if _SCHEME.match(x.predicate.value))
            deque(_well_formed(defined, oxigraph, reject), maxlen=0)
        yield from parse()
    except SyntaxError as error:  # where the next statement starts cannot be told
        place = f"line {error.lineno}, column {error.offset}" if error.lineno else "in the RDF"
        raise LoadError(f"{place}: {_cause(error)}") from None


def _well_formed(
    quads: Iterator[Any], oxigraph: Any, reject: Callable[[int, int, str], None]
) -> Iterator[Any]:
    """Check what a lenient parser has not, so that one bad name need not cost the whole file."""

    @cache
    def name_fault(is_iri: bool, name: str) -> str | None:
        try:
            (oxigraph.NamedNode if is_iri else oxigraph.BlankNode)(name)
        except ValueError as error:
            what = "IRI" if is_iri else "name for a blank node"
            return f"{name!r:.200} is not a valid {what} ({error})"
        return None

    @cache
    def language_fault(tag: str) -> str | None:
        try:
            oxigraph.Literal("", language=tag)
        except ValueError:
            return f"{tag!r:.80} is not a language tag such as 'en-US'"
        return None

    def fault(term: Any) -> str | None:
        if type(term) is oxigraph.Literal:
            return language_fault(term.language) if term.language else fault(term.datatype)
        is_named = type(term) in (oxigraph.NamedNode, oxigraph.BlankNode)
        return name_fault(type(term) is oxigraph.NamedNode, term.value) if is_named else None

    for quad in quads:
        if cause := next(filter(None, map(fault, quad)), None):
            reject(0, 0, f"{cause}, in {quad.subject!s:.200} {quad.predicate!s:.200}")
        else:
            yield quad


def _parse_around_bad_lines(
    data: bytes, oxigraph: Any, reject: Callable[..., None]
) -> Iterator[Any]:
    """A bad line must not cost its neighbours or give half a statement: halve till it is alone."""
    lines = data.splitlines()
    waiting = [(at, min(at + 256, len(lines))) for at in reversed(range(0, len(lines), 256))]
    while waiting:
        start, stop = waiting.pop()
        try:
            yield from list(
                oxigraph.parse(b"\n".join(lines[start:stop]), oxigraph.RdfFormat.N_QUADS)
            )
        except SyntaxError as error:
            if stop - start > 1:
                waiting += [((start + stop) // 2, stop), (start, (start + stop) // 2)]
            else:
                text = lines[start].decode(errors="replace")
                reject(start + 1, error.offset, f"{_cause(error)}: {text!r:.120}")


def _cause(error: SyntaxError) -> str:
    return re.sub(r"^Parser error (?:at|between) line.*?: ", "", error.msg)


def blank_prefix(start: bytes, size: int) -> str:
    """Return a prefix for one file's blank nodes, which must differ from those of other files."""
    return f"_:{hashlib.sha256(start[:FILE_START] + size.to_bytes(8)).hexdigest()[:12]}-"


def id_of(resource: Any, blank_prefix: str) -> str:
    return f"{blank_prefix if type(resource).__name__ == 'BlankNode' else ''}{resource.value}"


class _StableIds:
    """Ids that are the same in every load of a file.

    The parser gives random labels to the blank nodes that have none, such as `[]` and the cells of
    a list. Those are numbered in order of appearance, in a form that no written label can have.
    """

    def __init__(self, data: bytes) -> None:
        self._data, self._prefix = data, blank_prefix(data, len(data))
        self._numbers: dict[str, int] = {}

    @cached_property
    def _written(self) -> set[bytes]:
        return set(re.findall(_RANDOM_LABEL.encode(), self._data))

    def of(self, resource: Any) -> str:
        if type(resource).__name__ != "BlankNode":
            return str(resource.value)
        return self._prefix + self._label(resource.value)

    def in_text(self, triple: Any) -> str:
        return re.sub(rf"(?<=_:){_RANDOM_LABEL}\b", lambda x: self._label(x[0]), str(triple))

    def _label(self, label: str) -> str:
        if not re.fullmatch(_RANDOM_LABEL, label) or label.encode() in self._written:
            return label
        return f"[{self._numbers.setdefault(label, len(self._numbers) + 1)}]"


def reject(load_notes: LoadNotes, name: str, line: int, column: int, cause: str) -> None:
    """The line is 0 where the parser does not tell it."""
    place = f"{name}, line {line}, column {column}" if line else name
    load_notes.reject(f"{place}: {cause}")


def read_rdf(
    data: bytes,
    limit: ExpansionLimit,
    format: str,
    weights: NameRules,
    view: View | None,
    load_notes: LoadNotes,
) -> Document:
    oxigraph, ids, name = import_oxigraph(), _StableIds(data), limit.name
    if format == "rdfxml":
        data = as_plain_xml(data, limit)
    resources: dict[str, dict[str, dict[Any, None]]] = defaultdict(lambda: defaultdict(dict))
    links: dict[tuple[str, str, str], None] = {}
    document = Document(load_notes)

    try:
        for subject, predicate, value, graph in parse_quads(
            data, format, partial(reject, load_notes, name), "file:///"
        ):
            own = resources[tail := ids.of(subject)]
            if type(graph) is not oxigraph.DefaultGraph:
                load_notes.note("the names of graphs are left out")
            if type(value) is oxigraph.Literal:
                language = f"@{value.language.lower()}" if value.language else ""
                own[predicate.value + language][value] = None
            elif type(value) is oxigraph.Triple:
                own[predicate.value][oxigraph.Literal(f"<<( {ids.in_text(value)} )>>")] = None
            else:
                resources.setdefault(head := ids.of(value), defaultdict(dict))
                links[tail, predicate.value, head] = None
    except LoadError as error:
        raise (error if str(error).startswith(name) else LoadError(f"{name}, {error}")) from None

    document.counted = len(links) + sum(len(v) for own in resources.values() for v in own.values())
    stored = _StoredTriples(view, list(resources)) if view else None
    for resource, own in resources.items():
        values = {
            key: _merge_values(stored, resource, key, list(map(_literal_value, each)))
            for key, each in own.items()
        }
        document.vertices.append(
            ParsedElement(f"{name}, <{resource:.200}>", resource, None, values)
        )
    by_label = {label: {WEIGHT: weights(label)} for label in {label for _, label, _ in links}}
    for link in (x for x in links if x not in stored.links) if stored and stored.links else links:
        document.edges.append(ParsedElement(name, None, link[1], by_label[link[1]], link[::2]))
    weights.note_unused(load_notes)
    return document


def _literal_value(literal: Any) -> Any:
    try:
        return _DATATYPES.get(literal.datatype.value.removeprefix(_XSD), str)(literal.value)
    except (ValueError, KeyError, ArithmeticError):
        return literal.value  # ill-typed, as crawled data often is: the text loses nothing


def _merge_values(
    stored: "_StoredTriples | None", resource: str, key: str, values: list[Any]
) -> Any:
    """Return one value as it is, and several as a list."""
    values = stored.add_values(resource, key, values) if stored else values
    return values[0] if len(values) == 1 else values


class _StoredTriples:
    """What the graph already says of some resources: a triple counts once across files too."""

    def __init__(self, view: View, ids: list[str]) -> None:
        pairs = zip(ids, view.vertex_numbers(ids), strict=True)
        self._view, self._numbers = view, {each: n for each, n in pairs if n != ABSENT}
        self.links: set[tuple[Any, ...]] = set()
        numbers = np.array(list(self._numbers.values()), np.int64)
        for _, _, edges in view.incident_edges(numbers, OUT, None) if len(numbers) else ():
            tails, heads = (view.ids(VERTEX, edges[x].astype(np.int64)) for x in ("tail", "head"))
            self.links.update(
                zip(tails, view.label_names(EDGE, edges["label"]), heads, strict=True)
            )

    def add_values(self, resource: str, key: str, values: list[Any]) -> Any:
        """Return the stored values, followed by those that are new."""
        if resource in self._numbers:
            numbers = [self._numbers[resource]]
            for held in self._view.values(VERTEX, key, np.array(numbers)).values.tolist():
                old = list(held) if isinstance(held, (list, MultiValue)) else [held]
                known = set(map(repr, old))
                values = old + [each for each in values if repr(each) not in known]
                if type(held) is MultiValue:
                    return MultiValue(values)
        return values
