"""Recognising delimiters of several characters, such as the "::" of MovieLens."""

import re
from collections import Counter

from traverse.io.read.delimited.fields import split

_USUAL = ("::", "|||", "||", "<SEP>", "+++$+++", "->", " -- ", "=>", "~~", "|~|", "~|~")
_SHORT = "\t,;|"


def find_long_delimiter(lines: list[str], least_width: int) -> str | None:
    """Return a usual long delimiter that cuts nearly all lines into as many fields.

    Names such as "std::vector" and "Gene::42" hold one too, so it must also give sensible rows.
    """
    for delimiter in _USUAL:
        if 2 * sum(delimiter in line for line in lines) > len(lines):
            rows = [split(line, delimiter) for line in lines]
            width, count = Counter(map(len, rows)).most_common(1)[0]
            rows = [row for row in rows if len(row) == width]
            is_even = width >= max(least_width, 2) and count >= min(
                0.9 * len(lines), max(len(lines) - 1, 2)
            )
            if is_even and _are_rows(rows, delimiter):
                return delimiter
    return None


def _are_rows(rows: list[list[str]], delimiter: str) -> bool:
    texts = ["".join(row) for row in rows]
    rivals = {each for each in _SHORT if all(each in text for text in texts)}
    if "\t" in rivals or rivals & set(delimiter) or not all(row[0] for row in rows):
        return False
    if all(row[0].isdigit() for row in rows[1:] or rows):
        return True
    if delimiter != "::":
        return not any(all(each in "".join(row[:2]) for row in rows) for each in rivals)
    if any(re.search(f"[ {_SHORT}]", "".join(row[:2])) for row in rows[:1]):
        return False
    is_linked = bool({row[0] for row in rows} & {row[1] for row in rows})
    return is_linked or all(re.fullmatch(r"[-\d.]+", row[-1]) and row[2:] for row in rows)


def find_stray_delimiter(cells: list[str]) -> str | None:
    """Return a mark that would cut each cell of a file's only column into as many fields."""
    marks: list[str] = re.findall(r"[^\w\s.'()%/@#+-]+", cells[0]) if len(cells) > 1 else []
    for mark in marks:
        is_prefix = len({cell.partition(mark)[0] for cell in cells}) <= len(cells) // 2
        if len({cell.count(mark) for cell in cells}) == 1 and not (is_prefix and len(marks) == 1):
            return mark
    return None
