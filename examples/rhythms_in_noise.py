"""
Rhythms in noise, and their modulation
======================================

Find the modes that stand out from a 1/f background, part two close rhythms, and see how fast a
rhythm's amplitude swings.
"""

# %%
# The signal holds rhythms of 8 and 12 Hz, and gamma whose amplitude swings six times a second.

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_emd import VMD, viz
from mne_emd.features import holospectrum, mode_significance

# sphinx_gallery_thumbnail_number = 3
sfreq = 250
t = np.arange(30 * sfreq) / sfreq
white = np.fft.rfft(np.random.default_rng(0).standard_normal(len(t)))
background = np.fft.irfft(white / np.fft.rfftfreq(len(t), 1 / sfreq).clip(1) ** 0.75)
slow = 1.5 * np.sin(2 * np.pi * 8 * t) + np.sin(2 * np.pi * 12 * t)
gamma = (1 + 0.7 * np.cos(2 * np.pi * 6 * t)) * np.sin(2 * np.pi * 40 * t)
x = 1e-5 * (2 * background + 0.5 * slow + 0.5 * gamma)
raw = mne.io.RawArray(x[None], mne.create_info(["Oz"], sfreq, "eeg"), verbose=False)

# %%
# Every band has a mode, whether or not it holds a rhythm. The test tells them apart.

table = mode_significance(raw, fmax=60, alpha=0.001).dropna()
_, ax = plt.subplots(figsize=(7, 3), layout="constrained")
colours = np.where(table.significant, "C1", "0.7")
ax.bar(table.fmin, table.ratio, table.fmax - table.fmin, align="edge", color=colours, ec="white")
ax.axhline(1, color="black", linewidth=0.8)
ax.set(xscale="log", yscale="log", xlabel="Frequency (Hz)", ylabel="Power over the background")
ax.set_title("The modes' bands, in colour where p < 0.001")

# %%
# Sifting leaves 8 and 12 Hz in one mode. `VMD` parts them. It also takes the gamma for three steady
# tones, of 34, 40 and 46 Hz.

modes = VMD(max_imfs=6).fit_transform(raw)
viz.plot_modes(modes[0], sfreq=sfreq, start=10, duration=2, show=False)

# %%
# The holospectrum shows the gamma at (40, 6). It also shows the two slow rhythms, which beat in
# their common mode, as a carrier that is modulated near 4 Hz.

found = holospectrum(raw, freqs=np.arange(4, 61, 2), am_freqs=np.arange(1, 12.5, 0.5))
viz.plot_holospectrum(found, show=False)
plt.show()
