import pytest

from traverse._util.spelling import find_misspelt

KNOWN = ["likes", "acted_in", "follows", "mentions", "rated 2019", "a"]


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        *((slip, "likes") for slip in ("like", "lieks", "likess", "LIKES", "liked")),
        *((slip, "acted_in") for slip in ("actedIn", "ACTED-IN")),
        ("mentoins", "mentions"),
        *(
            (new, None)
            for new in (
                "links",
                "bikes",
                "followed",
                "dislikes",
                "unfollows",
                "rated 2020",
                "b",
                "synonym",
            )
        ),
    ],
)
def test_a_slip_is_told_from_a_new_name(name, meant):
    assert find_misspelt(name, KNOWN) == meant
