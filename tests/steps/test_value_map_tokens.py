"""Which tokens `value_map` adds. The answers are those of TinkerPop's `PropertyMapStep`."""

import pytest

from traverse import T, WithOptions


@pytest.mark.parametrize(
    ("option", "of_property", "of_vertex"),
    [
        (WithOptions.none, {}, {}),
        (WithOptions.ids, {T.id: "v/name"}, {T.id: "v"}),
        (WithOptions.labels, {}, {T.label: "person"}),
        (WithOptions.keys, {T.key: "name"}, {}),
        (WithOptions.values, {T.value: "Ann"}, {}),
        (WithOptions.labels | WithOptions.keys, {T.key: "name"}, {T.label: "person"}),
        (
            WithOptions.all,
            {T.id: "v/name", T.key: "name", T.value: "Ann"},
            {T.id: "v", T.label: "person"},
        ),
    ],
)
def test_each_option_adds_its_own_token(g, option, of_property, of_vertex):
    g.add_vertex("v", "person", name="Ann")
    assert g.V().properties().value_map().with_(WithOptions.tokens, option).next() == of_property
    assert g.V().value_map("none").with_(WithOptions.tokens, option).next() == of_vertex
