"""Arguments and options that several commands share."""

import json
from collections.abc import Callable
from functools import reduce
from typing import Any

import click

Decorator = Callable[[Any], Any]


def combine(*decorators: Decorator) -> Decorator:
    return lambda command: reduce(lambda so_far, each: each(so_far), reversed(decorators), command)


def _remember(context: click.Context, option: click.Parameter, value: Any) -> None:
    if value is not None:
        context.meta.setdefault("open", {})[option.name] = value


def _open_option(name: str, metavar: str, help: str) -> Decorator:
    return click.option(
        name, type=float, metavar=metavar, help=help, expose_value=False, callback=_remember
    )


wait = _open_option("--wait", "SECONDS", "Wait this long for the store, or for its server.")
store = combine(click.argument("db"), wait)
memory_limit = _open_option("--memory-mb", "MB", "Stop a query that needs more memory.")
limits = combine(
    _open_option("--timeout", "SECONDS", "Stop a query that runs longer."), memory_limit
)
cache = _open_option("--cache-mb", "MB", "Keep this much decoded data in memory. Default: 1024.")
expansion = _open_option("--memory-mb", "MB", "Refuse a compressed file that expands to need more.")
output = click.option(
    "--format",
    "-f",
    type=click.Choice(["table", "jsonl", "csv"]),
    help="Default: a table on a terminal, and JSON lines in a pipe.",
)


def pairs_option(name: str, target: str, help: str, *, at_last: bool = False) -> Decorator:
    """An option that may be repeated, as NAME=VALUE. A value is JSON, or else text.

    With `at_last`, the name may hold "=", and the value may not.
    """

    def parse(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
        for each in (each for each in given if "=" not in each):
            raise click.BadParameter(f"expected NAME=VALUE, not {each!r}")
        split = (each.rsplit("=", 1) if at_last else each.split("=", 1) for each in given)
        return {key: _parse_value(value) for key, value in split}

    return click.option(
        name, target, multiple=True, metavar="NAME=VALUE", help=help, callback=parse
    )


def _parse_value(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


settings = pairs_option("--set", "settings", "A parameter of the model.")
top = click.option("--top", "-k", default=10, show_default=True, help="How many to give.")


def model_option(names: tuple[str, ...]) -> Decorator:
    choice = click.Choice(names, case_sensitive=False)
    return click.option("--model", type=choice, default=names[0], show_default=True)


def split_number(text: str, is_name: Callable[[str], bool]) -> tuple[str, float]:
    """Parse NAME or NAME=NUMBER. The name may itself contain "=", as IRIs do."""
    name, _, number = text.rpartition("=")
    try:
        return (name, float(number)) if name and not is_name(text) else (text, 1.0)
    except ValueError:
        return text, 1.0
