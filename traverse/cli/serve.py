"""The command that serves a store."""

import inspect
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import click

import traverse
from traverse.cli import options, stores
from traverse.cli.console import print_line
from traverse.client.address import is_url

_DEFAULTS = inspect.signature(traverse.Graph.serve).parameters
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)
_SWITCH_SECONDS = 0.0005


def _setting(name: str, kind: type, metavar: str, help: str) -> options.Decorator:
    default = _DEFAULTS[name.removeprefix("--").replace("-", "_")].default
    return click.option(
        name, type=kind, default=default, show_default=True, metavar=metavar, help=help
    )


@click.command()
@options.store
@_setting("--host", str, "ADDRESS", "Where to listen. Any but loopback needs a password.")
@_setting("--port", int, "NUMBER", "The port, or 0 for any free one.")
@_setting("--password-file", Path, "FILE", "Holds the password. Default: $TRAVERSE_PASSWORD.")
@_setting("--certificate", Path, "FILE", "A PEM certificate chain, which turns TLS on.")
@_setting("--private-key", Path, "FILE", "The certificate's key, if it is in another file.")
@click.option("--read-only", is_flag=True, help="Refuse writes, and share DB with other readers.")
@_setting("--timeout", float, "SECONDS", "Stop a query that runs longer.")
@options.memory_limit
@options.cache
@_setting("--transaction-timeout", float, "SECONDS", "Roll back a transaction idle this long.")
@_setting("--max-request-mb", float, "MB", "Refuse a larger request.")
@_setting("--max-upload-mb", float, "MB", "Refuse to load a larger file.")
@_setting("--max-requests", int, "COUNT", "Refuse more requests at once.")
@_setting("--max-connections", int, "COUNT", "Refuse more connections at once.")
@click.option(
    "--allow-host", "allow_hosts", multiple=True, metavar="NAME", help="A name of this server."
)
@click.option(
    "--allow-origin",
    "allow_origins",
    multiple=True,
    metavar="URL",
    help="Another site whose pages may use it.",
)
@click.option(
    "--commit-on-close",
    is_flag=True,
    help="Commit a Gremlin script session when its client closes it, as Neptune does.",
)
def serve(db: str, **given: Any) -> None:
    """Let other processes use DB, which is created if missing, until SIGTERM or Ctrl-C.

    It prints the URL for traverse.connect and for Gremlin drivers, and the address of a page on
    which to explore DB in a browser. The other commands find the server by themselves.
    """
    if is_url(db):
        raise click.BadParameter("DB is the directory of the store to serve, and not a URL")
    is_new, settings = stores.is_new_store(db), stores.remembered_settings()
    with (
        _as_server_process(),
        traverse.open(db, read_only=given["read_only"], **settings) as g,
        suppress(KeyboardInterrupt),
    ):
        with stores.removed_on_failure(g, is_new):
            server = g.serve(**given)
        print_line(server.url)
        print_line(f"Explore the graph in a browser at {server.explorer_url}", aside=True)
        while not server.wait(1):  # on Windows, a wait with no limit ignores Ctrl-C
            pass


@contextmanager
def _as_server_process() -> Iterator[None]:
    """Set up logging, signals and threads as only the owner of the process may."""
    import logging

    handler, log = logging.StreamHandler(), logging.getLogger("traverse")
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    with ExitStack() as undo:
        undo.callback(log.setLevel, log.level)
        undo.callback(log.removeHandler, handler)
        undo.callback(sys.setswitchinterval, sys.getswitchinterval())
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        # Beside a slow query, a small one waits for Python's lock several times, 5 ms by default.
        sys.setswitchinterval(_SWITCH_SECONDS)
        for each in _STOP_SIGNALS:
            undo.callback(signal.signal, each, signal.signal(each, _stop_once))
        yield


def _stop_once(*_: object) -> None:
    for each in _STOP_SIGNALS:  # a second signal must not cut the shutdown short
        signal.signal(each, signal.SIG_IGN)
    raise KeyboardInterrupt
