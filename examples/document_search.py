"""Answer a question from passages, also from those that share no word with it.

    python examples/document_search.py [FOLDER] [--question TEXT]

The words of the question find some seeds. Activation then spreads from them to the passages that
they mention. The folder has passages.jsonl, with an id, a title and a text on each line. If it has
questions.jsonl too, with the titles that each question needs, the search is measured on those.
Without a folder, this reads invented passages.
"""

import argparse
import json
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import pyarrow as pa

import traverse
from traverse import Traversal
from traverse.activation import FireOnce

SAMPLE = Path(__file__).parent / "sample"
TITLE_LENGTHS = range(2, 8)  # in words; a single word is too often something else


def build(g: traverse.Graph, passages: Path) -> None:
    g.load(passages, label="passage")
    g.create_text_index("passages", {"title": 5, "text": 1})
    if mentions := list(find_mentions(g)):
        sources, targets = zip(*mentions, strict=True)
        g.load(pa.table({"source": sources, "target": targets}), label="mentions")


def find_mentions(g: traverse.Graph) -> Iterator[tuple[str, str]]:
    """Yield each pair of a passage and another one whose title occurs in its text."""
    rows = g.V().project("id", "title", "text").by(traverse.T.id).by("title").by("text").to_list()
    by_title = defaultdict(list)
    for row in rows:
        by_title[words(re.sub(r"\s*\(.*\)$", "", row["title"]))].append(row["id"])
    for row in rows:
        text = words(row["text"])
        phrases = {text[at : at + n] for n in TITLE_LENGTHS for at in range(len(text) - n + 1)}
        others = {other for title in phrases & by_title.keys() for other in by_title[title]}
        yield from ((str(row["id"]), other) for other in sorted(map(str, others - {row["id"]})))


def words(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\w+", text.casefold()))


def by_words(g: traverse.Graph, question: str) -> Traversal:
    return g.search("passages", question, k=5)


def seeds(g: traverse.Graph, question: str) -> Traversal:
    return g.search("passages", question, k=3)


def by_words_and_links(g: traverse.Graph, question: str) -> Traversal:
    return seeds(g, question).spread(FireOnce(threshold=0, decay=0.9, pulses=1)).top(5)


def explain(g: traverse.Graph, question: str) -> None:
    print(question)
    for passage, score in by_words_and_links(g, question).scored():
        print(f"{score:7.2f}  {passage['title']}")
        paths = seeds(g, question).shortest_path(passage, direction="out", max_distance=1)
        for path in paths.by("title"):
            print(f"{'':11}{' → '.join(['the question', *path])}")


def measure(g: traverse.Graph, file: Path, search: Callable[..., Traversal]) -> float:
    """Return the mean share of each question's passages that are in its top five."""
    rows = map(json.loads, filter(str.strip, file.read_text("utf-8-sig").split("\n")))
    pairs = [(set(row["titles"]), search(g, row["question"]).values("title")) for row in rows]
    return sum(len(wanted & set(found)) / len(wanted) for wanted, found in pairs) / len(pairs)


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description="Search passages by words and by their links.")
    parser.add_argument("folder", nargs="?", type=Path, default=SAMPLE)
    parser.add_argument("--question", default="Where is the director of Salt Harbour from?")
    options = parser.parse_args(arguments)
    with traverse.open() as g:
        build(g, options.folder / "passages.jsonl")
        explain(g, options.question)
        if (questions := options.folder / "questions.jsonl").exists():
            print("\nThe share of the wanted passages that is in the top five:")
            print(f"  by words alone      {measure(g, questions, by_words):.2f}")
            print(f"  by words and links  {measure(g, questions, by_words_and_links):.2f}")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (traverse.TraverseError, OSError) as error:
        sys.exit(f"error: {error}")
