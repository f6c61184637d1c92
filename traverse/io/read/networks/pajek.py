"""Pajek's networks (.net), and its projects (.paj) that hold one network."""

import re
from collections.abc import Callable
from typing import Any

from traverse.errors import LoadError
from traverse.io.options import UNDIRECTED, LoadNotes, LoadOptions
from traverse.io.read.document import Document, ParsedElement
from traverse.io.read.expansion import ExpansionLimit
from traverse.io.read.networks.named_nodes import decode_entities, unused_name

# Programs write a quote inside a name with a backslash, or as it is.
_INNER_QUOTES = r'\\"(?=[^"]*")|(?<=[\s"])"[^"\s][^"]*"(?=[^"]*")|"(?=[^\W\d]|"(?!\S))'
_WORD = re.compile(rf'"((?:{_INNER_QUOTES}|[^"])*+|[^"]*)"|(\[[^\]]*\]|\S+)')
_NOT_FINITE = re.compile(r"[+-]?(?:inf|infinity|nan)", re.I)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_SHAPES = frozenset(
    {"ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman"}
)
_AFTER_NAME = re.compile(
    rf"{_NUMBER.pattern}|\[.*|[sxy]_(?:size|fact)|[ibl]c|bw|l[ar]|l?phi|fos|font|url|[qr]"
)
_VERTEX_BYTES = 800
"""What a load needs for a vertex that has no line."""
_PER_VERTEX = ("partition", "vector", "permutation")


class _BadLine(Exception):
    pass


class PajekReader:
    def __init__(self, limit: ExpansionLimit, options: LoadOptions, load_notes: LoadNotes) -> None:
        self._limit, self._options = limit, options
        self._document, self._note = Document(load_notes), load_notes.note
        self._place = limit.name
        self._has_quotes = False
        self._count: int | None = None
        self._first_mode = 0
        """How many vertices are of the first kind, in a two-mode network."""
        self._described: dict[int, tuple[str, dict[str, Any]]] = {}
        self._relations: dict[str, str] = {}
        self._section, self._relation = "", ""
        self._cells_read = 0
        self._vertex_keys = {"label"}
        self._read_line: Callable[[list[str]], None] = self._refuse_line

    def read(self, text: str) -> Document:
        for number, line in enumerate(text.split("\n"), 1):
            if not (line := line.strip()) or line.startswith(("%", "#")):
                continue
            words = [bare or _unescape(quoted) for quoted, bare in _WORD.findall(line)]
            if line.startswith("*") and not self._is_count_of_values(words[0]):
                self._end_section()
            self._place = f"{self._limit.name}, line {number}"
            self._has_quotes = '"' in line
            try:
                (self._start_section if line.startswith("*") else self._read_line)(words)
            except _BadLine as bad:
                problem = f"{self._place}: {bad}: {line!r:.80}"
                if line.startswith("*") or self._count is None or self._section == "matrix":
                    raise LoadError(problem) from None
                self._document.load_notes.reject(problem)
        self._end_section()
        self._add_vertices()
        return self._document

    def _is_count_of_values(self, keyword: str) -> bool:
        """A partition or a vector starts with a *Vertices line of its own."""
        is_at_start = self._section in _PER_VERTEX and not self._cells_read
        return is_at_start and keyword.lower() == "*vertices"

    def _start_section(self, words: list[str]) -> None:
        name, rest = words[0][1:].lower(), words[1:]
        if self._is_count_of_values(words[0]):
            if rest and rest[0] != str(self._count) and self._read_line != _ignore:
                # It is for one mode or for another network, so its vertices are unknown.
                self._leave_out(f"{self._relation!r}, which is for {rest[0]:.20} vertices,")
            return
        self._section, self._cells_read = name, 0
        if name == "network":
            self._read_line = self._refuse_line
        elif name == "vertices":
            self._declare_vertices(rest)
        elif self._count is None:
            raise _BadLine("expected *Vertices first")
        elif name in _PER_VERTEX:
            self._relation, self._read_line = " ".join(rest) or name, self._read_vertex_value
            if (title := self._relation) in self._vertex_keys:
                self._relation = unused_name(title, self._vertex_keys)
                self._note(f"the name {title!r} is taken, so that {name} is {self._relation!r}")
            self._vertex_keys.add(self._relation)
        elif name in ("cluster", "hierarchy"):
            self._leave_out(f"the *{name}")
        elif name in ("arcs", "edges", "arcslist", "edgeslist", "matrix"):
            found = re.match(r": *(\d+) *(.*)", " ".join(rest))
            self._relation = found[1] if found else ""
            if found and found[2]:
                self._relations[found[1]] = found[2]
            readers = {"arcs": self._read_edge, "edges": self._read_edge, "matrix": self._read_row}
            self._read_line = readers.get(name, self._read_neighbours)
        else:
            raise _BadLine("Pajek has no such section")

    def _leave_out(self, what: str) -> None:
        self._note(f"{what} is left out")
        self._section, self._read_line = "partition", _ignore

    def _end_section(self) -> None:
        if self._read_line == self._read_vertex_value and self._cells_read < (self._count or 0):
            raise LoadError(
                f"{self._place}: the {self._section} {self._relation!r} has "
                f"{self._cells_read:,} values, but there are {self._count:,} vertices"
            )
        rows, columns = self._matrix_shape()
        if self._section == "matrix" and self._cells_read != rows * columns:
            raise LoadError(
                f"{self._place}: the matrix has {self._cells_read:,} entries, but must be "
                f"{rows} by {columns}"
            )

    def _declare_vertices(self, words: list[str]) -> None:
        if self._count is not None:
            raise _BadLine("a second network starts here; save each in a file of its own")
        if not re.match(r"[0-9]{1,18}\b", " ".join(words)) or not words[0].isdecimal():
            raise _BadLine("expected the number of vertices")
        self._count, self._read_line = int(words[0]), self._read_vertex
        self._limit.require(self._count * 8, self._count * _VERTEX_BYTES)
        if words[1:] and words[1].isdecimal() and words[1].strip("0"):
            self._first_mode = self._vertex_number(words[1])
            self._vertex_keys.add("mode")
            self._note("the network has two modes; the property 'mode' is 1 or 2")
        if not self._first_mode and (self._options.source_label or self._options.target_label):
            raise _BadLine("source_label= and target_label= are for networks with two modes")

    def _refuse_line(self, _: list[str]) -> None:
        raise _BadLine("expected *Vertices")

    def _vertex_number(self, word: str) -> int:
        if not (word.isdecimal() and len(word) < 20):
            raise _BadLine(f"{word!r:.40} is not the number of a vertex")
        # Some programs count from 0. Then a line describes the vertex 0.
        first = 0 if 0 in self._described else 1
        if not first <= int(word) < (self._count or 0) + first:
            raise _BadLine(f"there is no vertex {word} among the {self._count} of *Vertices")
        return int(word)

    def _read_vertex(self, words: list[str]) -> None:
        number = 0 if words[0] == "0" and not self._described else self._vertex_number(words[0])
        if number in self._described:
            raise _BadLine(f"the vertex {number} has a line already")
        name, rest = words[1:2], words[2:]
        while rest and not self._has_quotes and _continues_name(rest[0]):
            name.append(rest.pop(0))
            self._note("a name without quotes is read up to its coordinates or parameters")
        values: dict[str, Any] = {"label": " ".join(name)} if name else {}
        for axis in "xyz":
            if rest and _NUMBER.fullmatch(rest[0]):
                values[axis] = float(rest.pop(0))
        # Other programs have other shapes. Parameters come in pairs, so an odd word is one.
        is_odd = "y" in values and sum(not word.startswith("[") for word in rest) % 2
        if rest and (rest[0].lower() in _SHAPES or (is_odd and not _AFTER_NAME.fullmatch(rest[0]))):
            values["shape"] = rest.pop(0)
        values = self._parameters(rest) | values
        self._described[number] = self._place, values
        self._vertex_keys.update(values)

    def _read_vertex_value(self, words: list[str]) -> None:
        for word in words:
            self._cells_read += 1
            number = self._vertex_number(str(self._cells_read))
            self._described.setdefault(number, (self._place, {}))[1][self._relation] = _value(word)

    def _parameters(self, words: list[str]) -> dict[str, Any]:
        """Read pairs such as `c Blue`, and the times at which an element exists: `[1-5,7]`."""
        values: dict[str, Any] = {}
        remaining = iter(words)
        for word in remaining:
            if word.startswith("["):
                values["times"] = word
            elif (value := next(remaining, None)) is not None and not _NUMBER.fullmatch(word):
                values["label" if word == "l" else word] = _parameter(value)
            else:
                self._note("words on a line that are not a name and a value are left out")
        return values

    def _read_edge(self, words: list[str]) -> None:
        relation = words.pop(0)[:-1] if words[0].endswith(":") else self._relation
        if len(words) < 2:
            raise _BadLine("expected the numbers of two vertices")
        tail, head, *rest = words
        values = {"weight": _value(rest.pop(0))} if rest and _NUMBER.fullmatch(rest[0]) else {}
        if rest and not values and _NOT_FINITE.fullmatch(rest[0]):
            values["weight"] = float(rest.pop(0))
        if rest and re.match(r"[+-]?[0-9]", rest[0]) and not values:
            raise _BadLine(f"the weight {rest[0]!r:.40} is not a number")
        ends = self._vertex_number(tail), self._vertex_number(head)
        self._add_edge(ends, self._parameters(rest) | values, relation)

    def _read_neighbours(self, words: list[str]) -> None:
        tail, *heads = (self._vertex_number(word.removeprefix("-")) for word in words)
        for head in heads:
            self._add_edge((tail, head), {}, self._relation)

    def _matrix_shape(self) -> tuple[int, int]:
        count = self._count or 0
        return self._first_mode or count, count - self._first_mode

    def _read_row(self, words: list[str]) -> None:
        """A row may go on over several lines."""
        width = self._matrix_shape()[1] or 1
        for at, word in enumerate(words, self._cells_read):
            if word != "0" and (weight := _value(word)):
                if isinstance(weight, str):
                    raise _BadLine(f"{word!r:.40} is not a number")
                ends = at // width + 1, at % width + self._first_mode + 1
                self._add_edge(ends, {"weight": weight}, self._relation)
        self._cells_read += len(words)

    def _add_edge(self, ends: tuple[int, int], values: dict[str, Any], relation: str) -> None:
        if self._section.startswith("edges"):
            self._note(UNDIRECTED)
        label = self._relations.get(relation, relation) or None
        self._document.edges.append(ParsedElement(self._place, None, label, values, ends))

    def _add_vertices(self) -> None:
        if self._count is None:
            raise LoadError(f"{self._limit.name} has no *Vertices, so it is not a Pajek network")
        first = 0 if 0 in self._described else 1
        for number in range(first, self._count + first):
            place, values = self._described.get(number, (self._limit.name, {}))
            is_second = number - first >= self._first_mode
            if self._first_mode:
                values["mode"] = 1 + is_second
            label = self._options.target_label if is_second else self._options.source_label
            self._document.vertices.append(ParsedElement(place, number, label, values))


def _ignore(_: list[str]) -> None:
    pass


def _unescape(quoted: str) -> str:
    return decode_entities(quoted.replace('\\"', '"'))


def _continues_name(word: str) -> bool:
    return word.lower() not in _SHAPES and not _AFTER_NAME.fullmatch(word)


def _parameter(word: str) -> Any:
    """A code such as 007 stays text, as in a table."""
    return word if re.fullmatch(r"0[0-9]+", word) else _value(word)


def _value(word: str) -> Any:
    if not _NUMBER.fullmatch(word):
        return word
    return int(word) if word.lstrip("+-").isdecimal() and len(word) < 20 else float(word)
