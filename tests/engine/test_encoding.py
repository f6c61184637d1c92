"""Deduplicating and sorting by several values at once."""

from traverse import T


def test_dedup_keeps_one_traverser_for_each_pair_of_labelled_values(club):
    walks = club.V().as_("person").out("likes").in_("likes").as_("other")
    pairs = walks.dedup("person", "other").select("person", "other").by(T.id).to_list()
    people = ["ann", "bob", "cy"]
    assert sorted((each["person"], each["other"]) for each in pairs) == [
        (person, other) for person in people for other in people
    ]


def test_a_second_key_breaks_the_ties_of_mixed_values(g):
    for n, (first, second) in enumerate([("b", 1), (2, "z"), ("b", 0.5), (2, "a"), (True, 0)]):
        g.add_vertex(n, first=first, second=second)
    assert g.V().order().by("first").by("second").id_().to_list() == [4, 3, 1, 2, 0]
