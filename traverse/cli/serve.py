"""The command that serves a store."""

import inspect
import logging
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import traverse
from traverse.cli import options, stores
from traverse.cli.console import print_line
from traverse.client.address import is_url

_DEFAULTS = inspect.signature(traverse.Graph.serve).parameters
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
def serve(db: str, **given: Any) -> None:
    """Let other processes use DB, which is created if missing, until SIGTERM or Ctrl-C.

    It prints the URL for traverse.connect and for Gremlin drivers. The other commands find the
    server by themselves.
    """
    if is_url(db):
        raise click.BadParameter("DB is the directory of the store to serve, and not a URL")
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    is_new, settings = stores.is_new_store(db), stores.remembered_settings()
    with traverse.open(db, read_only=given["read_only"], **settings) as g:
        # A small request waits for Python's lock several times, and by default 5 ms each time.
        sys.setswitchinterval(_SWITCH_SECONDS)
        with suppress(KeyboardInterrupt):
            signal.signal(signal.SIGTERM, _stop_once)
            with stores.removed_on_failure(g, is_new):
                server = g.serve(**given)
            print_line(server.url)
            while not server.wait(1):  # on Windows, a wait with no limit ignores Ctrl-C
                pass
        signal.signal(signal.SIGTERM, signal.SIG_IGN)


def _stop_once(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a second one must not cut the shutdown short
    raise KeyboardInterrupt
