"""The row of totals that a spreadsheet may have at its end."""

import math
import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from traverse.io.read.delimited import inference
from traverse.io.read.table import Arrow

_TOTAL = re.compile(
    r"(?:(?:grand|sub)[- ]?)?(?:totals?|sum|summe|gesamt|totaal|totale|totalt|итого|合计|合計|总计)"
    r"\s*:?",
    re.IGNORECASE,
)
_NUMBER = r"-?[0-9]+(?:[.,][0-9]+)?"


def find_total_word(columns: Sequence[Arrow]) -> str | None:
    """Return the word, such as "Total", with which the last of several rows starts."""
    if len(columns[0]) < 2:
        return None
    word = next(filter(None, ((column[-1].as_py() or "").strip() for column in columns)), "")
    return word if _TOTAL.fullmatch(word) else None


def is_surely_total(columns: Sequence[Arrow]) -> bool:
    """A company may be called Total. But its row has other text, or does not add up a column."""
    cells = [(x, text) for x in columns if (text := (x[-1].as_py() or "").strip())]
    (first, _), *others = ((inference.trim(column[:-1]), text) for column, text in cells)
    if not all(re.fullmatch(_NUMBER, text) for _, text in others):
        return False
    follows_numbers = _are_numbers(first)
    has_sum = any(_are_numbers(above) and _is_sum(above, text) for above, text in others)
    return (has_sum and len(first) > 1) or (follows_numbers and (has_sum or not others))


def _are_numbers(cells: Arrow) -> bool:
    return cells.null_count < len(cells) and inference.all_match(cells, _NUMBER)


def _is_sum(cells: Arrow, text: str) -> bool:
    total = pc.sum(pc.replace_substring(cells, ",", ".").cast(pa.float64())).as_py()
    return bool(total) and math.isclose(total, float(text.replace(",", ".")), rel_tol=1e-6)
