"""A prompt for queries."""

import codecs
import re
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from io import BufferedReader, IncrementalNewlineDecoder
from pathlib import Path
from typing import Any, cast

import click

import traverse
from traverse.cli import options
from traverse.cli.console import message_of, print_error, print_line, printing_warnings, show_query
from traverse.cli.shell_help import help_on
from traverse.cli.stores import is_write, open_graph
from traverse.dsl.source import SOURCE_METHODS
from traverse.dsl.traversal import StepMethods
from traverse.dsl.vocabulary import camel_case, public_names, snake_case
from traverse.errors import suggest_name

_HISTORY = ".traverse_history"
_PIPE_BYTES = 1 << 16
_GREETING = "Type a query such as g.V().limit(5), or schema, help or exit."


@click.command()
@options.store
@click.option("--read-only", is_flag=True, help="Refuse writes.")
@options.output
@options.limits
def shell(db: str, read_only: bool, format: str | None) -> int:
    """Run queries on DB, one to a line, with history and completion.

    It holds DB only while it runs a query, so other programs can use DB in between.
    """
    has_failed, is_typed = False, sys.stdin.isatty()
    if hasattr(sys.stdout, "reconfigure"):  # whoever has read an answer then finds DB free
        sys.stdout.reconfigure(write_through=False)
    with open_graph(db) as g:
        heading = repr(g)[1:-1]
    for lines in _read_typed_lines(db, heading) if is_typed else _read_piped_lines():
        with closing(_BriefGraph(db, read_only)) as graph:
            for line in map(str.strip, lines):
                if line.lstrip(":") in ("exit", "quit", "q"):
                    return int(has_failed and not is_typed)
                try:
                    word, _, topic = line.lstrip(":").partition(" ")
                    if word in ("help", "?"):
                        click.echo(help_on(topic.strip()))
                    elif word in ("schema", "g.schema()") and not topic:
                        click.echo(graph.opened_for("g.V()").schema())
                    elif line.isalpha() and line != "g":
                        hint = suggest_name(word, ("help", "schema", "exit"))
                        raise traverse.QueryError(
                            f"{word!r} is no command, and a query starts with g{hint}"
                        )
                    elif line:
                        with printing_warnings():
                            show_query(graph.opened_for(line), line, {}, format)
                except (traverse.TraverseError, KeyboardInterrupt) as error:
                    if isinstance(error, KeyboardInterrupt) and not is_typed:
                        raise
                    print_error(message_of(error))
                    has_failed = True
        sys.stdout.flush()
    return int(has_failed and not is_typed)


class _BriefGraph:
    """Opens the graph when a query needs it, and for writing only once a query writes."""

    def __init__(self, db: str, read_only: bool) -> None:
        self._db, self._may_write = db, not read_only
        self._graph: traverse.Graph | None = None

    def opened_for(self, query: str) -> traverse.Graph:
        if writes := self._may_write and is_write(query, {}):
            self.close()
        if self._graph is None:
            self._graph = open_graph(self._db, writes=writes)
            self._may_write &= not writes  # it is open for writing now, so stop asking
        return self._graph

    def close(self) -> None:
        if self._graph:
            self._graph.close()
            self._graph = None


def _read_piped_lines() -> Iterator[list[str]]:
    """Yield the lines that have arrived together, so that a script need not open DB for each."""
    encoding, errors = sys.stdin.encoding, sys.stdin.errors or "strict"
    decoder = IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    rest = ""
    while chunk := cast(BufferedReader, sys.stdin.buffer).read1(_PIPE_BYTES):
        *lines, rest = (rest + decoder.decode(chunk)).split("\n")
        yield lines
    yield [rest + decoder.decode(b"", True)]


def completions(before: str, db: str) -> tuple[str, list[str]]:
    """Return the word being typed, and what it could become: a step or, in quotes, a name."""
    outside = re.sub(r"""'[^']*'|"[^"]*\"""", "", before)
    if opened := re.search(r"""['"](.*)""", outside):
        word, known = opened[1], set()
        with suppress(traverse.TraverseError), open_graph(db) as g:
            known = {*g.vertex_labels, *g.edge_labels, *g._property_keys()}
    else:
        word = re.split(r"\W", before)[-1]
        steps = (
            SOURCE_METHODS
            if before.removesuffix(word).strip() == "g."
            else public_names(StepMethods)
        )
        is_camel = snake_case(word) != word
        known = set(map(camel_case, steps) if is_camel else steps)
    return word, sorted(each for each in known if each.startswith(word))


def _read_typed_lines(db: str, heading: str) -> Iterator[list[str]]:
    from prompt_toolkit import PromptSession
    from prompt_toolkit.completion import Completer, Completion
    from prompt_toolkit.history import FileHistory

    class Names(Completer):
        def get_completions(self, document: Any, event: Any) -> Iterator[Completion]:
            word, found = completions(document.text_before_cursor, db)
            return (Completion(each, -len(word)) for each in found)

    try:
        (file := Path.home() / _HISTORY).touch(0o600)
        history = FileHistory(file)
    except (OSError, RuntimeError):
        history = None
    session: Any = PromptSession(history=history, completer=Names(), complete_while_typing=False)
    print_line(f"{heading}. {_GREETING}")
    while True:
        try:
            yield [session.prompt("traverse> ")]
        except KeyboardInterrupt:
            continue
        except EOFError:
            return
