"""A cleaner ahead of MNE's CSP, on simulated motor imagery with jaw clenches.

Usage: python examples/decoding_csp.py
"""

import mne
import numpy as np
from mne.decoding import CSP
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from mne_emd import EMDDenoiser
from mne_emd.simulation import simulate_raw

mne.set_log_level("ERROR")
names = ["C3", "Cz", "C4", "T7", "T8"]
raw, _ = simulate_raw(
    duration=160, ch_names=names, artifacts=["muscle"], n_seizures=0, random_state=0
)
data, y = mne.make_fixed_length_epochs(raw, 2).get_data(), np.arange(80) % 2
data[y == 1, 0] += 15e-6 * np.sin(2 * np.pi * 12 * raw.times[:500])  # Mu rhythm at rest.
epochs = mne.EpochsArray(data, raw.info)

decoder = [CSP(n_components=2, log=True), LinearDiscriminantAnalysis()]
print(f"Without cleaning: {cross_val_score(make_pipeline(*decoder), data, y).mean():.0%}")
# Cross-validation passes a list of Epochs, and CSP takes only an array.
model = make_pipeline(EMDDenoiser(output="array"), *decoder)
print(f"With cleaning: {cross_val_score(model, epochs, y).mean():.0%}")
