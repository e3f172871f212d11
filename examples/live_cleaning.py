"""Calibrate on a minute of EEG, then clean the next one chunk by chunk.

Usage: python examples/live_cleaning.py
"""

import numpy as np
from sklearn.pipeline import make_pipeline

from mne_emd import EMDDenoiser, EnergyDetrender, StreamCleaner, metrics
from mne_emd.simulation import simulate_raw

raw, truth = simulate_raw(
    duration=120, ch_names=["T7", "T8"], artifacts=["drift", "muscle"], random_state=0
)
cleaners = make_pipeline(EnergyDetrender(latency=2), EMDDenoiser(latency=0.5))
live = StreamCleaner(cleaners.fit(raw.copy().crop(0, 60)))
print(live)

arriving = raw.get_data(tmin=60)  # In place of an amplifier.
chunks = [live.push(chunk) for chunk in np.array_split(arriving, 600, axis=1)]
cleaned = np.hstack([*chunks, live.flush()])[:, live.latency_samples :]
for name, data in (("before", arriving), ("after", cleaned)):
    print(f"Error {name}: {metrics.relative_error(data, truth.get_data(tmin=60)):.2f}")
