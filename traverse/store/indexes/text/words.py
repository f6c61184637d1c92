"""From text to the words that an index holds and that a query asks for."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache

from traverse.errors import InvalidValue, suggest_name

LONGEST_WORD = 100
"""A longer word is known by its first so many characters."""

_ACCENTED = "\1"
_ASCII_TO_WORDS = {code: chr(code).lower() if chr(code).isalnum() else " " for code in range(128)}
# Latin, Greek and Cyrillic accents, Hebrew and Arabic vowel points, and invisible marks in words.
_IGNORED = re.compile(
    "[\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\ufe20-\ufe2f"
    "\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7\u0640\u064b-\u065f\u0670"
    "\u00ad\u200c-\u200f\u2060\ufe00-\ufe0f]+"
)
_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ħ": "h", "ŧ": "t", "\u0131": "i", "æ": "ae", "œ": "oe"}
)
# Thai, Lao, Myanmar, Khmer, kana, Hangul and Han.
_UNSPACED = re.compile(
    "([\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005-\u3007\u3040-\u30ff\u31f0-\u31ff"
    "\u3400-\u4dbf\u4e00-\u9fff\uac00-\ud7af\uf900-\ufaff\U00020000-\U0003ffff]+)"
)


def document_words(text: str, language: str | None = None) -> list[str]:
    """Text without spaces gives each character and each pair, so that any part of it is found."""
    return _split_for(language, text, lambda run: [*run, *_pairs(run)])


def query_words(text: str, language: str | None = None) -> list[str]:
    return _split_for(language, text, lambda run: _pairs(run) or [run])


def without_accents(word: str) -> str:
    return word.partition(_ACCENTED)[0]


def _split_for(language: str | None, text: str, cut: Callable[[str], list[str]]) -> list[str]:
    """A stemmer needs the accents, so with a language, a word is followed by its accented form."""
    if language is None or text.isascii():
        return _split(text, cut)
    words = []
    for written in text.translate(_SEPARATORS).split():
        plain, accented = _split(written, cut), unicodedata.normalize("NFC", written.lower())
        has_accents = len(plain) == 1 and plain[0] != accented and len(accented) <= LONGEST_WORD
        words += [plain[0] + _ACCENTED + accented] if has_accents else plain
    return words


def _split(text: str, cut_unspaced: Callable[[str], list[str]]) -> list[str]:
    if text.isascii():
        words = text.translate(_ASCII_TO_WORDS).split()
    else:
        words = _fold(text.translate(_SEPARATORS)).translate(_SEPARATORS).split()
        if _UNSPACED.search(joined := " ".join(words)):
            parts = enumerate(_UNSPACED.split(joined))
            words = [
                x for at, part in parts for x in (cut_unspaced(part) if at % 2 else part.split())
            ]
    is_short = (
        len(text) <= LONGEST_WORD // 4 or len(max(words, key=len, default="")) <= LONGEST_WORD
    )
    return words if is_short else [word[:LONGEST_WORD] for word in words]


def _pairs(run: str) -> list[str]:
    return list(map(str.__add__, run, run[1:]))


def _fold(text: str) -> str:
    """Remove differences of case, accents and width."""
    apart = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold())
    apart = apart.replace("\u0438\u0306", "\u0439")  # Cyrillic short I is a letter of its own
    return unicodedata.normalize("NFC", _IGNORED.sub("", apart)).translate(_PLAIN_LETTERS)


class _Separators(dict[int, int | str]):
    """For `str.translate`: makes a space of each character that is not part of a word."""

    def __missing__(self, code: int) -> int | str:
        category = unicodedata.category(chr(code))
        is_in_word = category[0] in "LNM" or category == "Co" or _IGNORED.match(chr(code))
        self[code] = code if is_in_word else ord(" ")
        if unicodedata.decomposition(chr(code)).startswith("<fraction>"):
            self[code] = f" {chr(code)} "  # or 8½ would hold the word 81
        return self[code]


_SEPARATORS = _Separators()


@cache
def _languages() -> frozenset[str]:
    import Stemmer

    return frozenset(Stemmer.algorithms())


def require_language(language: object) -> str:
    if not isinstance(language, str) or language.lower() not in _languages():
        raise InvalidValue(
            f"there is no stemmer for {language!r:.80}; the languages are "
            f"{', '.join(sorted(_languages()))}{suggest_name(str(language), _languages())}"
        )
    return language.lower()


def list_stems(words: list[str], language: str) -> list[tuple[str, str]]:
    """Return pairs of a stem and a word. An accented word is also listed under its plain form."""
    import Stemmer

    written = [word.rpartition(_ACCENTED)[2] for word in words]
    stems = Stemmer.Stemmer(language, 0).stemWords(written)  # a stemmer is not safe to share
    pairs = [(x if x.isascii() else _fold(x), word) for x, word in zip(stems, words, strict=True)]
    return pairs + [(accented_forms_key(word), word) for word in words if _ACCENTED in word]


def accented_forms_key(word: str) -> str:
    """Return what stands in place of a stem in the list of a word's accented forms."""
    return without_accents(word) + _ACCENTED
