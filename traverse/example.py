"""The small invented graph that the examples in docstrings use."""

from traverse.graph import Graph, open

_PEOPLE = [
    ("ann", "Ann", 34, "Oslo", 10.75, 59.91),
    ("bob", "Bob", 27, "Bergen", 5.32, 60.39),
    ("cy", "Cy", 41, "Oslo", 10.72, 59.93),
]
_FILMS = [("tides", "Tides", 2019), ("moss", "Moss", 2021), ("comet", "Tin Comet", 2024)]
_EDGES = [
    ("ann", "knows", "bob", 0.5),
    ("ann", "knows", "cy", 1.0),
    ("ann", "likes", "tides", 4),
    ("bob", "likes", "tides", 2),
    ("bob", "likes", "moss", 5),
    ("cy", "likes", "tides", 3),
    ("cy", "likes", "moss", 4),
    ("cy", "likes", "comet", 5),
]


def example_graph() -> Graph:
    """Return a new graph in memory with three invented people and three invented films.

    The people "ann", "bob" and "cy" have the label "person" and the properties `name`, `age`,
    `city`, `lon` and `lat`. The films "tides", "moss" and "comet" have the label "film" and the
    properties `title` and `year`. Ann `knows` Bob and Cy. Ann `likes` Tides, Bob likes Tides and
    Moss, and Cy likes all three films. Every edge has a `weight`.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> g.V("ann").out("knows").values("name").to_list()
        ['Bob', 'Cy']
    """
    g = open()
    with g.transaction():
        for person, name, age, city, lon, lat in _PEOPLE:
            g.add_vertex(person, "person", name=name, age=age, city=city, lon=lon, lat=lat)
        for film, title, year in _FILMS:
            g.add_vertex(film, "film", title=title, year=year)
        for tail, label, head, weight in _EDGES:
            g.add_edge(tail, label, head, weight=weight)
    return g
