import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mne_emd._signal.blocks import Blocks, OverlapAdd, run


@st.composite
def layouts(draw):
    hop = draw(st.integers(1, 12))
    return Blocks(hop, draw(st.integers(0, hop)), *draw(st.tuples(*[st.integers(0, 9)] * 2)))


def centre(blocks):
    return blocks - blocks.mean(axis=-1, keepdims=True)


@given(layouts(), st.integers(1, 90))
def test_the_windows_sum_to_one(blocks, n_times):
    x = np.random.default_rng(0).standard_normal((2, n_times))
    assert_allclose(run(OverlapAdd(np.negative, blocks, 2), x), -x, atol=1e-15)


@given(layouts(), st.lists(st.integers(0, 30), min_size=1, max_size=12))
def test_chunks_change_nothing_and_the_latency_holds(blocks, sizes):
    x = np.random.default_rng(0).standard_normal((2, sum(sizes)))
    stream, parts, received = OverlapAdd(centre, blocks, 2), [], 0
    for size in sizes:
        parts.append(stream.push(x[:, received : received + size]))
        received += size
        assert received - sum(part.shape[1] for part in parts) <= stream.latency
    assert_array_equal(np.hstack([*parts, stream.finish()]), run(OverlapAdd(centre, blocks, 2), x))
