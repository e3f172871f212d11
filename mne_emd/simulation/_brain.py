"""Brain activity, in volts."""

import numpy as np

from ._shapes import around, bump, coloured, gate, onsets, passband, patch

Event = tuple[float, float, str]
_N_SOURCES = 40
_FOCUS = (-0.85, 0.1)  # Spikes and seizures start in the left temporal lobe.


def background(
    rng: np.random.Generator, places: np.ndarray, n_times: int, sfreq: float
) -> np.ndarray:
    """Correlated 1/f activity of 15 µV, with waxing and waning alpha at the back of the head."""

    def one_over_f(freqs: np.ndarray) -> np.ndarray:
        return passband(freqs, 0.7, 25.0, order=4) / np.maximum(freqs, 1.0) ** 0.6

    centres = rng.uniform(-1, 1, (_N_SOURCES, 2))
    mixing = np.hstack([patch(places, centre, 0.6) * rng.choice([-1, 1]) for centre in centres])
    mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
    data = coloured(rng, len(places), n_times, sfreq, one_over_f) * 3e-6
    for weights in mixing.T:
        data += 15e-6 * weights[:, None] * coloured(rng, 1, n_times, sfreq, one_over_f)
    peak = rng.uniform(9, 11)
    for side in (-0.3, 0.3):
        alpha = coloured(rng, 1, n_times, sfreq, lambda freqs: bump(freqs, peak, 0.6))
        data += 16e-6 * patch(places, (side, -0.85), 0.8) * alpha
    return data


def add_spikes(
    data: np.ndarray, rng: np.random.Generator, places: np.ndarray, times: np.ndarray
) -> list[Event]:
    """Interictal spikes, each with its slow wave."""
    events = []
    for onset in onsets(rng, times[-1], 12.0):
        span = around(times, onset - 0.2, onset + 0.7)
        wave = -bump(times[span], onset, 0.014) + 0.35 * bump(times[span], onset + 0.05, 0.025)
        wave -= 0.4 * bump(times[span], onset + 0.2, 0.07)
        data[:, span] += rng.uniform(90e-6, 150e-6) * patch(places, _FOCUS, 0.7) * wave
        events.append((onset - 0.05, 0.4, "spike"))
    return events


def add_seizures(
    data: np.ndarray, rng: np.random.Generator, places: np.ndarray, times: np.ndarray, count: int
) -> list[Event]:
    """Episodes of sharp rhythmic activity that slows and grows, a third of the time at most."""
    events, slot = [], times[-1] / max(count, 1)
    for index in range(count):
        length = min(slot / 3, 20.0)
        start = index * slot + rng.uniform(0.2, 0.8) * (slot - length)
        span = around(times, start, start + length)
        elapsed = times[span] - start
        first, last = rng.uniform(6, 8), rng.uniform(3, 4)
        phase = 2 * np.pi * (first * elapsed + (last - first) * elapsed**2 / (2 * length))
        wave = np.sin(phase) + 0.45 * np.sin(2 * phase + 1.2) + 0.2 * np.sin(3 * phase + 2.4)
        size = rng.uniform(45e-6, 70e-6) * (0.6 + 0.4 * elapsed / length)
        envelope = size * gate(elapsed, 0, length, 0.1 * length)
        data[:, span] += patch(places, _FOCUS, 1.2) * envelope * wave
        events.append((start, length, "seizure"))
    return events
