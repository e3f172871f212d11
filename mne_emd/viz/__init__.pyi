from ._audit import plot_audit
from ._changes import plot_removed_topomap, plot_spectra, plot_traces
from ._cycles import plot_cycle_profiles
from ._decisions import (
    plot_beat_average,
    plot_eye_zones,
    plot_gains,
    plot_mode_energies,
    plot_split_frequency,
)
from ._detection import plot_seizures
from ._eye_events import plot_eye_events
from ._features import plot_bandwidths, plot_erp_image
from ._holospectrum import plot_holospectrum
from ._modes import plot_modes, plot_sifting

__all__ = [
    "plot_audit",
    "plot_bandwidths",
    "plot_beat_average",
    "plot_cycle_profiles",
    "plot_erp_image",
    "plot_eye_events",
    "plot_eye_zones",
    "plot_gains",
    "plot_holospectrum",
    "plot_mode_energies",
    "plot_modes",
    "plot_removed_topomap",
    "plot_seizures",
    "plot_sifting",
    "plot_spectra",
    "plot_split_frequency",
    "plot_traces",
]
