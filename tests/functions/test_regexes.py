"""A pattern means what it means to `re`, also under a time limit, where `regex` runs it."""

import random
import re
import warnings

import pytest

import traverse
from traverse import P
from traverse.functions import regexes

ATOMS = [
    *"abAkKsiİıſßσς1 .^$",  # noqa: RUF001
    *(f"\\{letter}" for letter in "wWdDsSbBAZ1n"),
    *["[^a]", "[^b]", "[a-k]", r"[^\W1]", r"[\s\D]", "[^k-s]"],
    *["[[:alpha:]]", "a{e<=1}", "a{1, 2}", "[a&&b]", "(?<=a)", r"(?<!\w)", "(?!)", "(?(1)a|b)"],
]
FORMS = ["@@", "@@@", "@|@", "(@)", "(?:@)*", "(?:@)+?", "(?:@){2}", "(?:@)?", "(?=@)", "(?!@)"]
FORMS += ["(?>@)", "(?i:@)", "(?s:@)", "(?m:@)", "(?x:@)", "(?-i:@)"]
LETTERS = "aaabbAkKsSiIİıſßσςΣ1²٣ _\n\x1c\x85\u0301\u212a:]&"  # noqa: RUF001


def pattern(rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(ATOMS)
    return re.sub("@", lambda _: pattern(rng, depth - 1), rng.choice(FORMS))


@pytest.mark.parametrize("limits", [{}, {"timeout": 600}])
def test_a_search_agrees_with_re(limits, monkeypatch):
    monkeypatch.setattr(regexes, "_QUICK_SEARCH_STEPS", 0)
    rng = random.Random(1)
    texts = ["".join(rng.choices(LETTERS, k=n % 5)) for n in range(150)] + ["a{e<=1}", "a{1, 2}"]
    with traverse.open(**limits) as g, warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # `re` warns of `[[` and `&&`
        for _ in range(400):
            written = rng.choice(["", "", "(?i)", "(?a)", "(?ai)"]) + pattern(rng, 3)
            try:
                expected = list(filter(re.compile(written).search, texts))
            except re.error:
                continue
            assert g.inject(*texts).is_(P.regex(written)).to_list() == expected, written


TOO_COSTLY = {
    "long": "a" * 10**6,
    "wide sets": "(?i)" + "[\u0100-\uffff]" * 200,
    "many sets": "[ac\u0100]" * 30_000,
    "deep": "(" * 1000 + ")" * 1000,
    "deep and long": "(?:" * 100 + "a" * 30_000 + ")" * 100,
    "hidden by sets": "(?:[])]\\)(?#[)" * 100 + "a" * 30_000 + ")" * 100,
    "hidden by comments": "(?x)" + "(?: #)\n" * 100 + "a" * 30_000 + ")" * 100,
}


@pytest.mark.parametrize("name", TOO_COSTLY)
def test_a_pattern_that_is_costly_to_compile_is_refused(name):
    for build in (P.regex, P.not_regex):
        with pytest.raises(traverse.LimitExceeded, match="a regular expression has"):
            build(TOO_COSTLY[name])


def test_counts_that_expand_hugely_are_refused_where_they_would_be_copied():
    short = P.regex("((a{130}){130}){130}")
    with traverse.open() as g:
        assert g.inject("a" * 50).is_(short).to_list() == []
        with pytest.raises(traverse.LimitExceeded, match="lower its counts"):
            g.with_limits(timeout=600).inject("a" * 50).is_(short).to_list()


def test_a_long_list_of_words_is_a_fair_pattern():
    words = P.regex("|".join(f"(?:word{n}$)" for n in range(5000)))
    with traverse.open() as g:
        assert g.inject("word4999", "word5000").is_(words).to_list() == ["word4999"]
    with pytest.raises(traverse.InvalidValue, match="not a regular expression"):
        P.regex("a{99999999999}")
