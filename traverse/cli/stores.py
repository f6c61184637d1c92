"""Reaching the graph that DB names: through its server if it has one, and otherwise directly."""

import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click

import traverse
from traverse.client.address import is_url
from traverse.engine.step import WRITES
from traverse.protocol import discovery


def open_graph(db: str, *, writes: bool = False, creates: bool = False) -> traverse.Graph:
    settings = remembered_settings()
    if is_url(db):
        return traverse.connect(db, read_only=not writes, **settings)
    refusal: traverse.TraverseError | None = None
    try:
        if _is_announced(db):
            limits = {name: value for name, value in settings.items() if name != "wait"}
            return traverse.connect(db, read_only=not writes, **limits)
    except (traverse.ServerUnavailable, traverse.AccessDenied) as error:
        refusal = error  # the server may have been killed, and then the store is free
    try:
        return traverse.open(db, read_only=not writes, create=creates, **settings)
    except traverse.StoreLocked as locked:
        raise refusal or locked from None
    except traverse.MissingStore as missing:
        hint = "; a server's URL starts with ws://" if re.search(r":\d+(/|$)", db) else ""
        raise traverse.MissingStore(f"{missing}{hint}") from None


def _is_announced(db: str) -> bool:
    try:
        return (Path(db).expanduser() / discovery.FILE).exists()
    except (OSError, RuntimeError, ValueError):  # `open` explains what is wrong with the path
        return False


def remembered_settings() -> dict[str, Any]:
    """Return the options, such as --wait, that go to `open` or `connect`."""
    context = click.get_current_context(silent=True)
    return dict(context.meta.get("open", {})) if context else {}


def is_new_store(db: str) -> bool:
    return not is_url(db) and not Path(db).expanduser().exists()


@contextmanager
def removed_on_failure(g: traverse.Graph, is_new: bool) -> Iterator[None]:
    """A command that fails leaves no empty store behind."""
    with ExitStack() as undo:
        if is_new and g._path:
            undo.callback(shutil.rmtree, g._path, ignore_errors=True)
            undo.callback(g.close)
        yield
        undo.pop_all()


def is_write(text: str, parameters: dict[str, Any]) -> bool:
    """Say whether a query needs the store to be open for writing."""
    with traverse.open() as empty:
        traversal = empty.query(text, **parameters)
        traversal._disarm()
        return bool(traversal._traits & WRITES)
