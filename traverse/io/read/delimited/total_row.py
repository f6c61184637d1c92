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
    """A company may be called Total. But it does not follow numbered rows, or add them up."""
    for column in columns:
        above, last = inference.trim(column[:-1]), (column[-1].as_py() or "").strip()
        if above.null_count == len(above) or not inference.all_match(above, _NUMBER):
            continue
        if _TOTAL.fullmatch(last):
            return True
        if re.fullmatch(_NUMBER, last) and len(above) - above.null_count > 1:
            total = pc.sum(pc.replace_substring(above, ",", ".").cast(pa.float64())).as_py()
            if total and math.isclose(total, float(last.replace(",", ".")), rel_tol=1e-6):
                return True
    return False
