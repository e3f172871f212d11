"""Cycles and their profiles against closed forms."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from mne_emd import MaskedEMD
from mne_emd.features import cycle_profiles, cycle_table
from mne_emd.features._cycle_shape import measure_cycles
from mne_emd.viz import plot_cycle_profiles

SFREQ = 500.0
TIMES = np.arange(2963) / SFREQ
ANGLE = 2 * np.pi * 6.1 * TIMES + 1


def warped(bend):
    """sin(w), where w = ANGLE + bend(w). So the wave reaches the phase w at ANGLE = w - bend(w)."""
    w = ANGLE
    for _ in range(60):
        w = ANGLE + bend(w)
    return np.sin(w)


def moebius(a):
    """An analytic signal of size 1, with narrow peaks for a > 0, and its relative frequency."""
    z = np.exp(1j * ANGLE)
    wave = ((z - a) / (1 - a * z)).real
    return wave, lambda phase: (1 + 2 * a * np.sin(phase) + a**2) / (1 - a**2)


@pytest.mark.parametrize("frequency", [1.1, 7.3, 10, 47])
def test_a_tone_gives_its_count_frequency_amplitude_and_times(frequency):
    table = cycle_table(2e-5 * np.sin(2 * np.pi * (frequency * TIMES - 0.3)), sfreq=SFREQ)
    table = table[table.sound]
    onsets = (0.3 + np.arange(int(frequency * TIMES[-1] - 0.3))) / frequency
    assert table["mode"].tolist() == [1] * len(onsets)
    missed = 1 - np.cos(np.pi * frequency / SFREQ)  # The most by which samples miss a peak.
    assert_allclose(table[["frequency", "amplitude"]] / [frequency, 2e-5], 1, rtol=missed)
    assert_allclose(table.duration * table.frequency, 1)
    times = onsets[:, None] + np.array([0, 0.25, 0.75]) / frequency
    assert_allclose(table[["onset", "peak_time", "trough_time"]], times, atol=0.1 / SFREQ)
    assert_allclose(table[["rise_decay_ratio", "peak_trough_ratio"]], 0.5, atol=0.01)


@pytest.mark.parametrize("share", [0.35, 0.6])
@pytest.mark.parametrize("column", ["rise_decay_ratio", "peak_trough_ratio"])
def test_a_known_asymmetry_comes_back_where_a_filter_makes_a_sine(column, share):
    bend = np.sin if column == "rise_decay_ratio" else lambda w: -np.cos(w)
    x = warped(lambda w: np.pi * (0.5 - share) * bend(w))
    table = cycle_table(x, sfreq=SFREQ, imfs=1)
    assert len(table) == 35 and table.sound.all()
    assert_allclose(table[column], share, atol=0.002)
    band = signal.sosfiltfilt(signal.butter(4, [4, 8], "bandpass", fs=SFREQ, output="sos"), x)
    assert_allclose(cycle_table(band, sfreq=SFREQ, imfs=1)[column][5:-5], 0.5, atol=0.005)


def test_each_cycle_of_a_swelling_chirp_has_its_own_frequency_and_amplitude():
    table = cycle_table(
        (1 + TIMES) * np.sin(2 * np.pi * (5 * TIMES + TIMES**2)), sfreq=SFREQ, imfs=1
    )
    middle = table.onset + table.duration / 2
    assert_allclose(table.frequency[1:-1], (5 + 2 * middle)[1:-1], rtol=0.005)
    assert_allclose(table.amplitude[1:-1], (1 + middle)[1:-1], rtol=0.005)


def test_modes_and_bands_choose_among_two_rhythms():
    x = np.sin(2 * np.pi * 40 * TIMES) + 2 * np.sin(ANGLE)
    both = cycle_table(x, sfreq=SFREQ, imfs=[1, 2])
    medians = both.groupby("mode")[["frequency", "amplitude"]].median()
    assert_allclose(medians, [[40, 1], [6.1, 2]], rtol=0.02)
    slow = both[both["mode"] == 2].reset_index(drop=True)
    assert cycle_table(x, sfreq=SFREQ, imfs=2).equals(slow)
    assert cycle_table(x, sfreq=SFREQ, imfs=[1, 2], fmin=3, fmax=20).equals(slow)
    masked = cycle_table(x, sfreq=SFREQ, decomposer=MaskedEMD(mask_freqs=[150, 40, 6]), imfs=3)
    assert masked.frequency.median() == pytest.approx(6.1, rel=0.02)


def test_what_makes_a_cycle_unsound():
    def sound(x, faster=None):
        return set(measure_cycles(x[None], faster=faster)["sound"].tolist())

    assert sound(np.sin(ANGLE)) == {True}
    assert sound(np.sin(ANGLE) + 0.2 * np.sin(3 * ANGLE)) == {False}  # Two humps on each peak.
    assert sound(np.sin(2 * np.pi * np.arange(200) / 4.2)) == {False}
    zigzag = (-1.0) ** np.arange(len(ANGLE))[None]  # Its second difference is 4, and 4 / π is 1.27.
    assert sound(np.sin(ANGLE), 1.25 * zigzag) == {True}
    assert sound(np.sin(ANGLE), 1.3 * zigzag) == {False}
    # Two tones of nearly one size: the phase runs backwards where they cancel.
    beats = np.sin(ANGLE) + 0.9 * np.sin(1.25 * ANGLE)
    found = measure_cycles(beats[None])
    falls = np.flatnonzero(
        np.diff(np.unwrap(np.angle(np.exp(1j * ANGLE) + 0.9 * np.exp(1.25j * ANGLE)))) < 0
    )
    hit = np.searchsorted(falls, found["stop"]) > np.searchsorted(falls, found["start"])
    assert hit.sum() > 5 and not found["sound"][hit].any() and found["sound"].sum() > 15


def test_a_clipped_wave_peaks_in_the_middle_of_its_plateau():
    table = cycle_table(np.sin(ANGLE).clip(-0.7, 0.7), sfreq=SFREQ, imfs=1)
    assert len(table) == 35 and table.sound.all()
    assert_allclose(table.amplitude, 0.7)
    assert_allclose(table.peak_time - table.onset, 0.25 / 6.1, atol=0.6 / SFREQ)


@pytest.mark.parametrize("n_times", [400, len(TIMES)])
def test_the_profile_of_a_sine_is_flat_to_the_first_and_last_cycle(n_times):
    profiles = cycle_profiles(np.sin(ANGLE[:n_times]), sfreq=SFREQ, n_phases=4)
    assert_allclose(profiles.phases, np.pi * np.array([1, 3, 5, 7]) / 4)
    assert profiles.frequency.shape == (int(ANGLE[n_times - 1] / (2 * np.pi)) - 1, 4)
    assert_allclose(profiles.frequency, 6.1, rtol=0.01)


@pytest.mark.parametrize("a", [0.25, -0.15])
def test_the_profile_of_narrow_peaks_or_troughs_is_the_known_one(a):
    x, relative = moebius(a)
    profiles = cycle_profiles(x, sfreq=SFREQ)
    assert len(profiles) == 35
    assert_allclose(profiles.frequency / (6.1 * relative(profiles.phases)), 1, rtol=0.01)


def test_the_profile_of_a_steep_rise_is_the_known_one():
    profiles = cycle_profiles(np.sin(ANGLE) + 0.2 * np.sin(2 * ANGLE), sfreq=SFREQ)
    angle = np.linspace(0, 2 * np.pi, 1000)
    harmonic = 0.2 * np.exp(1j * angle)
    phase, speed = angle + np.angle(1 + harmonic), ((1 + 2 * harmonic) / (1 + harmonic)).real
    assert len(profiles) == 35
    assert_allclose(profiles.frequency / np.interp(profiles.phases, phase, speed), 6.1, rtol=0.01)


def test_the_sketch_has_the_whole_asymmetry_for_each_of_19_channels():
    x = np.tile(warped(lambda w: 0.2 * np.pi * np.sin(w))[:250], (19, 1))
    figure = plot_cycle_profiles(cycle_profiles(x, sfreq=SFREQ, imfs=1), by="channel", show=False)
    time, wave = figure.axes[1].lines[18].get_data()
    assert 1 - (time[wave.argmin()] - time[wave.argmax()]) == pytest.approx(0.3, abs=0.01)
    plt.close(figure)


def test_the_plot_draws_each_group_s_profile_and_wave():
    x, relative = moebius(0.25)
    profiles = cycle_profiles(np.array([x, np.sin(ANGLE)]), sfreq=SFREQ)
    left, right = plot_cycle_profiles(profiles, by="channel", show=False).axes
    assert_allclose(left.lines[0].get_ydata(), relative(profiles.phases), rtol=0.01)
    assert_allclose(left.lines[1].get_ydata(), 1, rtol=0.01)
    time, wave = right.lines[0].get_data()
    assert time[wave > 0].max() == pytest.approx(np.arccos(0.5 / 1.0625) / np.pi, abs=0.01)
    assert right.lines[1].get_label() == "1: 35 at 6.1 Hz"
    plt.close("all")
    second = profiles[profiles.table.channel == "1"]
    assert_allclose(second.frequency, np.full((35, 48), 6.1), rtol=0.01)
    for given, by, error, words in [
        (profiles.table, None, TypeError, "result of cycle_profiles"),
        (profiles[:0], None, ValueError, "no cycle"),
        (profiles, "stage", ValueError, "one of the columns"),
        (profiles, "onset", ValueError, "70 lines"),
    ]:
        with pytest.raises(error, match=words):
            plot_cycle_profiles(given, by=by)
