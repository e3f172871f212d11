"""The table of cycles keeps the contract on containers and numbers, and maps back onto them."""

import tracemalloc

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from mne_emd import EEMD, EMD, MEMD, _checks
from mne_emd.features import (
    _blocks,
    _cycle_search,
    cycle_profiles,
    cycle_table,
    cycles_to_annotations,
    cycles_to_events,
)

SFREQ = 200.0
TIMES = np.arange(2000) / SFREQ
# Peaks at every 20th and 40th sample.
TONES = 1e-5 * np.cos(2 * np.pi * np.array([[10], [5], [10]]) * TIMES)
NOISE = np.random.default_rng(0).standard_normal((3, 2000))


def make_raw(x=TONES, date=None):
    info = mne.create_info(["Oz", "Cz", "EOG"], SFREQ, ["eeg", "eeg", "eog"])
    return mne.io.RawArray(x.copy(), info, first_samp=1234).set_meas_date(date)


def make_epochs(raw, **options):
    events = np.array([[1434, 0, 1], [2034, 0, 2], [2634, 0, 1]])
    metadata = pd.DataFrame({"rt": [0.3, 0.4, 0.5], "amplitude": list("abc")})
    options = {"tmin": -0.5, "tmax": 1, "baseline": None, "metadata": metadata} | options
    return mne.Epochs(raw, events, {"left": 1, "right": 2}, **options)


def test_raw_file_evoked_and_array_give_one_table(tmp_path):
    raw = make_raw(NOISE)
    table = cycle_table(raw)
    assert table.channel.unique().tolist() == ["Oz", "Cz"]
    assert_array_equal(raw.get_data(), NOISE)
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    lazy = mne.io.read_raw(tmp_path / "a_raw.fif")
    assert_frame_equal(cycle_table(lazy), table)
    assert not lazy.preload
    assert_frame_equal(cycle_table(NOISE[:2], sfreq=SFREQ).iloc[:, 1:], table.iloc[:, 1:])
    assert_allclose(cycle_table(mne.EvokedArray(NOISE, raw.info, tmin=-1)).onset, table.onset - 1)
    two = cycle_table([raw, raw.copy().pick("Cz").crop(0, 3)])
    assert_frame_equal(two[two.epoch == 0], table)
    assert set(two.channel[two.epoch == 1]) == {"Cz"}


def test_epochs_bring_their_conditions_and_metadata_also_as_a_list():
    epochs = make_epochs(make_raw(NOISE))
    table = cycle_table(epochs, imfs=1)
    assert not epochs.preload and table.onset.between(-0.5, 1).all() and table.onset.min() < -0.45
    trials = table[["epoch", "condition", "rt", "metadata_amplitude"]].drop_duplicates()
    expected = [[0, "left", 0.3, "a"], [1, "right", 0.4, "b"], [2, "left", 0.5, "c"]]
    assert trials.to_numpy().tolist() == expected
    assert_frame_equal(cycle_table([epochs[i] for i in range(3)], imfs=1), table)
    alone = cycle_table(epochs.get_data()[1, 1], sfreq=SFREQ, imfs=1)
    assert_allclose(alone.onset - 0.5, table.query("epoch == 1 and channel == 'Cz'").onset)


@pytest.mark.parametrize("scale", [1e-15, 1e6])
def test_only_the_amplitude_knows_the_scale(scale):
    plain, scaled = (cycle_profiles(c * NOISE[0], sfreq=SFREQ, imfs=[1, 2, 3]) for c in (1, scale))
    assert_frame_equal(scaled.table.assign(amplitude=scaled.table.amplitude / scale), plain.table)
    assert_allclose(scaled.frequency, plain.frequency, rtol=1e-4)


def test_integers_with_an_offset_in_a_read_only_view():
    x = np.repeat(np.rint(1e7 * TONES[0]).astype(np.int16) + 20000, 2)[::2]
    x.flags.writeable = False
    table = cycle_table(x, sfreq=SFREQ)
    assert_allclose(table[["frequency", "amplitude"]], np.tile([10, 100], (99, 1)))


@pytest.mark.parametrize("epoched", [False, True])
def test_bad_spans_are_cut_out_of_all_channels_or_those_named(epoched):
    x = TONES.copy()
    x[:, 220:260], x[1, 820:860] = np.nan, 1.0
    raw = make_raw(x)
    notes = mne.Annotations([1.1, 4.1], 0.2, ["BAD_all", "bad_one"], ch_names=[[], ["Cz"]])
    raw.set_annotations(notes)
    table = cycle_table(make_epochs(raw, reject_by_annotation=False) if epoched else raw, imfs=1)
    assert_allclose(table.amplitude, 1e-5, rtol=0.01)
    start = table.onset + (1 + 3 * table.epoch if epoched else 0)
    for onset, spared in (1.1, set()), (4.1, {"Oz"}):
        assert (
            set(table.channel[(start < onset + 0.2) & (start + table.duration > onset)]) == spared
        )


@pytest.mark.parametrize("decomposer", [EMD(max_imfs=2), MEMD(max_imfs=2, n_directions=8)])
def test_bad_and_flat_channels_give_no_cycles_and_sway_no_others(decomposer):
    x = np.vstack([NOISE[:2, :500], np.full(500, np.nan), np.full(500, 3.0)])
    raw = mne.io.RawArray(x, mne.create_info(4, SFREQ, "eeg"))
    raw.info["bads"] = ["2"]
    table, alone = (cycle_table(raw, decomposer=decomposer, picks=p) for p in (None, [0, 1]))
    assert_frame_equal(table, alone, check_categorical=False)


def test_a_flat_stretch_is_a_cut_and_invents_no_wave():
    x = NOISE[0].copy()
    x[600:1400] = 50
    table = cycle_table(x, sfreq=SFREQ)
    assert table.amplitude.max() < 4
    before, after = (cycle_table(part, sfreq=SFREQ).onset for part in (x[:600], x[1400:]))
    assert_allclose(np.sort(table.onset), np.sort(np.r_[before, after + 7]))


@pytest.mark.parametrize("x", [[1.0], [0.0, 1.0], [0.0, 1.0, 0.0], np.zeros(500), TIMES])
def test_short_flat_and_monotonic_signals_give_an_empty_table(x):
    table = cycle_table(np.array(x), sfreq=SFREQ)
    assert_frame_equal(table, cycle_table(TONES[0], sfreq=SFREQ)[:0])
    assert cycle_profiles(np.array(x), sfreq=SFREQ).frequency.shape == (0, 48)
    assert cycles_to_events(table, np.array(x), sfreq=SFREQ).shape == (0, 3)


def test_blocks_lose_and_repeat_no_cycle(monkeypatch):
    monkeypatch.setattr(_blocks, "BLOCK", 400)
    monkeypatch.setattr(_cycle_search, "_MARGIN_SECONDS", 0.5)
    delays = np.array([[0], [0.032]])  # The first row crosses zero right at the seams.
    x = np.sin(2 * np.pi * 10 * (TIMES - delays))
    onsets = cycle_table(x, sfreq=SFREQ, imfs=1).query("0.05 < onset < 9.85").onset
    assert_allclose(onsets, (delays + np.arange(1, 99) / 10).ravel(), atol=1e-4)


def test_a_night_takes_bounded_memory_and_too_large_a_table_is_refused(monkeypatch):
    sfreq, seconds = 64, 8 * 3600
    x = np.sin(2 * np.pi * 0.25 * np.arange(sfreq * seconds) / sfreq + 1)
    cycle_table(x[:1000], sfreq=sfreq, imfs=1)
    tracemalloc.start()
    table = cycle_table(x, sfreq=sfreq, imfs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(table) == seconds // 4 - 1 and peak < 1.5 * x.nbytes  # Sifting it whole takes 20.
    monkeypatch.setattr(_checks, "available_memory", lambda: 1e8)
    with pytest.raises(MemoryError, match=r"table of cycles would take .* GB.*fewer channels"):
        cycle_table(np.broadcast_to(np.tile(NOISE[0], 900), (8, 1_800_000)), sfreq=SFREQ, imfs=1)


def test_jobs_change_nothing():
    options = {"sfreq": SFREQ, "decomposer": EEMD(n_trials=2, max_imfs=2), "random_state": 0}
    one, two = (cycle_profiles(NOISE.reshape(4, 3, -1), n_jobs=n, **options) for n in (1, 2))
    assert_frame_equal(one.table, two.table, check_exact=True)
    assert_array_equal(one.frequency, two.frequency)


def test_nan_is_refused_with_its_channel_time_and_epoch():
    x = TONES.copy()
    x[1, 900] = np.nan
    with pytest.raises(ValueError, match=r"'Cz' holds NaN at 4\.500 s"):
        cycle_table(make_raw(x))
    with pytest.raises(ValueError, match=r"'Cz' holds NaN at 0\.500 s .* of epoch 1"):
        cycle_table([make_epochs(make_raw(x))[i] for i in range(3)])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sfreq": None}, "pass sfreq="),
        ({"imfs": 0}, "imfs must be a whole number from 1"),
        ({"imfs": []}, "imfs is empty"),
        ({"imfs": 3, "decomposer": EMD(max_imfs=2)}, "gives 2 modes"),
        ({"fmin": 12, "fmax": 8}, "fmax must be .* above 12"),
        ({"fmin": 100}, "fmin must be .* below 100"),
        ({"n_phases": 2}, "n_phases must be"),
        ({"n_jobs": 0}, "n_jobs must not be 0"),
        ({"picks": "Pz"}, "no channel name"),
        ({"skip_by_annotation": 1}, "skip_by_annotation must be"),
    ],
)
def test_wrong_arguments_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        cycle_profiles(TONES, **{"sfreq": SFREQ} | options)


def test_data_that_are_all_bad_are_refused_but_abort_no_list():
    bad = make_raw().set_annotations(mne.Annotations(0, 10, "BAD"))
    with pytest.raises(ValueError, match="cover all of the data"):
        cycle_table(bad)
    assert set(cycle_table([bad, make_raw()]).epoch) == {1}


@pytest.mark.parametrize("date", [None, 1_000_000])
def test_annotations_and_events_fall_on_the_cycles_of_a_raw(date):
    raw = make_raw(date=date)
    table = cycle_table(raw, picks="Cz", imfs=1)
    raw.set_annotations(cycles_to_annotations(table, raw))
    assert set(raw.annotations.ch_names) == {("Cz",)}
    assert_allclose(raw.annotations.duration, 0.2)
    onsets, names = mne.events_from_annotations(raw)
    assert names == {"cycle/IMF1": 1}
    assert_array_equal(onsets[:, 0], 1234 + 30 + 40 * np.arange(49))
    assert_array_equal(cycles_to_events(table, raw, at="onset"), onsets)
    for at, value in ("peak", 1e-5), ("trough", -1e-5):
        events = cycles_to_events(table, raw, at=at)
        epochs = mne.Epochs(raw, events, tmin=0, tmax=0, baseline=None, metadata=table)
        assert_allclose(epochs.get_data("Cz"), np.full((49, 1, 1), value))


def test_cycles_of_decimated_epochs_point_into_their_recording():
    raw = make_raw()
    with raw.info._unlock():
        raw.info["lowpass"] = 20.0
    epochs = make_epochs(raw, decim=2, preload=True)
    table = cycle_table(epochs, picks="Cz", imfs=1)
    events = cycles_to_events(table, epochs)
    assert_array_equal(events[:, 0], (epochs.events[:, :1] + 40 * np.arange(-2, 5)).ravel())
    assert_array_equal(np.vstack(cycles_to_events(table, [epochs[:1], epochs[1:]])), events)
    notes = cycles_to_annotations(table[table.epoch > 0], epochs, description="theta")
    assert [len(own) for own in notes] == [0, 7, 7] and set(notes[1].description) == {"theta"}
    assert_allclose(notes[2].onset, -0.45 + 0.2 * np.arange(7))


def test_shifted_times_move_no_event():
    epochs = make_epochs(make_raw(), preload=True).shift_time(0.35).crop(0, None)
    events = cycles_to_events(cycle_table(epochs, picks="Cz", imfs=1), epochs)
    assert len(events) > 12 and not ((events[:, 0] - 1234) % 40).any()


def test_a_table_that_does_not_fit_the_data_is_refused():
    raw = make_raw()
    table = cycle_table(raw, imfs=1)
    for rows, data, words in [
        (table, raw.copy().crop(0, 5), "data run from 0 to 5"),
        (table.assign(epoch=1), raw, "cycles of epoch 1"),
        (table.drop(columns="mode"), raw, r"lacks the columns \['mode'\]"),
    ]:
        with pytest.raises(ValueError, match=words):
            cycles_to_events(rows, data)
    with pytest.raises(TypeError, match="rows of cycle_table"):
        cycles_to_annotations(raw, table)
