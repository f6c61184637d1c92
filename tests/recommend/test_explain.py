"""`explain()` shows the steps that a recommender runs, indented under its own line."""

import re

import pytest

import traverse
from traverse.activation import PageRank
from traverse.recommend import (
    Collaborative,
    ContentBased,
    Hybrid,
    Neighbours,
    Popular,
    RP3beta,
    Spreading,
)

OUT, IN = "hop out likes", "hop in likes"
POPULAR = "every vertex, scored by its edges along in_('likes')"


@pytest.fixture
def ann():
    with traverse.example_graph() as g:
        yield g.V("ann")


def outline(traversal):
    """Return the lines under `recommend`, with each step cut down to what identifies it."""
    _, stage, *rest = traversal.explain().splitlines()
    assert stage.startswith(("recommend(", "similar("))
    lines = [line[4:] for line in rest if line.startswith("  # ")]
    edges = r"(out|in)_?\('(\w+)'\)"
    for pattern, short in (
        (rf"^( *)degree_discount\({edges}, ([\d.]+)\)", r"\1discount \2 \3 \4"),
        (rf"^( *)(?:e_)?{edges}.*", r"\1hop \2 \3"),
        (r"^( *)(\w+)\(.*", r"\1\2"),
    ):
        lines = [re.sub(pattern, short, line) for line in lines]
    return lines


@pytest.mark.parametrize(
    ("model", "steps"),
    [
        (Collaborative("likes"), [OUT, IN, OUT]),
        (ContentBased("likes", "genre"), [OUT, "hop out genre", "hop in genre"]),
        (RP3beta("likes", alpha=0, beta=0.25), [OUT, IN, OUT, "discount in likes 0.25"]),
        (
            RP3beta("likes", beta=0),
            [OUT, "discount in likes 0.5", IN, "discount out likes 0.5", OUT],
        ),
        (Neighbours("likes"), [OUT, "hop out similar"]),
        (Popular("likes"), [POPULAR]),
        (Spreading(PageRank(), "likes"), ["spread"]),
        (PageRank(), ["spread", "also along the labels of the seeds' own edges"]),
    ],
)
def test_each_model_shows_its_steps(ann, model, steps):
    assert outline(ann.recommend(model)) == steps


def test_a_basket_skips_the_hop_to_liked_items(ann):
    assert outline(ann.similar(Collaborative("likes"))) == [IN, OUT]


def test_keeping_seen_items_adds_the_filter_on_paths_that_turn_back(ann):
    assert "where" in outline(ann.recommend(Collaborative("likes"), exclude_seen=False))


def test_a_hybrid_and_a_fallback_show_each_part(ann):
    model = Hybrid({Collaborative("likes"): 0.75, Hybrid({Neighbours("likes"): 1}): 0.25})
    assert outline(ann.recommend(model, fallback=Popular("likes"))) == [
        "0.75 of Collaborative:",
        f"  {OUT}",
        f"  {IN}",
        f"  {OUT}",
        "0.25 of Hybrid:",
        "  1 of Neighbours:",
        f"    {OUT}",
        "    hop out similar",
        "if that finds nothing:",
        f"  {POPULAR}",
    ]
