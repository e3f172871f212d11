"""Artifacts, in volts. Each function returns the artifact, its events and its reference leads."""

from dataclasses import dataclass, field

import numpy as np

from ._brain import Event
from ._shapes import around, bump, coloured, gate, onsets, passband, patch

# Time (s), width (s) and height of the P, Q, R, S and T waves.
_BEAT = ((-0.17, 0.025, 0.12), (-0.025, 0.008, -0.12), (0, 0.01, 1), (0.028, 0.01, -0.25),
         (0.26, 0.045, 0.28))  # fmt: skip


@dataclass
class Artifact:
    data: np.ndarray
    events: list[Event] = field(default_factory=list)
    leads: dict[str, np.ndarray] = field(default_factory=dict)  # By channel type.


def muscle(
    rng: np.random.Generator, places: np.ndarray, times: np.ndarray, sfreq: float
) -> Artifact:
    """Jaw clenches: broad-band bursts, largest over the temples."""
    artifact = Artifact(np.zeros((len(places), len(times))))
    reach = 0.2 + patch(places, (-1.0, 0.3), 0.7) + patch(places, (1.0, 0.3), 0.7)
    for onset in onsets(rng, times[-1], 14.0):
        length = min(rng.uniform(1.0, 4.0), times[-1] - onset)
        span = around(times, onset, onset + length)
        elapsed = times[span] - onset
        noise = coloured(rng, len(places), len(elapsed), sfreq, lambda f: passband(f, 25, 130, 2))
        effort = 1 + 0.25 * np.sin(2 * np.pi * rng.uniform(0.5, 2) * elapsed)
        envelope = rng.uniform(50e-6, 110e-6) * effort * gate(elapsed, 0, length, 0.15)
        artifact.data[:, span] += reach * envelope * noise
        artifact.events.append((onset, length, "muscle"))
    return artifact


def drift(
    rng: np.random.Generator, places: np.ndarray, times: np.ndarray, sfreq: float
) -> Artifact:
    """Each electrode's own offset and slow wander."""
    wander = coloured(rng, len(places), len(times), sfreq, lambda f: passband(f, 0.01, 0.1, 3))
    return Artifact(60e-6 * wander + rng.uniform(-100e-6, 100e-6, (len(places), 1)))


def blinks(
    rng: np.random.Generator, places: np.ndarray, times: np.ndarray, sfreq: float
) -> Artifact:
    """Blinks, which close faster than they open and fade from the forehead back."""
    source, events = np.zeros(len(times)), []
    for onset in onsets(rng, times[-1], 4.0):
        span = around(times, onset - 0.4, onset + 0.8)
        width = rng.uniform(0.8, 1.3) * np.where(times[span] < onset, 0.05, 0.1)
        source[span] += rng.uniform(130e-6, 240e-6) * bump(times[span] / width, onset / width, 1)
        events.append((max(onset - 0.15, 0.0), 0.45, "blink"))
    reach = 0.03 + 1.45 * (patch(places, (-0.35, 1.25), 0.45) + patch(places, (0.35, 1.25), 0.45))
    return Artifact(reach * source, events, {"eog": 2 * source})


def heartbeat(
    rng: np.random.Generator, places: np.ndarray, times: np.ndarray, sfreq: float
) -> Artifact:
    """The heart's field, which reaches each channel with its own size and shape."""
    ecg, period = np.zeros(len(times)), 60 / rng.uniform(62, 80)
    beat = rng.uniform(0.2, 0.8) * period
    while beat < times[-1] + 0.3:
        span = around(times, beat - 0.3, beat + 0.5)
        breath = np.sin(2 * np.pi * 0.25 * beat)
        for delay, width, height in _BEAT:
            ecg[span] += (
                1e-3 * (1 + 0.05 * breath) * height * bump(times[span], beat + delay, width)
            )
        beat += period * (1 + 0.05 * breath + 0.02 * rng.standard_normal())
    late = np.interp(times - 0.012, times, ecg)
    sideways = places[:, :1] + 0.3 * places[:, 1:] + 0.4
    data = 0.04 * sideways * ecg + 0.015 * rng.standard_normal((len(places), 1)) * late
    return Artifact(data - data.mean(axis=1, keepdims=True), leads={"ecg": ecg})


ARTIFACTS = {make.__name__: make for make in (muscle, drift, blinks, heartbeat)}
