"""Commands that ask the graph something."""

import sys
from pathlib import Path
from typing import Any

import click

import traverse
from traverse.cli import options
from traverse.cli.console import explain_empty, print_line, show, show_query
from traverse.cli.stores import is_write, open_graph
from traverse.dsl.traversal import Traversal
from traverse.dsl.vocabulary import call

_ACTIVATION = (
    "FireOnce",
    "Threshold",
    "ActivationVector",
    "Energy",
    "ActR",
    "Retention",
    "PageRank",
)
_parameters = options.pairs_option("--param", "parameters", "A value for a name in the query.")


@click.command()
@options.store
@click.argument("text")
@_parameters
@options.output
@options.limits
def query(db: str, text: str, parameters: dict[str, Any], format: str | None) -> None:
    """Run TEXT, which is Gremlin or an SGDB query. A TEXT of - is read from standard input."""
    text = sys.stdin.read() if text == "-" else text
    writes = is_write(text, parameters)
    with open_graph(db, writes=writes, creates=writes) as g:
        show_query(g, text, parameters, format)


@click.command()
@options.store
@click.argument("seeds", nargs=-1, required=True)
@options.model_option(_ACTIVATION)
@click.option("--threshold", type=float, help="Short for --set threshold=...")
@click.option("--decay", type=float, help="Short for --set decay=...")
@click.option("--pulses", type=int, help="Short for --set pulses=...")
@options.settings
@click.option("--label", "labels", multiple=True, help="An edge label to follow. Default: all.")
@click.option(
    "--direction", type=click.Choice(["out", "in", "both"]), default="out", show_default=True
)
@click.option(
    "--cluster",
    metavar="ADDRESS",
    help="Run on the Dask scheduler at ADDRESS, or on a new cluster if that is 'local'. "
    "DB is then a saved partitioned graph, or a file or glob of edges.",
)
@options.top
@options.output
@options.limits
def spread(db: str, seeds: tuple[str, ...], cluster: str | None, **given: Any) -> None:
    """Spread activation from SEEDS, each an ID or ID=SCORE."""
    short = {key: given[key] for key in ("threshold", "decay", "pulses") if given[key] is not None}
    name = given["model"]
    model = call(getattr(traverse.activation, name), name, **(short | given["settings"]))

    def start(graph: Any) -> Any:
        def is_id(text: str) -> bool:
            return bool(graph.V(text).count().next())

        return graph.seeds([options.split_number(each, is_id) for each in seeds])

    def best(seeded: Any) -> Any:
        return seeded.spread(model, given["labels"] or None, given["direction"]).top(given["top"])

    if cluster is None:
        with open_graph(db) as g:
            show(best(seeded := start(g)), given["format"])
            _note_dead_end(seeded, given["labels"], given["direction"])
        return
    from traverse.distributed import load

    with load(db, None if cluster == "local" else cluster) as partitioned:
        show(best(start(partitioned)), given["format"])


def _note_dead_end(seeds: Traversal, labels: tuple[str, ...], direction: str) -> None:
    """Say so if activation cannot leave the seeds."""
    if getattr(seeds, f"{direction}_e")(*labels).has_next():
        return
    edge = {"out": "outgoing edge", "in": "incoming edge", "both": "edge"}[direction]
    hint = "; --direction both follows edges both ways" * seeds.both_e(*labels).has_next()
    print_line(f"note: no seed has an {edge} to follow{hint}", aside=True)


@click.command()
@options.store
@click.argument("text")
@click.argument("file", type=click.Path(path_type=Path))
@_parameters
@click.option("--label", metavar="KEY", help="The property to name vertices by.")
@click.option("--most", default=100, show_default=True, help="Draw only this many, the best.")
@click.option("--color", metavar="KEY", help="The property to colour vertices by, or label.")
@click.option("--longitude", metavar="KEY", help="With --latitude, place vertices as on a map.")
@click.option("--latitude", metavar="KEY", help="The property that holds the latitude.")
@options.limits
def draw(db: str, text: str, file: Path, parameters: dict[str, Any], **given: Any) -> None:
    """Draw the result of the query TEXT, with its edges, in the PNG or SVG FILE."""
    with open_graph(db) as g:
        (results := g.query(text, **parameters)).draw(file, **given)
        if not results.has_next():
            explain_empty(results)
    print_line(f"wrote {file}")
