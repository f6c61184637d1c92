"""Commands that move data in and out, and that look after a store."""

import shutil
import sys
import warnings
from contextlib import ExitStack, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from traverse._util.plurals import count_of, describe_size
from traverse.cli import options
from traverse.cli.console import print_line
from traverse.cli.stores import is_new_store, open_graph, removed_on_failure
from traverse.errors import LoadWarning, MissingFile
from traverse.io.options import CONFLICT_POLICIES, LoadReport

_EXAMPLES = 3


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
@click.option("--label-column", metavar="COLUMN", help="The label of each row.")
@click.option("--prefix-ids", is_flag=True, help="Turn the id 1 of a film into film:1.")
@click.option("--format", metavar="NAME", help="Such as csv, excel, json, adjlist or matrix.")
@click.option("--sheet", metavar="NAME", help="The sheet to read from a workbook.")
@click.option("--records", metavar="KEY", help="The key of the list of records in JSON.")
@click.option("--delimiter", metavar="TEXT", help="What separates fields; \\t is a tab.")
@click.option("--encoding", metavar="NAME", help="The text's encoding, such as cp1252.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
@click.option("--thousands", metavar="MARK", help="The mark that groups digits, as in 52,000.")
@click.option("--day-first/--no-day-first", default=None, help="Whether 04/03/1990 is in March.")
@click.option("--missing", multiple=True, metavar="TEXT", help="A cell that means no value.")
@options.pairs_option(
    "--types", "types", "The type of the column NAME, such as date.", at_last=True
)
@click.option("--escape", metavar="CHARACTER", help="What escapes a quote, usually a backslash.")
@click.option("--header/--no-header", default=None, help="Whether the first row names the columns.")
@click.option("--columns", metavar="A,B,C", help="Names for the first columns.")
@click.option("--comment", metavar="MARKERS", help="The characters that start a comment line.")
@click.option("--quotes/--no-quotes", default=None, help="Whether quotes enclose fields.")
@options.pairs_option(
    "--weights", "weights", "The weight of the RDF predicates that match NAME.", at_last=True
)
@click.option("--skip-bad-rows", is_flag=True, help="List bad rows and go on, instead of stopping.")
@click.option(
    "--on-conflict",
    type=click.Choice(CONFLICT_POLICIES),
    default="add",
    show_default=True,
    help="What to do with elements that DB already has.",
)
@click.option("--strict", is_flag=True, help="Refuse an edge to an unknown vertex.")
@click.option("--dry-run", is_flag=True, help="Show how FILES would be read, and change nothing.")
@options.expansion
def load(db: str, files: tuple[Path, ...], dry_run: bool, **given: Any) -> None:
    """Add FILES to DB, which is created if missing: all of them, or nothing.

    A FILE of - is standard input.
    """
    given |= {name: given[name] or None for name in ("weights", "types", "missing")}
    given["escape"] = "\\" if given["escape"] == "\\\\" else given["escape"]
    given["columns"] = given["columns"] and [each.strip() for each in given["columns"].split(",")]
    given["delimiter"] = "\t" if given["delimiter"] in ("\\t", "tab") else given["delimiter"]
    for missing in (file for file in files if str(file) != "-" and not file.exists()):
        raise MissingFile(f"there is no file {missing}")
    with ExitStack() as stack:
        paths = [_standard_input(stack) if str(file) == "-" else file for file in files]
        stack.enter_context(warnings.catch_warnings(action="ignore", category=LoadWarning))
        reports, examples = (
            _try_loading(db, paths, given) if dry_run else (_load(db, paths, given), [])
        )
    for path, report in zip(paths, reports, strict=True):
        counts, *remarks = str(report).split("\n")
        roles = {role for _, role in report.columns}
        known = report.rows - report.vertices
        if "id" in roles and "source" not in roles and known > 0 and not report.replaced:
            verb = "describes a known vertex" if known == 1 else "describe known vertices"
            counts += f"; {count_of(known, 'row')} {verb}"
        print_line(f"{path.name}: {counts}")
        columns = [f"column {name!r}: {role}" for name, role in report.columns] if dry_run else []
        for remark in (*columns, *remarks):
            print_line(remark, aside=remark.startswith("warning: "))
    if dry_run:
        for line in (*examples, "This was a dry run, so nothing has changed."):
            print_line(line)


def _load(db: str, paths: list[Path], given: dict[str, Any]) -> list[LoadReport]:
    is_new = is_new_store(db)
    with (
        open_graph(db, writes=True, creates=True) as g,
        removed_on_failure(g, is_new),
        # Other writers wait for a single load without limit, but give up on a long transaction.
        g.transaction() if paths[1:] else nullcontext(),
    ):
        return [g.load(path, **given) for path in paths]


class _DryRunEnded(Exception):
    """Rolls the load back."""


def _try_loading(
    db: str, paths: list[Path], given: dict[str, Any]
) -> tuple[list[LoadReport], list[str]]:
    """Load and roll back. Return the reports, and a line for each of the last new elements."""
    with ExitStack() as stack:
        if is_new_store(db):
            db = str(Path(stack.enter_context(TemporaryDirectory())) / "db")
        g = stack.enter_context(open_graph(db, writes=True, creates=True))
        stack.enter_context(suppress(_DryRunEnded))
        stack.enter_context(g.transaction())
        reports = [g.load(path, **given) for path in paths]
        vertices = g.V().tail(min(sum(each.vertices for each in reports), _EXAMPLES)).to_list()
        edges = g.E().tail(min(sum(each.edges for each in reports), _EXAMPLES)).to_list()
        examples = [f"vertex {v.id!r} ({v.label}) {v.properties!r:.200}" for v in vertices]
        examples += [
            f"edge {e.tail.id!r} -{e.label}-> {e.head.id!r} {e.properties!r:.200}" for e in edges
        ]
        raise _DryRunEnded
    return reports, examples


def _standard_input(stack: ExitStack) -> Path:
    path = Path(stack.enter_context(TemporaryDirectory())) / "stdin"
    with path.open("wb") as file:
        shutil.copyfileobj(sys.stdin.buffer, file)
    return path


@click.command()
@options.store
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--format", metavar="NAME", help="parquet, csv, neptune, graphml or graphson.")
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
    """Show the labels of DB, with their counts, keys and types, and its indexes."""
    with open_graph(db) as g:
        print_line(repr(g)[1:-1])
        click.echo(schema := g.schema())
        vertices, edges = g._count_elements()
        vertices -= sum(label["count"] for label in schema.vertices.values())
        edges -= sum(label["count"] for label in schema.edges.values())
        if vertices > 0 and g.quadtrees:
            print_line(
                f"The totals include the cells of quadtrees: {describe_size(vertices, edges)}."
            )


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
