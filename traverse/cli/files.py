"""Commands that move data in and out."""

import shutil
import sys
from contextlib import ExitStack, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from traverse.cli import options
from traverse.cli.console import print_line, print_table
from traverse.cli.stores import is_new_store, open_graph, removed_on_failure
from traverse.errors import MissingFile


@click.command()
@options.store
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path, allow_dash=True))
@click.option("--source", metavar="COLUMN", help="Where edges start.")
@click.option("--target", metavar="COLUMN", help="Where edges end.")
@click.option("--weight", metavar="COLUMN", help="The edges' weights.")
@click.option("--id", metavar="COLUMN", help="The ids of a vertex table.")
@click.option("--label", metavar="LABEL", help="The label of every row.")
@click.option(
    "--source-label", metavar="LABEL", help="The label of the vertices where edges start."
)
@click.option("--target-label", metavar="LABEL", help="The label of the vertices where edges end.")
@click.option("--prefix-ids", is_flag=True, help="Turn the id 1 of a film into film:1.")
@click.option("--format", metavar="NAME", help="csv, parquet, graphml, json, nt, nq, ttl or trig.")
@click.option("--delimiter", metavar="CHARACTER", help="What separates fields; \\t is a tab.")
@click.option("--encoding", metavar="NAME", help="The text's encoding, such as cp1252.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
@click.option("--header/--no-header", default=None, help="Whether the first row names the columns.")
@click.option("--columns", metavar="A,B,C", help="Names for the columns of a file with no header.")
@click.option("--comment", metavar="MARKERS", help="The characters that start a comment line.")
@click.option("--quotes/--no-quotes", default=None, help="Whether quotes enclose fields.")
@options.pairs_option(
    "--weights", "weights", "The weight of the RDF predicates that match NAME.", at_last=True
)
@click.option("--skip-bad-rows", is_flag=True, help="List bad rows and go on, instead of stopping.")
@options.expansion
def load(db: str, files: tuple[Path, ...], **given: Any) -> None:
    """Add FILES to DB, which is created if missing: all of them, or nothing.

    A FILE of - is standard input.
    """
    given["weights"] = given["weights"] or None
    given["columns"] = given["columns"] and [each.strip() for each in given["columns"].split(",")]
    given["delimiter"] = "\t" if given["delimiter"] in ("\\t", "tab") else given["delimiter"]
    for missing in (file for file in files if str(file) != "-" and not file.exists()):
        raise MissingFile(f"there is no file {missing}")
    with ExitStack() as stack:
        paths = [_standard_input(stack) if str(file) == "-" else file for file in files]
        is_new = is_new_store(db)
        g = stack.enter_context(open_graph(db, writes=True, creates=True))
        # Other writers wait for a single load without limit, but give up on a long transaction.
        with removed_on_failure(g, is_new), g.transaction() if paths[1:] else nullcontext():
            reports = [g.load(path, **given) for path in paths]
    for path, report in zip(paths, reports, strict=True):
        counts, *remarks = str(report).split("\n")
        print_line(f"{path.name}: {counts}")
        for remark in remarks:
            print_line(remark)


def _standard_input(stack: ExitStack) -> Path:
    path = Path(stack.enter_context(TemporaryDirectory())) / "stdin"
    with path.open("wb") as file:
        shutil.copyfileobj(sys.stdin.buffer, file)
    return path


@click.command()
@options.store
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--format", metavar="NAME", help="parquet, csv, graphml or graphson.")
@click.option("--only", type=click.Choice(["vertices", "edges"]), help="Write just these.")
@click.option("--quadtree-cells", is_flag=True, help="Write the quadtrees' own vertices too.")
def export(db: str, file: Path, **given: Any) -> None:
    """Write DB to FILE, in the format of its suffix. Parquet loses nothing."""
    if str(file) == "-":
        raise click.BadParameter("an export goes to a file; query --format csv prints results")
    with open_graph(db) as g:
        g.export(file, **given)


@click.command()
@options.store
def info(db: str) -> None:
    """Show the labels, counts and indexes of DB."""
    with open_graph(db) as g:
        print_line(repr(g)[1:-1])
        if rows := g._summary():
            print_table(("", "name", "count"), rows)


COMMANDS = (load, export, info)
