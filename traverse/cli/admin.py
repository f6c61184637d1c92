"""Commands that look after a store."""

from pathlib import Path

import click

from traverse.cli import options
from traverse.cli.console import print_line
from traverse.cli.stores import open_graph


@click.command()
@options.store
@click.option("--repair", is_flag=True, help="First make every derived structure again.")
def check(db: str, repair: bool) -> None:
    """Read all of DB, and verify every checksum and invariant."""
    with open_graph(db, writes=repair) as g:
        g.check(repair=repair)
        print_line(f"{repr(g)[1:-1]}; all is sound")


@click.command()
@options.store
@click.argument("copy", type=click.Path(path_type=Path))
def backup(db: str, copy: Path) -> None:
    """Copy DB to the new directory COPY, which opens as a store."""
    with open_graph(db) as g:
        g.backup(copy)


@click.command()
@options.store
def compact(db: str) -> None:
    """Give back the disk space of what was removed from DB."""
    with open_graph(db, writes=True) as g:
        g.compact()
