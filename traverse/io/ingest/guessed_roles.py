"""Roles for the columns of a table whose header has no `id`, `source` or `target`."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from traverse.datatypes.elements import DEFAULT_LABELS, EDGE, VERTEX
from traverse.errors import LoadError
from traverse.io.headers import parse_header
from traverse.io.ingest.id_spaces import (
    find_label,
    find_shared_id,
    find_stored_prefixes,
    has_plain_ids,
    has_prefixed_ids,
    read_stored_values,
)
from traverse.io.options import LoadOptions
from traverse.io.read import id_columns
from traverse.io.read.column_roles import ColumnRoles, assign_roles, is_edge_table, is_header
from traverse.io.read.delimited.table import DelimitedTable
from traverse.io.read.id_columns import kind_of_end, kind_of_id, split_words
from traverse.io.read.table import BadRows, SourceTable, is_text
from traverse.store import View

_WEIGHT_WORDS = frozenset(
    ["rating", "score", "stars", "count", "plays", "playcount", "quantity", "strength"]
)
_NAME_WORDS = frozenset({"name", "title"})
_MANY_LABELS, _ROWS_TO_SEE = 10, 1000
_DECLARED_LABEL = re.compile(r"""(?i::ID)\b.*\{(?:.*,)? *label *: *['"]?([^,}'"]*[^,}'" ])""")
"""Neo4j's `:ID{label:Film}` labels every row."""


def choose_roles(
    table: SourceTable, options: LoadOptions, view: View
) -> tuple[ColumnRoles, LoadOptions]:
    """Return the roles, and the options with all that was guessed."""
    unprefixed: set[str] = set()
    if id_columns.may_guess_ids(options) and not is_header(table.names, options):
        options, unprefixed = _guess_from_names(table, options, view)
    roles = assign_roles(table.names, options, table.name, table.header_hint)
    if (
        table.is_bipartite
        and not options.prefix_ids
        and (find_shared_id(table, roles.source, roles.target) or _has_sides(options, view))
    ):
        options = _keep_sides_apart(table, options)
    if roles.id and not (roles.source or roles.label or options.label):
        declared = _DECLARED_LABEL.search(roles.id)
        options = options._replace(label=declared[1] if declared else None)
    if roles.label and not roles.source and not options.label_column:
        roles = _with_names_for_labels(table, roles, view)
    return roles._replace(unprefixed=frozenset(unprefixed)), options


def _guess_from_names(
    table: SourceTable, options: LoadOptions, view: View
) -> tuple[LoadOptions, set[str]]:
    names = [name for name in table.names if not re.fullmatch(r"column 1|Unnamed: 0", name)]
    if pair := id_columns.find_usual_pair(names):
        if options.label is None and options.label_column is None:
            options = options._replace(label_column=id_columns.find_relation_column(names))
    elif not (pair := _find_ends(table, names, options, view)):
        return _as_vertices(table, names, options, view)
    return _as_edges(table, pair, options._replace(source=pair[0], target=pair[1]), view)


def _find_ends(
    table: SourceTable, names: list[str], options: LoadOptions, view: View
) -> tuple[str, str] | None:
    """A table of things may also have ids of other things, as a product has its category's."""
    if pair := id_columns.find_person_and_item(names):
        return pair
    if len(ids := list(filter(kind_of_id, names))) < 2:
        return None
    is_pair = len(ids) == 2 and names.index(ids[1]) == names.index(ids[0]) + 1
    has_names = any(_NAME_WORDS & set(split_words(name)) for name in names)
    if (is_pair and not has_names) or is_edge_table(names, options):
        return ids[0], ids[1]
    is_key = ids[0] == names[0] and (
        _is_key(table, ids[0]) or _updates_vertices(table, ids, options, view)
    )
    is_clear = len(ids) == 2 or names.index(ids[1]) == names.index(ids[0]) + 1
    return (ids[0], ids[1]) if is_clear and not is_key else None


def _updates_vertices(table: SourceTable, ids: list[str], options: LoadOptions, view: View) -> bool:
    """A newer file may repeat an id. It holds vertices if they have its second id as a property."""
    label = options.label or find_label(view, kind_of_id(ids[0]) or "")
    return options.on_conflict != "add" and any(
        read_stored_values(view, table, ids[0], prefix, table.key(ids[1]))
        for prefix in (f"{label}:", "")
    )


def _is_key(table: SourceTable, name: str) -> bool:
    return bool(pc.count_distinct(table.identifiers(name)).as_py() == table.rows)


def _as_vertices(
    table: SourceTable, names: list[str], options: LoadOptions, view: View
) -> tuple[LoadOptions, set[str]]:
    if (
        not names
        or is_edge_table(names, options)
        or (sum(map(bool, map(kind_of_id, names))) > 2 and not _is_key(table, names[0]))
    ):
        return options, set()
    noun = find_label(view, names[0])
    kind = kind_of_id(names[0]) or (noun if noun in (view.known_labels(VERTEX) or ()) else None)
    if kind is None:
        return options, set()
    options, text = (
        options._replace(id=names[0]),
        f"each row is a vertex with the id in {names[0]!r}",
    )
    if id_columns.is_role(kind) or options.label_column:
        table.load_notes.note(text)
        return options, set()
    label = options.label or find_label(view, kind)
    is_plain = not options.prefix_ids and has_plain_ids(view, table, names[0], label, is_alone=True)
    table.load_notes.note(f"{text}: {_describe_kind(table, names[0], label, is_plain)}")
    return options._replace(label=label, prefix_ids=not is_plain), set()


def _as_edges(
    table: SourceTable, ends: tuple[str, str], options: LoadOptions, view: View
) -> tuple[LoadOptions, set[str]]:
    kinds = _find_kinds(ends) or _find_stored_kinds(table, ends, options, view)
    unprefixed, labels = set[str](), []
    given = (options.source_label, options.target_label)
    if kinds:
        labels = [x or find_label(view, kind) for x, kind in zip(given, kinds, strict=True)]
        options, unprefixed = _with_labels(table, ends, labels, options, view)
    text = f"each row is an edge from {ends[0]!r} to {ends[1]!r}"
    if options.weight is None and (weight := _find_weight(table)):
        options, text = options._replace(weight=weight), f"{text}, with the weight in {weight!r}"
    if not (options.label or options.label_column or _has_label_column(table)):
        verb = _guess_label(table, kinds, options.weight) or DEFAULT_LABELS[EDGE]
        options, text = options._replace(label=verb), f"{text}, labelled {verb!r}"
    table.load_notes.note(text)
    for name, label in zip(ends, labels, strict=False):
        described = _describe_kind(table, name, label, name in unprefixed)
        table.load_notes.note(f"the vertices in {name!r} get {described}")
    if own := _find_own_id(table, ends, kinds):
        kind = kind_of_id(own)
        table.load_notes.note(
            f"if each row is a vertex, pass id={own!r}, label={kind!r} and prefix_ids=True"
        )
    if len(set(kinds)) > 1:
        table.load_notes.note(
            "if both columns hold the same kind of thing, pass source= and target="
        )
    elif any(map(kind_of_id, ends)) and not (given[0] and given[1]):
        table.load_notes.note(
            "for two kinds of thing, pass source_label=, target_label= and prefix_ids=True"
        )
    return options, unprefixed


def _find_kinds(ends: tuple[str, str]) -> list[str]:
    """Return the kind of thing at each end, if the names tell. A user's friend is a user."""
    kinds = list(filter(None, map(kind_of_end, ends)))
    if len(kinds) < 2 or id_columns.are_different_kinds(*kinds):
        return kinds if len(kinds) == 2 else []
    things = [each for each in kinds if not any(map(id_columns.is_role, each.split("_")))]
    is_clear = len(set(things)) == 1 or (bool(things) and things[1] == f"co{things[0]}")
    return things[:1] * 2 if is_clear else []


def _find_stored_kinds(
    table: SourceTable, ends: tuple[str, str], options: LoadOptions, view: View
) -> list[str]:
    """`from_stop_id` and `to_stop_id` mean the stops that the graph has with a prefix."""
    nouns = {
        "_".join(
            word for word in (kind_of_id(end) or "").split("_") if not id_columns.is_role(word)
        )
        for end in ends
    }
    if len(nouns) > 1 or not (noun := nouns.pop()) or options.source_label or options.target_label:
        return []
    is_stored = any(find_label(view, noun) in find_stored_prefixes(view, table, x) for x in ends)
    return [noun, noun] if is_stored else []


def _find_own_id(table: SourceTable, ends: tuple[str, str], kinds: list[str]) -> str | None:
    """Return the column `trip_id` of a file `trips.txt`, whose rows may be things, not links."""
    if len(set(kinds)) < 2 or id_columns.find_person_and_item(ends):
        return None
    stem = "_".join(split_words(table.name.partition(".")[0]))
    for name in table.names:
        kind = kind_of_id(name)
        if kind and stem in (kind, f"{kind}s", f"{kind}es", f"{kind[:-1]}ies"):
            return name if _is_key(table.head(_ROWS_TO_SEE), name) else None
    return None


def _with_labels(
    table: SourceTable, ends: tuple[str, str], labels: list[str], options: LoadOptions, view: View
) -> tuple[LoadOptions, set[str]]:
    """Return options that keep the kinds apart, and the ends that the graph has without prefix."""
    unprefixed: set[str] = set()
    if not options.prefix_ids and view.count(VERTEX):
        is_one_kind = labels[0] == labels[1]
        is_alone = is_one_kind or find_shared_id(table, *ends) is None
        for name, label in zip(ends, labels, strict=True):
            if has_plain_ids(view, table, name, label, is_alone=is_alone):
                unprefixed |= set(ends) if is_one_kind else {name}
            elif has_plain_ids(view, table, name, label, is_alone=True):
                table.load_notes.note(
                    f"the graph has the ids of {name!r} without a prefix, and those vertices get "
                    f"no edge; if they are the same, load their file with label={label!r} and "
                    "prefix_ids=True"
                )
    options = options._replace(source_label=labels[0], target_label=labels[1], prefix_ids=True)
    return options, unprefixed


def _has_label_column(table: SourceTable) -> bool:
    """In data for machine learning, a column `label` of numbers is what a model should predict."""
    names = [name for name in table.names if table.key(name).strip().lower() == "label"]
    return any(not _holds_numbers(table, name) for name in names)


def _describe_kind(table: SourceTable, name: str, label: str, is_plain: bool) -> str:
    first = next(iter(table.identifiers(name)[:1].to_pylist()), 1)
    return f"the label {label!r}" + ("" if is_plain else f", with ids such as '{label}:{first}'")


def _find_weight(table: SourceTable) -> str | None:
    if any(table.key(name).strip().lower() == "weight" for name in table.names):
        return None
    for name in table.names:
        if _WEIGHT_WORDS & set(split_words(table.key(name))[-1:]) and _holds_numbers(table, name):
            return name
    return None


def _holds_numbers(table: SourceTable, name: str) -> bool:
    """A few bad cells are reported later. A column of words, such as "PG-13", is no weight."""
    kind = getattr(table.cells(name), "type", pa.string())  # objects may be anything
    if not is_text(kind):
        return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))
    try:
        return not pa.types.is_null(table.numbers(name).type)
    except BadRows as bad:
        return 2 * len(bad.positions) <= table.rows
    except LoadError:  # an ambiguous mark, or else text in a table that has types
        return isinstance(table, DelimitedTable)


def _guess_label(table: SourceTable, kinds: Sequence[str], weight: str | None) -> str | None:
    """LDBC puts it into the file's name. Otherwise, a column of ratings names its edges."""
    pattern = r"_(\w+?)_".join(map(re.escape, kinds)) + "(?![a-z])"
    if kinds and (found := re.match(pattern, table.name, re.IGNORECASE)):
        return found[1]
    word = split_words(table.key(weight))[-1:] if weight else []
    return word[0] if word and word[0] != "weight" else None


def _has_sides(options: LoadOptions, view: View) -> bool:
    """A newer version of a bipartite file must get the ids of the older, whatever its rows."""
    labels = (options.source_label or "left", options.target_label or "right")
    return all(has_prefixed_ids(view, label) for label in labels)


def _keep_sides_apart(table: SourceTable, options: LoadOptions) -> LoadOptions:
    left, right = options.source_label or "left", options.target_label or "right"
    table.load_notes.note(
        f"the file says that it is bipartite, so its sides get ids such as '{left}:1' and "
        f"'{right}:1'; source_label= and target_label= name them"
    )
    return options._replace(source_label=left, target_label=right, prefix_ids=True)


def _with_names_for_labels(table: SourceTable, roles: ColumnRoles, view: View) -> ColumnRoles:
    """In Gephi's tables, the column `Label` holds the text to show beside each vertex."""
    assert roles.label
    if parse_header(roles.label).role:
        return roles
    is_free = "name" not in (table.key(name).strip().lower() for name in table.names)
    if not _holds_names(table, roles, view, is_free):
        return roles
    table.load_notes.note(
        f"the column {roles.label!r} holds names, so it becomes the property "
        f"{'name' if is_free else roles.label!r}; for labels, pass label_column={roles.label!r}"
    )
    properties = [name for name in table.names if name in (roles.label, *roles.properties)]
    return roles._replace(label=None, name=roles.label if is_free else None, properties=properties)


def _holds_names(table: SourceTable, roles: ColumnRoles, view: View, lacks_names: bool) -> bool:
    assert roles.label and roles.id
    values = table.identifiers(roles.label).drop_null()
    if not (is_text(values.type) and len(values)):
        return False
    top = (different := pc.unique(values))[:_MANY_LABELS].to_pylist()
    if any(each in (view.known_labels(VERTEX) or ()) for each in top):
        return False
    stored = read_stored_values(view, table, roles.id, "", "name") if lacks_names else []
    if any(isinstance(each, str) and each in top for each in stored):
        return True  # an earlier version of the file was read so
    if len(top) == _MANY_LABELS or not lacks_names:
        return len(top) == _MANY_LABELS and 2 * len(different) > len(values)
    if roles.label == "Label":
        is_alone = len(top) == 1 and "name" not in (view.known_keys() or ())
        are_words = len(top) < 3 and all(map(str.islower, top))
        return 3 * len(different) > 2 * len(values) and not (is_alone or are_words)
    return len(top) == len(values) > 2 and 2 * sum(" " in each for each in top) > len(top)
