"""Associative memory for an agent: recall by topic, by recency, and by what was recalled before.

    python examples/agent_memory.py [NOTES_CSV] [--topics flights travel]

The file has the columns day, text and topics, the last joined by "|". Without one, this reads
invented notes about a user.
"""

import argparse
import csv
import sys
from pathlib import Path

import traverse
from traverse import T
from traverse.activation import ActR

SAMPLE = Path(__file__).parent / "sample" / "memories.csv"


def remember(g: traverse.Graph, text: str, topics: list[str], day: float) -> None:
    with g.transaction():
        note = g.add_v("note").property("text", text).next()
        for topic in topics:
            g.add_edge(g.merge_v({T.id: topic, T.label: "topic"}).next(), "cues", note)
        g.present(note, at=day)


def recall(g: traverse.Graph, topics: list[str], day: float) -> list[tuple[str, float]]:
    """Recalling a note is a presentation of it too, so it comes more easily next time."""
    notes = g.seeds(topics).spread(ActR(strength=3, now=day, created=-365), "cues")
    return notes.top(3).record().values("text").scored()


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description="Recall notes by topic, as ACT-R would.")
    parser.add_argument("notes", nargs="?", type=Path, default=SAMPLE, metavar="NOTES_CSV")
    parser.add_argument("--topics", nargs="+", default=["flights", "travel"])
    options = parser.parse_args(arguments)
    with options.notes.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    with traverse.open() as g:
        for row in rows:
            remember(g, row["text"], row["topics"].split("|"), float(row["day"]))
        today = max(float(row["day"]) for row in rows) + 1
        for day in (today, today + 1):
            print(f"Day {day:g}, on {' and '.join(options.topics)}:")
            for text, activation in recall(g, options.topics, day):
                print(f"  {activation:6.2f}  {text}")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (traverse.TraverseError, OSError) as error:
        sys.exit(f"error: {error}")
