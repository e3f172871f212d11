"""Spans that are annotated to keep."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_emd import EMDDenoiser, NAMEMDEOGRemover, make_cleaner
from mne_emd.simulation import simulate_raw

SPAN = slice(1000, 2000)
CLEANERS = {
    "eyes": lambda **params: NAMEMDEOGRemover(random_state=0, **params),
    "muscle": EMDDenoiser,
    "recipe": lambda **params: make_cleaner(steps="eog,denoise", random_state=0, **params),
}
each_cleaner = pytest.mark.parametrize("make", CLEANERS.values(), ids=CLEANERS)


@pytest.fixture
def raw():
    options = {"ch_names": ["Fp1", "T7"], "artifacts": ["blinks", "muscle"], "n_seizures": 0}
    made = simulate_raw(duration=40, sfreq=100, random_state=0, **options)[0]
    raw = mne.io.RawArray(made.get_data(), made.info, first_samp=777)
    return raw.set_annotations(mne.Annotations(10, 10, "Keep: spikes"))


@each_cleaner
def test_the_span_is_left_alone_and_the_rest_is_cleaned(make, raw):
    changed = (make().fit_transform(raw).get_data() != raw.get_data()).any(axis=0)
    assert not changed[SPAN].any() and changed[: SPAN.start].any() and changed[SPAN.stop :].any()
    cleaned = make(keep_by_annotation="sleep").fit_transform(raw)
    assert (cleaned.get_data() != raw.get_data())[:, SPAN].any()


@pytest.mark.parametrize("name", ["eyes", "muscle"])
def test_fit_learns_nothing_from_it(name, raw):
    spoilt = raw.copy()
    spoilt[:, SPAN] = 1e-3 * np.random.default_rng(0).standard_normal((2, 1000))
    assert_array_equal(*(CLEANERS[name]().fit(x).transform(raw).get_data() for x in (raw, spoilt)))


@each_cleaner
def test_epochs_carry_the_span(make, raw):
    epochs = mne.make_fixed_length_epochs(raw, 5, preload=True)
    for inst in (epochs, [epochs[i] for i in range(len(epochs))]):
        changed = (make(output="array").fit_transform(inst) != epochs.get_data()).any(axis=(1, 2))
        assert not changed[2:4].any() and changed.any()


def test_a_mark_without_a_duration_keeps_the_event_under_it(raw):
    remover = CLEANERS["eyes"]().fit(raw.set_annotations(None))
    first = remover.find_events(raw).query("removed").iloc[0]
    raw.set_annotations(mne.Annotations(first["onset"] + 0.1, 0, "keep"))
    during = slice(*raw.time_as_index([first["onset"], first["onset"] + 0.5]))
    assert_array_equal(remover.transform(raw).get_data()[:, during], raw.get_data()[:, during])
    assert not remover.find_events(raw).set_index("onset")["removed"][first["onset"]]
