"""Memory for an agent: from a question to the notes that bear on it, and why they do.

    python examples/agent_memory.py [NOTES_CSV] [--question TEXT] [--day 30]

The words of the question find notes and topics. Activation spreads from those to related notes,
along the edges that hold on that day. The file has the columns day, until, text and topics, the
last joined by "|". Without one, this reads invented notes about a user.
"""

import argparse
import csv
import sys
from pathlib import Path

import traverse
from traverse import P, T, Traversal, __
from traverse.activation import FireOnce

SAMPLE = Path(__file__).parent / "sample" / "memories.csv"


def remember(
    g: traverse.Graph, text: str, topics: list[str], day: float, until: float | None
) -> None:
    """A note that no longer holds is kept, and its edges say when it expired."""
    with g.transaction():
        note = g.add_v("note").property("text", text).next()
        for name in topics:
            topic = g.merge_v({T.id: f"topic:{name}", T.label: "topic", "text": name}).next()
            g.add_edge(note, "about", topic, since=day, until=until)


def holding_on(day: float) -> Traversal:
    return __.has("since", P.lte(day)).not_(__.has("until", P.lte(day)))


def recall(g: traverse.Graph, question: str, day: float) -> None:
    holds = holding_on(day)
    seeds = g.V().where(__.both_e().then(holds)).search("memory", question, k=3)
    reached = seeds.spread(FireOnce(threshold=0, decay=0.5, pulses=2), "about", "both", edges=holds)
    for note, activation in reached.has_label("note").top(4).scored():
        print(f"{activation:6.2f}  {note['text']}")
        paths = seeds.shortest_path(note, edges=holds).order().by(__.count(traverse.Scope.local))
        between = [each["text"] for each in paths.next()[:-1]]
        print(f"{'':10}{' → '.join(['the question', *between, 'this note'])}")


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description="Recall the notes that bear on a question.")
    parser.add_argument("notes", nargs="?", type=Path, default=SAMPLE, metavar="NOTES_CSV")
    parser.add_argument("--question", default="Which seat shall I book for the trip to Lisbon?")
    parser.add_argument("--day", type=float, default=30)
    options = parser.parse_args(arguments)
    with traverse.open() as g, options.notes.open(encoding="utf-8-sig", newline="") as file:
        g.create_text_index("memory", "text", language="english")
        for row in csv.DictReader(file):
            until = float(row["until"]) if row.get("until") else None
            remember(g, row["text"], row["topics"].split("|"), float(row["day"]), until)
        print(f"Day {options.day:g}: {options.question}")
        recall(g, options.question, options.day)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (traverse.TraverseError, OSError) as error:
        sys.exit(f"error: {error}")
