"""Suggesting the legacy code page of a text. The suggestion only goes into an error message.

General detectors need running prose. A table has a few names among ids and numbers, so each
candidate is scored by how much its non-ASCII words look like words of one language.
"""

# ruff: noqa: RUF001
import re
from collections.abc import Callable
from functools import partial
from itertools import islice

_SAMPLE_WORDS = 500
_PUNCTUATION = "–—‘’“”„«»…€£°§©®™·×½²³µºª¿¡\u00a0"
_WESTERN = ("áéíóúñü", "àâçéèêëîïôùûœ", "äöüßé", "ãõáàâçéêíóôú", "àèéìòù", "æøåäöé", "áéíóúýþðæö")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľňóôšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_RARER = ("koi8_r", "cp1253", "cp1255", "cp1256")
"""Cyrillic in cp1251 can pass for any of these."""
_NON_ASCII_WORD = re.compile(rb"(?<![@-~])[@-~]*+[\x80-\xff][@-~\x80-\xff]*")


def encoding_hint(data: bytes, position: int) -> str:
    """Say which encoding to try for a file that cannot be decoded at `position`."""
    start = max(data.rfind(b"\n", 0, position), data.rfind(b"\r", 0, position)) + 1
    line = data[max(start, position - 60) : position + 200].splitlines()[0]
    sample = data[max(start - (1 << 19), 0) : position + (1 << 19)]
    as_utf8 = sample.decode(errors="replace")
    damaged = as_utf8.count("\ufffd")
    if len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) > 3 * damaged:
        shown = line.decode(errors="replace")
        return f"most of the file is UTF-8, so repair this line: {shown!r:.120}"
    words = b" ".join(x[0] for x in islice(_NON_ASCII_WORD.finditer(sample), _SAMPLE_WORDS))
    best = max(_SCORERS, key=partial(_score, words))
    return (
        f"it is probably {best}, in which the line reads {line.decode(best, 'replace')!r:.120}. "
        f"If that is right, pass encoding={best!r}, or else name the file's own encoding"
    )


def _score(words: bytes, encoding: str) -> float:
    text = words.decode(encoding, "replace")
    count = len(text) - len(text.encode("ascii", "ignore"))
    score = (_SCORERS[encoding](text) - 5 * text.count("\ufffd")) / max(count, 1)
    return score - 0.05 * (encoding in _RARER)


def _has_usual_case(word: str) -> bool:
    return word[1:] == word[1:].lower() or word.replace("ß", "").isupper()


def _score_latin(languages: tuple[str, ...], text: str) -> float:
    """Accented letters stand among plain ones, and those of a word belong to one language."""
    scores = [0.0] * len(languages)
    for word in re.findall(r"[^\W\d_]+", text):
        accented = [each for each in word.lower() if not each.isascii()]
        if _has_usual_case(word) and (len(accented) < len(word) or len(word) == 1):
            counts = [sum(map(letters.__contains__, accented)) for letters in languages]
            # A list of names mixes languages, so the best language for each word counts most.
            scores = [x + 0.9 * max(counts) + 0.1 * n for x, n in zip(scores, counts, strict=True)]
    marks = re.findall(rf"(?<![^\W\d])[{_PUNCTUATION}]|[”»…°®™²³](?![^\W\d])|’(?=[sA-Z])", text)
    return max(scores) + len(marks)


def _score_alphabet(letters: str, frequent: str, text: str) -> float:
    """Words of another alphabet have no Latin letters in them."""
    words = re.findall(rf"(?i)\b[{letters}]{{2,}}\b", text)
    usual = "".join(filter(_has_usual_case, words)).lower()
    return 0.6 * len(usual) + 0.45 * sum(map(usual.count, frequent))


def _score_double_byte(encoding: str, common: bytes, text: str) -> float:
    """Each of these standards keeps its everyday characters in one range of codes."""
    runs = re.findall(r"(?<![a-z])[^\0-\x7f]+|[^\0-\x7f]{2,}", text)
    codes = (each.encode(encoding, "replace") for run in runs for each in run)
    return 0.97 * sum(bool(re.fullmatch(common, code)) for code in codes)


_SCORERS: dict[str, Callable[[str], float]] = {  # in a tie, the first wins
    "cp1252": partial(_score_latin, _WESTERN),
    "cp1250": partial(_score_latin, _CENTRAL),
    "mac_roman": partial(_score_latin, _WESTERN),
    "cp850": partial(_score_latin, _WESTERN),
    "iso8859_2": partial(_score_latin, _CENTRAL),
    "cp1254": partial(_score_latin, ("çğıöşü",)),
    "cp1251": partial(_score_alphabet, "\u0400-\u0491", "оеаинтсрвлк"),
    "koi8_r": partial(_score_alphabet, "\u0400-\u0491", "оеаинтсрвлк"),
    "cp1253": partial(_score_alphabet, "\u0386-\u03ce", "αοιετσνηςρά"),
    "cp1255": partial(_score_alphabet, "\u05d0-\u05ea", "יוהלארתמבש"),
    "cp1256": partial(_score_alphabet, "\u0621-\u064a", "اليمونرتبة"),
    **{
        encoding: partial(_score_double_byte, encoding, common)
        for encoding, common in {
            "cp932": rb"[\x81-\x83\x88-\x98].",  # Shift-JIS
            "cp949": rb"[\xa1\xb0-\xc8][\xa1-\xfe]",  # EUC-KR
            "gbk": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
            "big5": rb"[\xa1\xa4-\xc6].",
            "euc_jp": rb"[\xa1\xa4\xa5\xb0-\xcf].",
        }.items()
    },
}
