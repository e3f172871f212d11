import mne
import numpy as np
import pytest

from mne_emd import EMD, EnergyDetrender
from mne_emd._containers import Signals


def make_raw(sfreq=100.0):
    info = mne.create_info(["a", "b", "m", "e"], sfreq, ["eeg", "seeg", "mag", "eog"])
    data = np.random.default_rng(0).standard_normal((4, 1000))
    return mne.io.RawArray(data, info, first_samp=5000)


def test_annotations_cut_a_raw_wherever_it_starts():
    notes = [(1, 1, "BAD_ACQ_SKIP"), (1.5, 1, "bad_acq_skip"), (4, 0, "EDGE boundary")]
    notes += [(5, 1, "BAD_blink"), (7, 2, "boundary")]  # EEGLAB's duration is of what is gone.
    raw = make_raw().set_annotations(mne.Annotations(*zip(*notes, strict=True)))
    spans = [(s.start, s.stop) for s in Signals(raw).segments(["a"])]
    assert spans == [(0, 100), (250, 400), (400, 700), (700, 1000)]


@pytest.mark.parametrize(
    ("picks", "names"),
    [
        (None, "am"),
        ("meg", "m"),
        (["e", "b"], "eb"),
        ([0, -1], "ae"),
        (slice(2), "ab"),
        ("all", "ame"),
    ],
)
def test_picks_read_as_in_mne(picks, names):
    raw = make_raw()
    raw.info["bads"] = ["b"]
    assert Signals(raw).channels.pick(picks) == list(names)


@pytest.mark.parametrize(
    ("X", "error", "message"),
    [
        ("night.edf", TypeError, "mne.io.read_raw"),
        (np.zeros((2, 2, 2, 2)), ValueError, "must have shape"),
        (np.zeros((2, 0)), ValueError, "0 feature"),
        (np.ones(9) * 1j, ValueError, "Complex"),
        (np.ma.masked_equal([1, 2, 3], 2), ValueError, "NaN at sample 1"),
        ([make_raw(), np.zeros(9)], TypeError, "one kind of object"),
        ([make_raw(), make_raw(200)], ValueError, "mixes rates"),
        ([make_raw(), make_raw().crop(0, 1)], ValueError, "mixes lengths"),
    ],
)
def test_what_is_no_signal_is_refused(X, error, message):
    with pytest.raises(error, match=message):
        EMD().fit_transform(X)


def test_a_rate_that_contradicts_the_data_is_refused():
    with pytest.raises(ValueError, match="sfreq=250 contradicts the data's 100 Hz"):
        EnergyDetrender(sfreq=250).fit(make_raw())


def test_apply_refuses_an_array_that_it_could_not_change():
    x = np.arange(100)
    with pytest.raises(ValueError, match="writable floating-point"):
        EnergyDetrender(sfreq=100).fit(x).apply(x)


def test_an_annotation_that_names_channels_makes_flat_holes():
    raw = make_raw()
    raw.set_annotations(mne.Annotations([2], [4], ["BAD_ACQ_SKIP"], ch_names=[["b"]]))
    signals = Signals(raw)
    assert [len(signals.segments(names)) for names in (["a"], ["a", "b"])] == [1, 2]
    (segment,) = signals.masked(["a", "b"])
    assert np.argwhere(segment.left_out())[[0, -1]].tolist() == [[1, 200], [1, 599]]
    assert len(np.unique(segment.read()[1, 200:600])) == 2
    parts = [(rows, part.start, part.stop) for rows, part in segment.apart()]
    assert parts == [([0], 0, 1000), ([1], 0, 200), ([1], 600, 1000)]


def test_arrays_of_unequal_length_are_refused_with_the_remedy():
    with pytest.raises(ValueError, match=r"differ in length.*list of Epochs"):
        Signals([np.ones((2, 10)), np.ones((2, 11))])


@pytest.mark.parametrize(
    "change",
    [
        lambda epochs: epochs,
        lambda epochs: epochs.shift_time(0.35),
        lambda epochs: epochs.shift_time(-2.0, relative=False),
        lambda epochs: epochs.shift_time(0.35).crop(0.45, None),
        lambda epochs: epochs.crop(0.1, None).shift_time(0.35),
        lambda epochs: epochs.decimate(2, verbose="error").shift_time(0.35),
        lambda epochs: epochs.shift_time(0.36).decimate(2, verbose="error"),
    ],
)
def test_an_annotation_stays_on_its_samples_when_the_times_are_shifted(change):
    x = np.zeros((1, 600))
    x[0, 250:280] = 1.0
    raw = mne.io.RawArray(x, mne.create_info(["Cz"], 100.0, "eeg"), first_samp=70)
    raw.set_annotations(mne.Annotations([2.5], [0.3], ["keep"]))
    epochs = change(mne.make_fixed_length_epochs(raw, 2.0, preload=True))
    marked = np.flatnonzero(epochs.get_data()[1, 0])
    found = Signals(epochs).sources[0].annotated(1, ("keep",))
    assert found.tolist() == [[marked[0], marked[-1] + 1]]
