"""Commands that recommend, and that compare and tune the models."""

from dataclasses import fields
from typing import Any

import click

import traverse
from traverse.cli import options
from traverse.cli.console import print_line, show
from traverse.cli.stores import open_graph
from traverse.dsl.vocabulary import call
from traverse.io.convert.text import escape_unprintable

_MODELS = ("RP3beta", "GraphFilter", "Collaborative", "ContentBased", "Neighbours", "Popular")
_COMPARED = ("Popular", "RP3beta", "GraphFilter")
_WITHOUT_RESULTS = (
    "these ids lead to nothing new; for items, pass --similar, and for a new person, --fallback",
    "nothing goes with these ids; --similar takes items that someone likes",
)
_likes = click.option(
    "--likes",
    multiple=True,
    metavar="LABEL",
    help="An edge label that counts, or LABEL=FACTOR. Default: likes, or the only label there is.",
)


def _parse_likes(given: tuple[str, ...], g: traverse.Graph) -> Any:
    known = g.edge_labels
    if not given:
        if len(known) > 1 and "likes" not in known:
            raise traverse.NotFound(f"say with --likes which of {sorted(known)[:50]} are likes")
        return next(iter(known)) if len(known) == 1 else "likes"
    factors = dict(options.split_number(each, known.__contains__) for each in given)
    return given[0] if factors == {given[0]: 1} else factors


@click.command()
@options.store
@click.argument("ids", nargs=-1, required=True)
@options.model_option(_MODELS)
@_likes
@options.settings
@click.option("--similar", is_flag=True, help="IDS are items: give those that go with them.")
@click.option("--fallback", is_flag=True, help="Give a new person the most popular items.")
@options.top
@options.output
@options.limits
def recommend(db: str, ids: tuple[str, ...], likes: tuple[str, ...], **given: Any) -> None:
    """Recommend items to the person, or group of people, IDS."""
    with open_graph(db) as g:
        name, labels = given["model"], _parse_likes(likes, g)
        model = call(getattr(traverse.recommend, name), name, labels, **given["settings"])
        fallback = traverse.recommend.Popular(labels) if given["fallback"] else None
        for each in () if fallback else ids:
            if cause := g.V(each)._why_empty():
                raise traverse.NotFound(cause)
        start = g.V(list(ids)) if fallback else g.seeds(list(ids))
        found = (start.similar if given["similar"] else start.recommend)(model, fallback=fallback)
        if show(found.has_not_id(list(ids)).top(given["top"]), given["format"]):
            print_line(f"note: {_WITHOUT_RESULTS[given['similar']]}", aside=True)


@click.command()
@options.store
@click.option(
    "--model",
    "names",
    multiple=True,
    type=click.Choice(_MODELS, case_sensitive=False),
    help=f"A model to compare. Default: {', '.join(_COMPARED)}.",
)
@_likes
@options.settings
@click.option("--top", "-k", "k", default=10, show_default=True, help="The length of each list.")
@click.option("--fraction", default=0.2, show_default=True, help="The share of likes to hold out.")
@click.option("--by", metavar="KEY", help="Hold out the latest likes by this edge property.")
@click.option("--min-weight", type=float, help="A lighter held-out edge is not relevant.")
@click.option("--sample", type=int, metavar="COUNT", help="Judge by only so many people.")
@click.option("--seed", default=0, show_default=True, help="Chooses the split.")
@click.option("--tune", is_flag=True, help="Also search each model's settings, and judge those.")
@click.option("--trials", default=40, show_default=True, help="The most settings to try.")
@click.option("--seconds", type=float, help="Stop tuning a model after about this long.")
def evaluate(
    db: str,
    names: tuple[str, ...],
    likes: tuple[str, ...],
    settings: dict[str, Any],
    tune: bool,
    trials: int,
    seconds: float | None,
    **split: Any,
) -> None:
    """Hold out some likes of DB, and measure how well each model finds them again.

    DB does not change. A --set applies to every model that has that parameter. With --tune, the
    search sees none of the held-out likes, and the best settings are printed as Python.
    """
    from traverse.recommend.tuning import compare_tuned

    with open_graph(db) as g:
        models = _build_models(names or _COMPARED, _parse_likes(likes, g), settings)
        budget = {"trials": trials, "seconds": seconds} if tune else None
        result, tuned = compare_tuned(g, models, budget, **split)
    for line in [*str(result).splitlines(), *(f"{name}: {m!r}" for name, m in tuned.items())]:
        click.echo(escape_unprintable(line))


def _build_models(names: tuple[str, ...], likes: Any, settings: dict[str, Any]) -> dict[str, Any]:
    kinds = {name: getattr(traverse.recommend, name) for name in names}
    takes = {name: {each.name for each in fields(kind)} for name, kind in kinds.items()}
    if unused := settings.keys() - set().union(*takes.values()):
        raise click.BadParameter(f"none of the models has a parameter {min(unused)!r}")
    return {
        name: call(kind, name, likes, **{k: v for k, v in settings.items() if k in takes[name]})
        for name, kind in kinds.items()
    }
