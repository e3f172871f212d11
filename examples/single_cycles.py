"""
The shape of single cycles
==========================

List the cycles of a rhythm, and measure a shape that a band-pass filter hides.
"""

# %%
# This rhythm of about 6 Hz rises faster than it falls. A copy of it is filtered to the theta band.

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_emd import MaskedEMD, viz
from mne_emd.features import cycle_profiles, cycles_to_events
from mne_emd.simulation import fractional_gaussian_noise

sfreq, times = 250, np.arange(7500) / 250
angle = 2 * np.pi * 6 * times + 3 * np.sin(times)
noise = fractional_gaussian_noise(1, len(times), hurst=0.9, random_state=0)[0]
x = 50e-6 * (np.sin(angle) + 0.2 * np.sin(2 * angle) + 0.1 * noise)
raw = mne.io.RawArray([x, x], mne.create_info(["Recorded", "Filtered"], sfreq, "eeg"))
raw.filter(4, 8, picks="Filtered")

# %%
# A mask at 40 Hz takes the fast noise into the first mode, and leaves the rhythm with its harmonic
# for the second. A sine has a ``rise_decay_ratio`` of 0.5, and a flat profile.

profiles = cycle_profiles(raw, decomposer=MaskedEMD(mask_freqs=[40, 6]), imfs=2)
columns = ["frequency", "amplitude", "rise_decay_ratio", "peak_trough_ratio"]
print(profiles.table.groupby("channel", observed=True)[columns].median().to_string())
viz.plot_cycle_profiles(profiles, by="channel", show=False)

# %%
# Cycles become events. The average around their onsets shows the same steep rise.

cycles = profiles.table.query("channel == 'Recorded'")
events = cycles_to_events(cycles, raw, at="onset")
average = mne.Epochs(raw, events, tmin=-0.2, tmax=0.2, baseline=None, metadata=cycles).average()
_, ax = plt.subplots(figsize=(9, 3), layout="constrained")
ax.plot(average.times, average.get_data(units="uV").T, label=average.ch_names)
ax.set(xlabel="Time from the rising zero crossing (s)", ylabel="µV")
ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
plt.show()
