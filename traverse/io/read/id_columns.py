"""What column names such as `userId`, `Person.id` and `head,relation,tail` say about a table."""

import re
from collections.abc import Sequence
from itertools import pairwise

from traverse.io.options import LoadOptions


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_PEOPLE = _words(
    "user customer person member client visitor reader reviewer listener viewer player student "
    "shopper account session"
)
_ITEMS = _words(
    "item movie film product book artist song track album game article business place venue anime "
    "recipe video course post news isbn asin sku"
)
_ROLES = _words(
    "source target src dst dest destination origin from to start end head tail subject object "
    "parent child sender receiver recipient follower followee followed following friend citing "
    "cited winner loser employee manager supervisor boss buyer seller caller callee home away "
    "node vertex left right first second other previous next predecessor successor related "
    "similar neighbor neighbour reference ref citation contact partner spouse opponent mentor "
    "referrer prerequisite dependency numeric a b i j u v x y"
)
"""Words for an end of a relation. Next to one of these, both columns hold ids of one kind."""
_CODES = {"uid": "user", "iid": "item", "isbn": "isbn", "asin": "asin", "sku": "sku"}
_PAIRS = (
    ("head", "tail"),
    ("subject", "object"),
    ("subj", "obj"),
    ("entity1", "entity2"),
    ("id1", "id2"),
    ("parent", "child"),
    ("follower", "followee"),
    ("origin", "destination"),
)
_PAIRS_AROUND_RELATION = (("h", "t"), ("s", "o"), ("start", "end"))
_RELATIONS = _words(
    "relation predicate pred rel relationship relationtype relationshiptype edgetype r p"
)
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*")
_RECBOLE_TYPE = re.compile(r":(?:token|token_seq|float_seq)$")


def split_words(name: str) -> list[str]:
    """Return the words of a name in lower case, without numbers.

    >>> split_words("Person1Id"), split_words("user_id:token")
    (['person', 'id'], ['user', 'id'])
    """
    return [word.lower() for word in _WORDS.findall(without_recbole_type(name))]


def without_recbole_type(name: str) -> str:
    return _RECBOLE_TYPE.sub("", name)


def kind_of_id(name: str) -> str | None:
    """Return the kind of thing whose ids a column's name says that it holds.

    >>> [kind_of_id(name) for name in ("movieId", "User-ID", "Person.id", "paid", "id")]
    ['movie', 'user', 'Person', None, None]
    """
    if dotted := re.fullmatch(r"\s*([^\W\d]\w*)\.(?i:id)(?:\.\d+)?\s*", name):
        return dotted[1]
    match split_words(name) if not re.search(r"\d\d", name) else []:
        case [*words, "id"] | ["id", *words] if words:
            return "_".join(words)
        case [word] if word.endswith("id") and word[:-2] in _PEOPLE | _ITEMS | _ROLES:
            return word[:-2]
        case [word]:
            return _CODES.get(word)
    return None


def kind_of_end(name: str) -> str | None:
    """As `kind_of_id`, for a column known to hold ids, where a bare noun such as "film" tells."""
    noun = "_".join(split_words(name))
    is_noun = noun in _PEOPLE | _ITEMS and not re.search(r"\d", name)
    return kind_of_id(name) or (noun if is_noun else None)


def is_role(kind: str) -> bool:
    """Say whether a word, such as "node" or "sender", tells nothing of what a thing is."""
    return kind.lower() in _ROLES


def are_different_kinds(one: str | None, other: str | None) -> bool:
    """Users and films are different kinds. Followers and followees are one kind in two roles."""
    if one is None or other is None or one.lower() == other.lower():
        return False
    if (one.lower() in _PEOPLE) == (other.lower() in _ITEMS) and {one, other} <= _PEOPLE | _ITEMS:
        return True
    words = [set(kind.lower().split("_")) for kind in (one, other)]
    stems = {re.sub("(?:er|or|ee|ed|ing)$", "", kind) for kind in (one, other)}
    is_one_verb = len(stems) == 1 or f"co{one}" == other
    return not (is_one_verb or (words[0] | words[1]) & _ROLES or words[0] & words[1])


def find_person_and_item(names: Sequence[str]) -> tuple[str, str] | None:
    """Return two neighbouring columns such as `user,item` or `movie_id,user_id`, person first."""
    for pair in pairwise(names):
        for person, item in (pair, pair[::-1]):
            kinds = [(kind_of_end(each) or "").lower() for each in (person, item)]
            are_alike = bool(kind_of_id(person)) == bool(kind_of_id(item))
            if kinds[0] in _PEOPLE and kinds[1] in _ITEMS and are_alike:
                return person, item
    return None


def find_usual_pair(names: Sequence[str]) -> tuple[str, str] | None:
    """Return two columns such as `subject` and `object`."""
    by_word = {_squeeze(name): name for name in names}
    for one, other in _PAIRS + _PAIRS_AROUND_RELATION * bool(find_relation_column(names)):
        if one in by_word and other in by_word:
            ends = [by_word[one], by_word[other]]
            if (
                one == "head"
            ):  # an edge starts at its head in a knowledge graph, and ends there here
                ends.sort(key=names.index)
            return ends[0], ends[1]
    return None


def find_relation_column(names: Sequence[str]) -> str | None:
    return next((name for name in names if _squeeze(name) in _RELATIONS), None)


def _squeeze(name: str) -> str:
    letters = re.sub(r"[\W_]", "", without_recbole_type(name)).lower()
    return letters.removesuffix("id") if len(letters) > len("head") else letters


def may_guess_ids(options: LoadOptions) -> bool:
    return options.source is None and options.target is None and options.id is None


def names_id_columns(names: Sequence[str]) -> bool:
    """Say whether these look like column names that tell where the ids are."""
    if any(re.fullmatch(r"[-+.,\d]+", name) for name in names):
        return False
    is_pair = find_usual_pair(names) or find_person_and_item(names)
    kinds = [kind_of_id(name) for name in names if name]
    return bool(is_pair or any(kinds[:1]) or sum(map(bool, kinds)) > 1)
