"""Whatever a query can take or give comes through a frame as it was."""

from hypothesis import given
from hypothesis import strategies as st

from traverse import T, Vertex
from traverse.protocol.messages import pack_frame, unpack_frame
from traverse.protocol.values import Decoder, Encoder

SCALARS = [
    st.none(),
    st.booleans(),
    st.integers() | st.just(-(2**3000)),
    st.floats(),
    st.text(st.characters(), max_size=3),
    st.binary(max_size=3),
    st.datetimes(timezones=st.none() | st.timezones()),
    st.decimals(allow_nan=False),
    st.builds(Vertex, st.none(), st.integers() | st.just("ann"), st.none() | st.just("person")),
]
KEYS = st.sampled_from(["a", "list", T.id, 1, True, 1.0, (1, 2)])


def nest(inner):
    return st.one_of(
        st.lists(inner, max_size=3),
        st.tuples(inner, inner),
        st.dictionaries(KEYS, inner, max_size=2),
        st.fixed_dictionaries({"a": inner, T.id: inner}),
    )


VALUES = st.recursive(st.one_of(SCALARS), nest, max_leaves=4)
ROWS_OF_ONE_SHAPE = st.sampled_from([*SCALARS, *nest(VALUES).element_strategies]).flatmap(
    lambda row: st.lists(row, min_size=8, max_size=10)
)


@given(VALUES | ROWS_OF_ONE_SHAPE | st.lists(st.sampled_from([{1: 0}, {True: 0}]), min_size=8))
def test_a_value_keeps_its_types(value):
    encoder = Encoder()
    message, attached = unpack_frame(pack_frame({"x": encoder.encode(value)}, encoder.attached))
    assert repr(Decoder(attached, None).decode(message["x"])) == repr(value)
