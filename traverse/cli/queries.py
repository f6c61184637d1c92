"""Commands that ask the graph something."""

import sys
from pathlib import Path
from typing import Any

import click

from traverse import activation
from traverse import recommend as recommenders
from traverse.cli import options
from traverse.cli.console import print_line, show, show_query
from traverse.cli.stores import is_write, open_graph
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
_RECOMMENDERS = ("RP3beta", "Collaborative", "ContentBased", "Neighbours", "Popular")
_parameters = options.pairs_option("--param", "parameters", "A value for a name in the query.")
_settings = options.pairs_option("--set", "settings", "A parameter of the model.")
_top = click.option("--top", "-k", default=10, show_default=True, help="How many to give.")


def _model_option(names: tuple[str, ...]) -> options.Decorator:
    choice = click.Choice(names, case_sensitive=False)
    return click.option("--model", type=choice, default=names[0], show_default=True)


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
@click.argument("ids", nargs=-1, required=True)
@_model_option(_RECOMMENDERS)
@click.option("--likes", metavar="LABEL", help="Default: likes, or the only edge label there is.")
@_settings
@click.option("--similar", is_flag=True, help="IDS are items: give those that go with them.")
@_top
@options.output
@options.limits
def recommend(db: str, ids: tuple[str, ...], likes: str | None, **given: Any) -> None:
    """Recommend items to the person, or group of people, IDS."""
    with open_graph(db) as g:
        likes = likes or (next(iter(g.edge_labels)) if len(g.edge_labels) == 1 else "likes")
        name = given["model"]
        model = call(getattr(recommenders, name), name, likes, **given["settings"])
        start = g.seeds(list(ids))
        found = start.similar(model) if given["similar"] else start.recommend(model)
        show(found.top(given["top"]), given["format"])


@click.command()
@options.store
@click.argument("seeds", nargs=-1, required=True)
@_model_option(_ACTIVATION)
@click.option("--threshold", type=float, help="Short for --set threshold=...")
@click.option("--decay", type=float, help="Short for --set decay=...")
@click.option("--pulses", type=int, help="Short for --set pulses=...")
@_settings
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
@_top
@options.output
@options.limits
def spread(db: str, seeds: tuple[str, ...], cluster: str | None, **given: Any) -> None:
    """Spread activation from SEEDS, each an ID or ID=SCORE."""
    short = {key: given[key] for key in ("threshold", "decay", "pulses") if given[key] is not None}
    model = call(getattr(activation, given["model"]), given["model"], **(short | given["settings"]))

    def best(graph: Any) -> Any:
        start = graph.seeds([_parse_seed(each, graph) for each in seeds])
        return start.spread(model, given["labels"] or None, given["direction"]).top(given["top"])

    if cluster is None:
        with open_graph(db) as g:
            show(best(g), given["format"])
        return
    from traverse.distributed import load

    with load(db, None if cluster == "local" else cluster) as partitioned:
        show(best(partitioned), given["format"])


def _parse_seed(text: str, graph: Any) -> tuple[str, float]:
    """Parse ID or ID=SCORE. The id may itself contain "=", as IRIs do."""
    name, _, score = text.rpartition("=")
    try:
        return (name, float(score)) if name and not graph.V(text).count().next() else (text, 1.0)
    except ValueError:
        return text, 1.0


@click.command()
@options.store
@click.argument("text")
@click.argument("file", type=click.Path(path_type=Path))
@_parameters
@click.option("--label", metavar="KEY", help="The property to name vertices by.")
@click.option("--most", default=100, show_default=True, help="Draw only this many, the best.")
@options.limits
def draw(db: str, text: str, file: Path, parameters: dict[str, Any], **given: Any) -> None:
    """Draw the result of the query TEXT, with its edges, in the PNG or SVG FILE."""
    with open_graph(db) as g:
        g.query(text, **parameters).draw(file, **given)
    print_line(f"wrote {file}")


COMMANDS = (query, recommend, spread, draw)
