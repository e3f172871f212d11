"""A heart's rhythm: following it through candidates, and telling it from other rhythms."""

import numpy as np

FASTEST, SLOWEST = 0.3, 1.6  # Seconds between beats: a crying infant, an athlete asleep.
_STEADY = 0.25  # An interval is regular within this share of the period.
_SPREAD = 0.1  # The usual share by which an interval differs from the period.
# In log odds: the most that one candidate can weigh, and the cost of a break in the rhythm and of
# a missed beat. A wave between two beats makes two breaks, and so never pays.
_WEIGHT, _BREAK, _MISS = 6.0, 5.0, 1.5
_LOOK_BACK = 12  # Candidates.
_MIN_INTERVALS = 5
# Breathing and blood pressure sway the intervals. These are the half-widths of the peak that they
# may give the intervals' spectrum, in cycles a beat, and its heights against the floor.
_WIDTHS, _HEIGHTS = (0.01, 0.03, 0.08), (3.0, 10.0, 30.0, 100.0, 1000.0)
_MIN_SWAY = 0.002  # Seconds. Less than this can come from the sampling of an exact rhythm.


def is_regular(intervals: np.ndarray, period: float) -> np.ndarray:
    return np.abs(intervals / period - 1) < _STEADY


def steady_period(beats: np.ndarray) -> float:
    """The median interval, if there are enough and two thirds of them are near it; else 0."""
    intervals = np.diff(beats)
    if len(intervals) < _MIN_INTERVALS:
        return 0.0
    period = float(np.median(intervals))
    return period if is_regular(intervals, period).mean() > 2 / 3 else 0.0


def likeliest_period(places: np.ndarray, rate: float) -> tuple[float, float]:
    """The period after which most places have another, and their share beyond chance."""
    periods = rate * np.geomspace(FASTEST, SLOWEST, 60)[:, None]
    low, high = (np.searchsorted(places, places + periods * (1 + s)) for s in (-_SPREAD, _SPREAD))
    chance = 2 * _SPREAD * periods[:, 0] * len(places) / np.ptp(places)
    excess = (high - low).mean(axis=1) - chance
    return float(periods[excess.argmax(), 0]), float(excess.max())


def follow(places: np.ndarray, odds: np.ndarray, period: float) -> np.ndarray:
    """Indices of the likeliest train of beats among candidates with these log odds."""
    if not len(places):
        return np.empty(0, int)
    earlier = np.arange(len(places))[:, None] - np.arange(1, _LOOK_BACK + 1)
    gaps = (places[:, None] - places[earlier.clip(0)]) / period
    steps = np.rint(gaps).clip(1)
    costs = np.minimum(0.5 * ((gaps - steps) / _SPREAD) ** 2 / steps + _MISS * (steps - 1), _BREAK)
    costs[(earlier < 0) | (gaps < 0.5)] = np.inf
    totals, links = np.minimum(odds, _WEIGHT), np.full(len(places), -1)
    for i in range(1, len(places)):
        gains = totals[earlier[i].clip(0)] - costs[i]
        best = gains.argmax()
        if gains[best] > 0:
            totals[i] += gains[best]
            links[i] = earlier[i, best]
    train = [int(totals.argmax())]
    while links[train[-1]] >= 0:
        train.append(links[train[-1]])
    return np.array(train[::-1])


def has_neighbour(beats: np.ndarray, period: float) -> np.ndarray:
    """Which beats lie one period from another, or two."""
    intervals = np.diff(beats)
    linked = is_regular(intervals, period) | is_regular(intervals - period, period)
    return np.r_[False, linked][: len(beats)] | np.r_[linked, False][: len(beats)]


def sway_evidence(intervals: np.ndarray) -> float:
    """Log odds that successive intervals, in seconds, sway as a heart's do. NaN marks a gap.

    A stimulator or a discharging cortex gives intervals that are equal, or independent, or those
    of a fixed grid with jitter. Their spectrum is then flat, or rises as a squared sine. A heart
    adds a peak, at the pace of breathing or slower. Whittle's likelihood compares the two.
    """
    known = np.isfinite(intervals)
    if known.sum() < _MIN_INTERVALS:
        return 0.0
    swings = intervals - np.median(intervals[known])
    usual = np.quantile(np.abs(swings[known]), 0.75)
    if usual < _MIN_SWAY:
        return 0.0
    # A misplaced or early beat gives a short and a long interval, which would drown the rest.
    known &= np.abs(swings) < 3 * usual
    swings = np.where(known, swings - swings[known].mean(), 0)
    power, freqs = np.abs(np.fft.rfft(swings)[1:]) ** 2, np.fft.rfftfreq(len(swings))[1:]
    grid_share = np.array([0, 0.3, 0.6, 0.8, 0.9, 0.97])[:, None]
    floors = 1 - grid_share + 2 * grid_share * np.sin(np.pi * freqs) ** 2

    def likelihood(spectra: np.ndarray) -> float:
        fits = np.log(np.mean(power / spectra, axis=-1)) + np.log(spectra).mean(axis=-1)
        return float(-len(freqs) * fits.min())

    best = -np.inf
    for width in _WIDTHS:
        # A peak at half a cycle a beat would be jitter on a grid, or two waves that alternate.
        peaks = 1 / (1 + ((freqs - np.arange(0, 0.4, width)[:, None]) / width) ** 2) ** 2
        best = max(best, *(likelihood(floors + h * peaks[:, None]) for h in _HEIGHTS))
    return best - likelihood(floors)
