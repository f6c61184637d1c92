"""Suggest friends of friends, counting a shared friend for less the more friends they have.

    python examples/people_you_may_know.py [EDGE_LIST] [--person ann]

Each row of the file is one friendship. Without a file, this reads invented ones.
"""

import argparse
import sys
from pathlib import Path

import traverse
from traverse import __
from traverse.recommend import RP3beta

SAMPLE = Path(__file__).parent / "sample" / "friends.csv"


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description="Suggest people you may know.")
    parser.add_argument("file", nargs="?", type=Path, default=SAMPLE, metavar="EDGE_LIST")
    parser.add_argument("--person", default="ann")
    options = parser.parse_args(arguments)
    with traverse.open() as g:
        g.load(options.file, label="knows")
        g.E().add_e("knows").from_(__.v_in()).to(__.v_out()).iterate()  # it is mutual
        # Two people are alike as two films are: by who "likes" both. Here, by shared friends.
        me = g.seeds([options.person])
        strangers = me.similar(RP3beta("knows", beta=0)).has_not_id(me.out("knows").to_list())
        for found in strangers.top(5).why(3, via=True):
            friends = ", ".join(str(friend.id) for friend, _ in found["because"] if friend)
            print(f"{found['score']:.2f}  {found['item'].id}, through {friends}")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except traverse.TraverseError as error:
        sys.exit(f"error: {error}")
