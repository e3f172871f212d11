import numpy as np
import pytest


@pytest.fixture(scope="session")
def play():
    """Push an array through a StreamCleaner in chunks, and return it without the delay."""

    def play(live, x, sizes=(50,)):
        edges = np.cumsum(np.resize(sizes, x.shape[1] * len(sizes) // sum(sizes) + len(sizes)))
        chunks = np.split(x, edges[edges < x.shape[1]], axis=1)
        out = [live.push(chunk) for chunk in chunks]
        assert [chunk.shape for chunk in out] == [chunk.shape for chunk in chunks]
        whole = np.hstack([*out, live.flush()])
        assert whole.shape[1] == x.shape[1] + live.latency_samples
        assert not whole[:, : live.latency_samples].any()
        return whole[:, live.latency_samples :]

    return play
