"""Find what connects Wikipedia articles, as the SGDB paper's pilot application does.

    python examples/connections.py [WIKISPEEDIA_DIR] [--articles Zebra Jazz]

The directory holds Wikispeedia's links.tsv. Without one, this reads invented links.
"""

import argparse
import sys
from pathlib import Path
from urllib.parse import quote, unquote

import traverse

SAMPLE = Path(__file__).parent / "sample"


def title(article: traverse.Vertex) -> str:
    return unquote(str(article.id)).replace("_", " ")


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description="Find what connects Wikipedia articles.")
    parser.add_argument("folder", nargs="?", type=Path, default=SAMPLE, metavar="WIKISPEEDIA_DIR")
    parser.add_argument("--articles", nargs="+", default=["Tide", "Calendar"])
    options = parser.parse_args(arguments)
    with traverse.open() as g:
        g.load(options.folder / "links.tsv", label="links")
        articles = g.seeds([quote(each.replace(" ", "_")) for each in options.articles])
        # Articles such as "United States" link to everything, and so connect nothing.
        for found, activation in articles.connections(5, max_degree=300).scored():
            print(f"{title(found['vertex'])} ({activation:g})")
            for path in found["paths"]:
                print("    " + " → ".join(map(title, path)))


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except traverse.TraverseError as error:
        sys.exit(f"error: {error}")
