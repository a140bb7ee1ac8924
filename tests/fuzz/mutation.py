"""Valid input, slightly spoilt: random bytes would seldom get past a parser's first check."""

from hypothesis import strategies as st


@st.composite
def mutated(draw, samples, words=()):
    """A sample with up to four spans cut, doubled, or replaced by one of `words` or any bytes."""
    data = draw(samples)
    pieces = st.one_of(st.sampled_from([b"", *words]), st.binary(max_size=3))
    for _ in range(draw(st.integers(0, 4))):
        start = draw(st.integers(0, len(data)))
        end = start + draw(st.sampled_from([0, 0, 1, 1, 2, 5, 20]))
        piece = draw(st.one_of(pieces, st.just(2 * data[start:end])))
        data = data[:start] + piece + data[end:]
    return data
