"""A prompt for queries."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import traverse
from traverse.cli import options
from traverse.cli.console import message_of, print_error, print_line, show_query
from traverse.dsl.source import SOURCE_METHODS
from traverse.dsl.traversal import StepMethods
from traverse.dsl.vocabulary import public_names, snake_case

_HISTORY = ".traverse_history"
_HELP = "Type a query such as g.V().count(). Tab completes; exit or Ctrl-D leaves."


@click.command()
@options.store
@click.option("--read-only", is_flag=True, help="Refuse writes, and share DB with other readers.")
@options.output
@options.limits
def shell(db: Path, read_only: bool, format: str | None) -> int:
    """Run queries on DB, one to a line, with history and completion."""
    has_failed = False
    with options.open_graph(db, writes=not read_only) as g:
        is_typed = sys.stdin.isatty()
        for line in map(str.strip, _read_lines(g) if is_typed else sys.stdin):
            if line.lstrip(":") in ("exit", "quit", "q"):
                break
            try:
                if line.lstrip(":") == "help":
                    print_line(_HELP)
                elif line:
                    show_query(g, line, {}, format)
            except (traverse.TraverseError, KeyboardInterrupt) as error:
                if isinstance(error, KeyboardInterrupt) and not is_typed:
                    raise
                print_error(message_of(error))
                has_failed = True
    return int(has_failed and not is_typed)


def completions(before: str, g: traverse.Graph) -> tuple[str, list[str]]:
    """Return the word being typed, and what it could become: a step or, in quotes, a name."""
    outside = re.sub(r"""'[^']*'|"[^"]*\"""", "", before)
    if opened := re.search(r"""['"](.*)""", outside):
        keys = filter(None, g._store.view().catalog.keys.names)
        word, known = opened[1], {*g.vertex_labels, *g.edge_labels, *keys}
    else:
        word = re.split(r"\W", before)[-1]
        steps = (
            SOURCE_METHODS
            if before.removesuffix(word).strip() == "g."
            else public_names(StepMethods)
        )
        is_camel = snake_case(word) != word
        known = {re.sub("_(.?)", lambda m: m[1].upper(), x) if is_camel else x for x in steps}
    return word, sorted(each for each in known if each.startswith(word))


def _read_lines(g: traverse.Graph) -> Iterator[str]:
    from prompt_toolkit import PromptSession
    from prompt_toolkit.completion import Completer, Completion
    from prompt_toolkit.history import FileHistory

    class Names(Completer):
        def get_completions(self, document: Any, event: Any) -> Iterator[Completion]:
            word, found = completions(document.text_before_cursor, g)
            return (Completion(each, -len(word)) for each in found)

    try:
        (file := Path.home() / _HISTORY).touch(0o600)
        history = FileHistory(file)
    except (OSError, RuntimeError):
        history = None
    session: Any = PromptSession(history=history, completer=Names(), complete_while_typing=False)
    print_line(f"{repr(g)[1:-1]}. {_HELP}")
    while True:
        try:
            yield session.prompt("traverse> ")
        except KeyboardInterrupt:
            continue
        except EOFError:
            return
