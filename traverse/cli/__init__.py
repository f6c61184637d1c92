"""The command `traverse`."""

import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

import traverse
from traverse.cli import files, queries, recommenders, search, serve, shell
from traverse.cli.console import message_of, print_error, printing_warnings

_INTERRUPTED, _BROKEN_PIPE = 130, 141


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(traverse.__version__, message="%(version)s")
def command() -> None:
    """An embedded property-graph database. DB is the directory of a store, or the URL of a server.

    If a server holds the store, the commands go through that server.
    """


for module in (files, queries, recommenders, search, serve, shell):
    for each in vars(module).values():
        if isinstance(each, click.Command):
            command.add_command(each)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command. A mistake ends it with one line, and a status that is not 0."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with printing_warnings():
            status = command.main(arguments, "traverse", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = error.exit_code
    except click.ClickException as error:
        print_error(error.format_message())
        status = error.exit_code
    except (click.Abort, KeyboardInterrupt):
        print_error("interrupted")
        status = _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        status = _BROKEN_PIPE
    except (traverse.TraverseError, OSError, MemoryError, UnicodeError) as error:
        print_error(message_of(error))
        status = 1
    sys.exit(status or 0)
