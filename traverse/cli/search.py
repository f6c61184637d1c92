"""Commands that search by words or by a vector, and that make indexes."""

import json
import sys
from typing import Any

import click

from traverse.cli import options
from traverse.cli.console import explain_empty, show
from traverse.cli.stores import open_graph


@click.command()
@options.store
@click.argument("index")
@click.argument("query", nargs=-1, required=True)
@click.option("--all-words", is_flag=True, help="A result must have every word.")
@click.option("--prefix", is_flag=True, help="The last word may be the start of a longer one.")
@options.top
@options.output
@options.limits
def search(
    db: str, index: str, query: tuple[str, ...], top: int, format: str | None, **how: bool
) -> None:
    """Search the text index or vector index INDEX.

    QUERY is plain words, or a vector as a JSON list. A QUERY of - is read from standard input.
    """
    text = sys.stdin.read() if query == ("-",) else " ".join(query)
    with open_graph(db) as g:
        asked = _parse_vector(text) if index in g.vector_indexes else text
        results = g.search(index, asked, top, **how)
        if show(results, format, " ".join(g._text_index_keys(index))):
            explain_empty(results)


def _parse_vector(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise click.BadParameter("a vector index takes a JSON list such as [0.1, 0.7]") from None


@click.command()
@options.store
@click.argument("name")
@click.option("--text", multiple=True, metavar="KEY", help="Index the words of KEY, or KEY=WEIGHT.")
@click.option("--language", help="Match words by their stems in this language, such as english.")
@click.option("--vector", metavar="KEY", help="Index the vectors in KEY.")
@click.option(
    "--metric", type=click.Choice(["cosine", "dot", "euclidean"]), help="Default: cosine."
)
@click.option("--property", "is_property", is_flag=True, help="Index the property NAME, for has().")
@click.option("--label", help="Index only the vertices with this label.")
@click.option("--drop", is_flag=True, help="Remove the index instead.")
def index(
    db: str,
    name: str,
    text: tuple[str, ...],
    vector: str | None,
    is_property: bool,
    drop: bool,
    **given: Any,
) -> None:
    """Create the text index or vector index NAME for search, or an index of a property."""
    given = {key: value for key, value in given.items() if value is not None}
    allowed = {"label", "language"} if text else {"label", "metric"} if vector else set()
    if bool(text) + bool(vector) + (is_property or drop) != 1:
        raise click.UsageError("give one of --text, --vector, --property and --drop")
    if stray := given.keys() - allowed:
        raise click.UsageError(f"--{min(stray)} does not apply here")
    with open_graph(db, writes=True) as g:
        if text:
            known = g._property_keys()
            weights = dict(options.split_number(each, known.__contains__) for each in text)
            g.create_text_index(name, weights, **given)
        elif vector:
            g.create_vector_index(name, vector, **given)
        elif not drop:
            g.create_index(name)
        elif is_property or (
            name in g.indexes and name not in {*g.text_indexes, *g.vector_indexes}
        ):
            g.drop_index(name)
        else:
            (g.drop_vector_index if name in g.vector_indexes else g.drop_text_index)(name)
