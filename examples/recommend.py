"""Recommend films by collaborative filtering and by shared genres, then explain and compare.

    python examples/recommend.py [MOVIELENS_DIR] [--user ID]

The first two traversals are those of "The Graph Traversal Pattern" by Rodriguez and Neubauer.
Without a directory, this reads the invented films and ratings in examples/sample.
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import traverse
from traverse import P, Traversal, __
from traverse.recommend import (
    Collaborative,
    ContentBased,
    GraphFilter,
    Hybrid,
    Popular,
    RP3beta,
    evaluate,
)

SAMPLE = Path(__file__).parent / "sample"

liked = __.e_out().has_label("likes").v_in()
liked_by = __.e_in().has_label("likes").v_out()
genres = __.e_out().has_label("genre").v_in()
films_of_genre = __.e_in().has_label("genre").v_out()


def by_taste(g: traverse.Graph, person: str) -> Traversal:
    """One path for each liked film, other person who likes it, and film of theirs."""
    like_minded = g.V(person).then(liked).then(liked_by).has_not_id(person)
    return like_minded.then(liked).then(unseen(g, person))


def by_genre(g: traverse.Graph, person: str) -> Traversal:
    """One path for each liked film, genre of it, and other film of that genre."""
    alike = __.as_("film").then(genres).then(films_of_genre).where(P.neq("film"))
    return g.V(person).then(liked).then(alike).then(unseen(g, person))


def unseen(g: traverse.Graph, person: str) -> Traversal:
    return __.has_not_id(g.V(person).then(liked).to_list())


def build(g: traverse.Graph, folder: Path) -> None:
    """Load people, films and ratings, then make each genre a vertex."""
    g.load(
        folder / "ratings.csv",
        source="userId",
        target="movieId",
        weight="rating",
        label="likes",
        source_label="user",
        target_label="film",
        prefix_ids=True,
    )
    g.load(folder / "movies.csv", id="movieId", label="film", prefix_ids=True)
    films = g.V().has("genres", P.neq("(no genres listed)"))
    pairs = [(film, name) for film in films for name in film["genres"].split("|")]
    with g.transaction():
        for name in sorted({name for _, name in pairs}):
            g.add_vertex(f"genre:{name}", "genre", name=name)
        for film, name in pairs:
            g.add_edge(film, "genre", f"genre:{name}")


def show(heading: str, candidates: Traversal) -> None:
    print(f"\n{heading}")
    for film, paths in candidates.top(10).scored():
        print(f"{paths:8,.0f} paths  {film.get('title', film.id)}")


def explain(g: traverse.Graph, person: str) -> None:
    print(f"\nGraphFilter's choice for {person}, and why")
    for found in g.V(person).recommend(GraphFilter("likes")).top(5).why(2):
        liked_films = [film.get("title", film.id) for film, _ in found["because"] if film]
        print(f"  {found['item'].get('title', found['item'].id)}")
        print(f"      because you liked {' and '.join(liked_films)}")


def compare(g: traverse.Graph) -> None:
    best, content = GraphFilter("likes"), ContentBased("likes", "genre", novelty=0.5)
    models = [
        Popular("likes"),
        Collaborative("likes"),
        content,
        RP3beta("likes"),
        best,
        Hybrid({best: 0.9, content: 0.1}),
    ]
    print(f"\nFinding a hidden fifth of everyone's ratings again\n{evaluate(g, models)}")


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description="Recommend films from MovieLens ratings.")
    parser.add_argument("folder", nargs="?", type=Path, default=SAMPLE, metavar="MOVIELENS_DIR")
    parser.add_argument("--user", default="1", help="whom to recommend for (default: 1)")
    options = parser.parse_args(arguments)
    with TemporaryDirectory() as store:
        with traverse.open(store) as g:
            build(g, options.folder)
        with traverse.open(store) as g:
            person = str(g.vertex(f"user:{options.user}").id)
            print(f"{g.V().count().next():,} vertices and {g.E().count().next():,} edges")
            show(f"People who like what {person} likes also like", by_taste(g, person))
            show(f"Films that share genres with what {person} likes", by_genre(g, person))
            explain(g, person)
            compare(g)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except traverse.TraverseError as error:
        sys.exit(f"error: {error}")
