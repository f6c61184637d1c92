"""Searching with a regular expression, within the limits of the query.

`re` says what a pattern means, but cannot be stopped. Under a time limit the `regex` package runs
any search that could be slow. It reads `[[:alpha:]]`, `a{e<2}`, `\\w` and cases in its own way, so
it is given what `re` has parsed, spelled out in terms on which the two agree.
"""

import math
import re
from collections.abc import Callable
from functools import cache, lru_cache
from importlib import import_module
from typing import Any, NamedTuple

from traverse._util.patterns import compile_pattern, count_set_members, inner_parts, parser
from traverse.errors import LimitExceeded
from traverse.functions.metering import check_limits, reserve, seconds_left

# What compiling and searching take. Time grows alike, so these also bound a slow compilation.
_BYTES_PER_RANGE_MEMBER = 32
_BYTES_PER_COPY = 500
_BYTES_PER_SPELLED_CHARACTER = 1000
_BYTES_PER_TURN = 100
_SMALL_PATTERN_BYTES = 1 << 20
_LARGEST_PATTERN_BYTES = 1 << 29
_QUICK_SEARCH_STEPS = 100_000

# `regex` prepares a literal in cubic time, and cannot stop. A test that always passes cuts it.
_LONGEST_LITERAL = 64
_CUT, _MAY_CUT = r"(?!\x00\A)", "\0"

_CATEGORIES = {  # in Unicode, and in ASCII
    "DIGIT": (r"\p{Nd}", "0-9"),
    "SPACE": (r"\p{White_Space}\x1c-\x1f", r"\t-\r\x20"),
    "WORD": (r"\p{L}\p{N}_", "a-zA-Z0-9_"),
}
_REPEATS = {"MAX_REPEAT": "", "MIN_REPEAT": "?", "POSSESSIVE_REPEAT": "+"}

Search = Callable[[str], bool]


class _Cost(NamedTuple):
    copies: int
    """The parts of the pattern with counted repeats written out, as `regex` does."""
    empty_turns: int
    """How often a part must match even in no text. `re` remembers each turn."""
    repeats_groups: bool
    """Whether a search remembers something for each character that it passes."""
    longest_quick: float
    """In a text that is shorter than this, a search is sure to end soon."""


def require_compilable(pattern: str) -> None:
    """Refuse a pattern that `re` could not compile within the limits."""
    reserve(_BYTES_PER_SPELLED_CHARACTER * len(pattern))
    try:
        members = count_set_members(pattern)
    except (re.error, OverflowError, ValueError, RecursionError):
        return  # compiling it explains the mistake
    reserve(_BYTES_PER_RANGE_MEMBER * members)


def searcher(pattern: str) -> Search:
    """Return a function that says whether `re.search` finds `pattern` in a text."""
    plain, stoppable = compile_pattern(pattern).search, cache(lambda: _stoppable(pattern))
    cost, is_timed = _cost(pattern), seconds_left() < math.inf
    reserve(_BYTES_PER_TURN * cost.empty_turns)

    def search(text: str) -> bool:
        if cost.repeats_groups:
            reserve(_BYTES_PER_TURN * len(text))
        may_be_slow = is_timed and len(text) >= cost.longest_quick
        return (stoppable() if may_be_slow else plain)(text) is not None

    return search


def _stoppable(pattern: str) -> Callable[[str], Any]:
    spelled = _render_pattern(pattern)
    size = _BYTES_PER_COPY * _cost(pattern).copies + _BYTES_PER_SPELLED_CHARACTER * len(spelled)
    if size > _LARGEST_PATTERN_BYTES:
        raise LimitExceeded(
            "a regular expression is too large to compile under a timeout, where a count such as "
            "{1000} makes that many copies; shorten it, or lower its counts"
        )
    reserve(size)
    compiled = (_compile_small if size < _SMALL_PATTERN_BYTES else _compile)(spelled)

    def search(text: str) -> Any:
        while True:  # `regex` counts the processor time of all threads, so it may stop early
            try:
                return compiled.search(text, timeout=min(max(seconds_left(), 0.001), 1e9))
            except TimeoutError:
                check_limits()

    return search


def _compile(spelled: str) -> Any:
    regex: Any = import_module("regex")  # few queries need it
    return regex.compile(spelled, regex.VERSION1, cache_pattern=False)


_compile_small = lru_cache(64)(_compile)


@lru_cache(64)
def _cost(pattern: str) -> _Cost:
    copies = empty_turns = 0
    repeats_groups = False
    choices, degree = 1, 1  # a search takes at most choices × copies × length ** degree steps
    pending = [(parser.parse(pattern), 1, 1)]
    while pending:
        check_limits()
        nodes, times, turns = pending.pop()
        copies += times * (len(nodes) + 1)
        empty_turns += turns if nodes.getwidth()[0] == 0 else 0
        for code, argument in nodes:
            inner = times, turns
            if code.name == "IN":
                copies += times * len(argument)
            elif code.name == "BRANCH":
                choices = min(choices * len(argument[1]), 2**64)
            elif code.name == "GROUPREF":
                degree += 1
            elif code.name in _REPEATS:
                least, most, body = argument
                degree += least < most
                inner = min(times * (least + 1), 2**64), min(turns * max(least, 1), 2**64)
                is_group = len(body) > 1 or any(any(inner_parts(each)) for _, each in body)
                repeats_groups |= most > 1 and is_group
            pending += ((part, *inner) for part in inner_parts(argument))
    quick = 0 if repeats_groups else (_QUICK_SEARCH_STEPS / choices / copies) ** (1 / degree) - 1
    return _Cost(copies, empty_turns, repeats_groups, quick)


@lru_cache(64)
def _render_pattern(pattern: str) -> str:
    parsed = parser.parse(pattern)
    pieces = _render(parsed, parsed.state.flags).split(_MAY_CUT)
    starts = range(0, len(pieces), _LONGEST_LITERAL)
    return _CUT.join("".join(pieces[at : at + _LONGEST_LITERAL]) for at in starts)


def _render(nodes: Any, flags: int) -> str:
    return "".join(_render_node(code.name, value, flags) + _MAY_CUT for code, value in nodes)


def _render_node(name: str, argument: Any, flags: int) -> str:
    check_limits()
    match name, argument:
        case "LITERAL", _ if not flags & re.IGNORECASE:
            return _character(argument)
        case (("LITERAL" | "NOT_LITERAL"), _):
            return _set([(parser.LITERAL, argument)], name == "NOT_LITERAL", flags)
        case "IN", [(code, _), *rest]:
            is_negated = code.name == "NEGATE"
            return _set(rest if is_negated else argument, is_negated, flags)
        case "ANY", _:
            return "(?s:.)" if flags & re.DOTALL else "."
        case "AT", _:
            return _anchor(argument.name, flags)
        case "BRANCH", (_, options):
            return f"(?:{'|'.join(_render(option, flags) for option in options)})"
        case "SUBPATTERN", (group, added, removed, body):
            kept = flags & ~(re.ASCII | re.UNICODE) if added & (re.ASCII | re.UNICODE) else flags
            return f"({'?:' * (group is None)}{_render(body, (kept | added) & ~removed)})"
        case "ATOMIC_GROUP", _:
            return f"(?>{_render(argument, flags)})"
        case (("ASSERT" | "ASSERT_NOT"), (direction, body)):
            return f"(?{'<' * (direction < 0)}{'=!'[name != 'ASSERT']}{_render(body, flags)})"
        case "GROUPREF", _:
            return rf"(?i-f:\g<{argument}>)" if flags & re.IGNORECASE else rf"\g<{argument}>"
        case "GROUPREF_EXISTS", (group, present, absent):
            return f"(?({group}){_render(present, flags)}|{_render(absent or (), flags)})"
        case "FAILURE", _:
            return "(?!)"
    least, most, body = argument
    bounds = f"{least},{'' if most == parser.MAXREPEAT else most}"
    return f"(?:{_render(body, flags)}){{{bounds}}}{_REPEATS[name]}"


def _character(code: int) -> str:
    return chr(code) if code > 127 or chr(code).isalnum() else rf"\x{code:02x}"


def _category(name: str, flags: int) -> str:
    members = _CATEGORIES[name.rpartition("_")[2]][bool(flags & re.ASCII)]
    return f"[{'^' * ('NOT' in name)}{members}]"


def _set(members: Any, is_negated: bool, flags: int) -> str:
    listed = "".join(
        "-".join(map(_character, value)) if code.name == "RANGE" else _character(value)
        for code, value in members
        if code.name != "CATEGORY"
    )
    if listed and flags & re.IGNORECASE:
        listed += _other_cases(listed, flags & re.ASCII)
    named = (_category(value.name, flags) for code, value in members if code.name == "CATEGORY")
    inside = f"[{listed}{''.join(named)}]"
    # `regex` simplifies negated sets wrongly, as in `[^a]|[^b]`, but not a difference of sets.
    return rf"[\x00-\U0010ffff--{inside}]" if is_negated else inside


@lru_cache(1024)
def _other_cases(listed: str, flags: int) -> str:
    """Ask `re` which more characters a set matches when it ignores case."""
    found = "".join(re.findall(f"[{listed}]", _cased_characters(), flags | re.IGNORECASE))
    return re.sub(f"[{listed}]", "", found)


@cache
def _cased_characters() -> str:
    return "".join(each for each in map(chr, range(0x20000)) if each.lower() != each.upper())


def _anchor(name: str, flags: int) -> str:
    if name.endswith("BOUNDARY"):
        word = _category("WORD", flags)
        if name == "AT_BOUNDARY":
            return f"(?(?<={word})(?!{word})|(?={word}))"
        in_no_text = "" if re.search(r"\B", "") else r"(?!\A\Z)"  # Python 3.14 changed this
        return f"{in_no_text}(?(?<={word})(?={word})|(?!{word}))"
    if name.endswith("STRING"):
        return r"\A" if name == "AT_BEGINNING_STRING" else r"\Z"
    sign = "^" if name == "AT_BEGINNING" else "$"
    return f"(?m:{sign})" if flags & re.MULTILINE else sign
