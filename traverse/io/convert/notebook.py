"""HTML for Jupyter."""

from collections.abc import Iterable
from html import escape
from typing import Any

from traverse.io.convert.frames import Frame
from traverse.io.convert.text import format_for_display

FIRST_ROWS = 10
_WITHOUT_MATH = 'class="tex2jax_ignore mathjax_ignore"'


def html_text(heading: str, text: str) -> str:
    return f"<div {_WITHOUT_MATH}><p>{_text(heading)}</p><pre>{escape(text)}</pre></div>"


def _html_table(header: Iterable[str], rows: Iterable[Iterable[Any]], caption: str) -> str:
    def cells(tag: str, values: Iterable[Any]) -> str:
        return "".join(f"<{tag}>{_text(value)}</{tag}>" for value in values)

    body = "".join(f"<tr>{cells('td', row)}</tr>" for row in rows)
    return (
        f"<table {_WITHOUT_MATH}><caption>{_text(caption)}</caption>"
        f"<thead><tr>{cells('th', header)}</tr></thead><tbody>{body}</tbody></table>"
    )


def first_rows(frame: Frame) -> str:
    rows = [[each.get(name, "") for name in frame.columns] for each in frame.records()[:FIRST_ROWS]]
    caption = (
        f"The first {FIRST_ROWS} results" if frame.rows > FIRST_ROWS else f"Results: {frame.rows}"
    )
    return _html_table(frame.columns, rows, caption)


def _text(value: Any) -> str:
    return escape(format_for_display(value))
