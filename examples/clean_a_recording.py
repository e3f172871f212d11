"""Clean a recording, and look at what each step removed.

Usage: python examples/clean_a_recording.py
"""

import matplotlib.pyplot as plt
from sklearn.pipeline import make_pipeline

from mne_emd import (
    CEEMDANECGCanceller,
    EMDDenoiser,
    EnergyDetrender,
    NAMEMDEOGRemover,
    metrics,
    viz,
)
from mne_emd.simulation import simulate_raw

# For a file of your own: raw = mne.io.read_raw("recording.edf")
raw, truth = simulate_raw(ch_names=["Fp1", "Fp2", "T7", "T8", "O1"], random_state=0)
heart, eyes, muscle = CEEMDANECGCanceller(), NAMEMDEOGRemover(), EMDDenoiser()
cleaned = make_pipeline(heart, eyes, EnergyDetrender(), muscle).fit_transform(raw)
for name, data in (("before", raw), ("after", cleaned)):
    print(f"Error {name}: {metrics.relative_error(data, truth):.2f}")

viz.plot_traces(raw, cleaned, show=False)
viz.plot_beat_average(heart, raw, show=False)
viz.plot_eye_zones(eyes, raw, show=False)
viz.plot_gains(muscle, raw, ch_name="T7", show=False)
plt.show()
