"""Cleaners ahead of pyriemann, on a simulated frontal rhythm under drift and blinks.

Usage: python examples/decoding_riemann.py
"""

import mne
import numpy as np
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from mne_emd import EnergyDetrender, NAMEMDEOGRemover
from mne_emd.simulation import simulate_raw

mne.set_log_level("ERROR")
options = {
    "ch_names": ["Fp1", "Fp2", "Fz", "Pz"],
    "artifacts": ["drift", "blinks"],
    "n_seizures": 0,
}
raw, _ = simulate_raw(duration=240, sfreq=125, random_state=0, **options)
data, y = mne.make_fixed_length_epochs(raw, 4).get_data(), np.arange(60) % 2
data[y == 1, :3] += 15e-6 * np.sin(2 * np.pi * 6 * raw.times[:500])  # Theta under workload.
epochs = mne.EpochsArray(data, raw.info)

decoder = [Covariances("oas"), MDM()]
print(f"Without cleaning: {cross_val_score(make_pipeline(*decoder), data, y).mean():.0%}")
# The last cleaner hands on an array, which is all that pyriemann takes.
model = make_pipeline(NAMEMDEOGRemover(random_state=0), EnergyDetrender(output="array"), *decoder)
print(f"With cleaning: {cross_val_score(model, epochs, y).mean():.0%}")
