"""Search documents through a graph of terms, finding even those that lack the query's words.

    python examples/document_search.py [TEXT_FILE] [--words yeast loaf]

The file has a document on each line. Without one, this reads invented sentences.
"""

import argparse
import re
import sys
from pathlib import Path

import traverse
from traverse.activation import Energy

SAMPLE = Path(__file__).parent / "sample" / "documents.txt"


def terms(text: str) -> list[str]:
    return [f"term:{word}" for word in sorted(set(re.findall(r"\w{4,}", text.lower())))]


def index(g: traverse.Graph, documents: list[str]) -> None:
    with g.transaction():
        for term in terms(" ".join(documents)):
            g.add_vertex(term, "term")
        for line, text in enumerate(documents, 1):
            g.add_vertex(line, "document", text=text)
            for term in terms(text):
                g.add_edge(line, "has", term)


def search(g: traverse.Graph, query: str) -> list[tuple[str, float]]:
    reached = g.V(terms(query)).spread(Energy(threshold=1e-4, cache=True), direction="both")
    return reached.has_label("document").top(5).values("text").scored()


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description="Search documents by spreading energy.")
    parser.add_argument("file", nargs="?", type=Path, default=SAMPLE, metavar="TEXT_FILE")
    parser.add_argument("--words", nargs="+", default=["yeast", "loaf"])
    options = parser.parse_args(arguments)
    with traverse.open() as g:
        index(g, options.file.read_text(encoding="utf-8-sig").splitlines())
        for text, energy in search(g, " ".join(options.words)):
            print(f"{energy:6.3f}  {text:.100}")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (traverse.TraverseError, OSError) as error:
        sys.exit(f"error: {error}")
