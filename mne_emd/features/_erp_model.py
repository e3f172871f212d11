"""One channel's evoked wave: a bell of varying latency and height in coloured noise.

The noise is taken as stationary, so the cosine transform makes its coefficients independent.
Leaving out the first coefficient makes every fit blind to an epoch's offset.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

# Times and frequencies are relative to the window's length, so that one set serves N170 and P300.
_WIDTHS = np.geomspace(0.03, 0.6, 11)  # The bell's standard deviation.
_WIDTH_SEARCHES = 4  # The grid, then three halvings of its step: the width to within 2 %.
_FASTEST = 10.0  # Cycles a window. Only the narrowest bell has any power above.
_CONTEXT = 2.5  # Windows on each side that tell the wave from the slow background.
_AVERAGE_SMOOTHING = 1 / 20  # Keeps ripple in the average from passing for the wave's foot.
_PRIOR_SMOOTHING = 1 / 15
_N_LATENCIES = 64  # A step of half the narrowest bell.
_N_ROUNDS = 8  # More rounds changed the errors by about 1 %.
# Later epochs may differ from those of the fit, so neither prior is allowed to become certain.
_UNIFORM_SHARE = 0.1
_LEAST_SPREAD = 0.1  # Of the mean height.
_SPECTRUM_SMOOTHING = 0.7  # In coefficients: little, so that the alpha peak survives.
# A filter's stop band is not trusted to be free of noise, since a real wave is filtered too.
_NOISE_RANGE = 1e-4
_TINY = 1e-16  # A variance that is only rounding error, for data of unit variance.
_FEWEST_SAMPLES = 4


@dataclass(frozen=True)
class Window:
    """Where the wave peaks, in seconds, and the sampling rate."""

    start: float
    stop: float
    sfreq: float

    @property
    def length(self) -> float:
        return max(self.stop - self.start, 1 / self.sfreq)

    def samples(self, times: np.ndarray, margin: float = 0.0) -> slice:
        """The samples inside the window, widened by `margin` lengths on each side."""
        reach = margin * self.length + 1e-3 / self.sfreq  # Times carry rounding error.
        return slice(*np.searchsorted(times, [self.start - reach, self.stop + reach]).tolist())

    def context(self, times: np.ndarray) -> slice:
        """The samples that a fit looks at."""
        return self.samples(times, _CONTEXT)

    def frequencies(self, times: np.ndarray) -> np.ndarray:
        """Hertz of each of `coefficients`."""
        n_times = len(times[self.context(times)])
        freqs = np.arange(1, n_times) * self.sfreq / (2 * n_times)
        return freqs[freqs * self.length <= _FASTEST]

    def coefficients(self, x: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The slow cosine coefficients of the context, without its mean."""
        spectrum = fft.dct(x[..., self.context(times)], norm="ortho")
        return spectrum[..., 1 : 1 + len(self.frequencies(times))]


class _Posterior(NamedTuple):
    """For each epoch and candidate latency: its probability, and the height if it is the one."""

    probability: np.ndarray
    height: np.ndarray
    variance: np.ndarray
    log_likelihood: float


def _bells(times: np.ndarray, latencies: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((times - latencies[:, None]) / width) ** 2)


@dataclass(frozen=True)
class WaveModel:
    """What is known of a positive wave before an epoch is seen.

    `times` and `backdrop` give the rest of the evoked response, in the data's unit. Heights and the
    `noise` spectrum (at `freqs`) are in multiples of `unit`; a `unit` of 0 means that there is no
    wave to find. `prior` is the probability of each of `latencies`.
    """

    window: Window
    times: np.ndarray
    backdrop: np.ndarray
    unit: float
    width: float
    latencies: np.ndarray
    prior: np.ndarray
    mean_height: float
    height_variance: float
    freqs: np.ndarray
    noise: np.ndarray

    def explain(self, x: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The backdrop plus the expected wave of each row of `x`."""
        backdrop = np.interp(times, self.times, self.backdrop)
        if not self.unit:
            return np.broadcast_to(backdrop, x.shape)
        data = self.window.coefficients(x - backdrop, times) / self.unit
        noise = np.interp(self.window.frequencies(times), self.freqs, self.noise)
        posterior = self._posterior(data, self._templates(times), noise)
        latency = posterior.probability @ self.latencies
        height = self.unit * (posterior.probability * posterior.height).sum(axis=1)
        return backdrop + height[:, None] * _bells(times, latency, self.width)

    def _templates(self, times: np.ndarray) -> np.ndarray:
        near = times[self.window.context(times)]
        return self.window.coefficients(_bells(near, self.latencies, self.width), near)

    def _posterior(self, data: np.ndarray, templates: np.ndarray, noise: np.ndarray) -> _Posterior:
        """A whitened matched filter, with the Gaussian height integrated out."""
        mean, variance = self.mean_height, self.height_variance
        precision = (templates**2 / noise).sum(axis=1) + 1 / variance
        height = ((data / noise) @ templates.T + mean / variance) / precision
        evidence = height**2 * precision - mean**2 / variance - np.log(precision * variance)
        evidence = 0.5 * evidence + np.log(self.prior)
        best = evidence.max(axis=1, keepdims=True)
        odds = np.exp(evidence - best)
        total = odds.sum(axis=1, keepdims=True)
        fit = (best + np.log(total)).sum() - 0.5 * (data**2 / noise + np.log(noise)).sum()
        return _Posterior(odds / total, height, 1 / precision, float(fit))

    def refined(self, data: np.ndarray, power: np.ndarray) -> tuple[float, "WaveModel"]:
        """Expectation-maximisation at this width, from a first guess of the noise `power`."""
        model, templates = self, self._templates(self.times)
        for _ in range(_N_ROUNDS):
            noise = gaussian_filter1d(power.clip(0), _SPECTRUM_SMOOTHING, mode="nearest")
            noise += _NOISE_RANGE * noise.max() + _TINY
            chance, height, variance, likelihood = model._posterior(data, templates, noise)
            first, second = chance * height, (chance * (height**2 + variance)).mean(axis=0)
            power = (data * (data - 2 * first @ templates)).mean(axis=0) + second @ templates**2
            mean = first.sum(axis=1).mean()
            prior = gaussian_filter1d(chance.mean(axis=0), _PRIOR_SMOOTHING * len(templates))
            model = replace(
                model,
                prior=(1 - _UNIFORM_SHARE) * prior / prior.sum() + _UNIFORM_SHARE / len(prior),
                mean_height=mean,
                height_variance=max(second.sum() - mean**2, (_LEAST_SPREAD * mean) ** 2, _TINY),
                noise=noise,
            )
        return likelihood, model


def _robust_average(x: np.ndarray) -> np.ndarray:
    """An average in which epochs that are wilder than most count for less."""
    spread = (x - np.median(x, axis=0)).var(axis=1)
    return np.average(x, axis=0, weights=1 / np.maximum(spread, np.median(spread) + _TINY))


def _cut_out_wave(average: np.ndarray, inside: slice) -> np.ndarray:
    """The average with its highest wave in the window replaced by a line from foot to foot."""
    peak = inside.start + average[inside].argmax()
    left = inside.start + average[inside.start : peak + 1].argmin()
    right = peak + average[peak : inside.stop].argmin()
    while left > 0 and average[left - 1] < average[left]:
        left -= 1
    while right < len(average) - 1 and average[right + 1] < average[right]:
        right += 1
    backdrop = average.copy()
    backdrop[left : right + 1] = np.linspace(average[left], average[right], right - left + 1)
    return backdrop


def fit_wave(x: np.ndarray, times: np.ndarray, window: Window) -> WaveModel:
    """Learn the model of a positive wave from epochs of shape ``(n_epochs, n_times)``."""
    inside, level = window.samples(times), np.median(x)
    x = x - level
    unit = float(x[:, window.context(times)].std(axis=1).mean())
    x /= unit or 1.0
    average = _robust_average(x)
    smooth = gaussian_filter1d(average, _AVERAGE_SMOOTHING * window.length * window.sfreq)
    backdrop = _cut_out_wave(smooth, inside)
    height = (smooth - backdrop)[inside].max()
    freqs = window.frequencies(times)
    guess = WaveModel(
        window,
        times,
        level + (unit or 1.0) * backdrop,
        unit if len(times) >= _FEWEST_SAMPLES else 0.0,
        width=np.nan,
        latencies=np.linspace(window.start, window.stop, _N_LATENCIES),
        prior=np.full(_N_LATENCIES, 1 / _N_LATENCIES),
        mean_height=height,
        height_variance=(height**2 + _LEAST_SPREAD**2) / 4,
        freqs=freqs,
        noise=np.ones(len(freqs)),
    )
    if not guess.unit:
        return guess
    data = window.coefficients(x - backdrop, times)
    power = (window.coefficients(x - smooth, times) ** 2).mean(axis=0)
    fits, widths, step = [], _WIDTHS * window.length, _WIDTHS[1] / _WIDTHS[0]
    for _ in range(_WIDTH_SEARCHES):
        fits += [replace(guess, width=width).refined(data, power) for width in widths]
        best, step = max(fits, key=lambda fit: fit[0])[1], np.sqrt(step)
        widths = best.width * np.array([1 / step, step])
    return best
