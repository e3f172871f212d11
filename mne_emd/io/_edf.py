"""Write EDF+, and say what the format could not hold.

MNE's export pads every recording to whole seconds, fails on most rates that are not whole numbers,
and lets one glitch set the resolution of all channels.
"""

import datetime
import math
import unicodedata
import warnings
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from .._containers.origin import origin_of
from .._text import listed

_LEVELS = 2**16 - 1
_FIELD, _LABEL = 8, 16  # Characters of a number and of a name in the header.
_YEARS = range(1985, 2085)
# Seconds of a data record. Each one carries a time stamp and room for annotations.
_SHORTEST, _LONGEST = 0.02, 4.0
_SAME_RATE = 1e-7  # Closer than single precision, in which most formats store a rate.
_ELECTRODES = ("eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg")
_PER_VOLT = {"uV": 1e6, "mV": 1e3, "V": 1.0}
_COARSE = 1e-6  # Volts a level, from which rounding shows in EEG.
_BODY = 1e-2  # Volts. No signal from the body spans more within a second.


def _say(text: str) -> None:
    warnings.warn(text, stacklevel=1)


def check_edf(raw: Any) -> None:
    """Refuse before the work what could not be written after it."""
    if kinds := sorted({"mag", "grad", "ref_meg"} & set(raw.get_channel_types())):
        raise ValueError(f"EDF cannot hold MEG ({', '.join(kinds)}). Write a .fif file instead.")


def _layouts(n_times: int, sfreq: float) -> Iterator[tuple[float, int, float, int, float]]:
    """The error of the rate, the padding and the distance from 1 s; then samples and seconds."""
    for size in range(math.ceil(_SHORTEST * sfreq), math.ceil(_LONGEST * sfreq) + 1):
        seconds, n_records = round(size / sfreq, _FIELD - 2), -(-n_times // size)
        # edfio counts the records like this, and refuses any remainder.
        total = round(n_records * size / (size / seconds), 12)
        if len(str(seconds)) <= _FIELD and Decimal(str(total)) % Decimal(str(seconds)) == 0:
            error = abs(size / seconds / sfreq - 1)
            error = max(error, _SAME_RATE) if error or not float(sfreq).is_integer() else 0
            yield error, -n_times % size, abs(math.log(seconds)), size, seconds


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(c if " " <= c <= "~" else "_" for c in letters if not unicodedata.combining(c))


def _labels(names: list[str]) -> list[str]:
    fitting = {name for name in names if name == _ascii(name)[:_LABEL]}
    labels: list[str] = []
    for name in names:
        label, number = _ascii(name)[:_LABEL].strip(), 0
        while name not in fitting and (label in fitting or label in labels or not label):
            number += 1
            label = f"{_ascii(name)[: _LABEL - 1 - len(str(number))]}~{number}"
        labels.append(label)
    if changed := [f"{a} as {b}" for a, b in zip(names, labels, strict=True) if a != b]:
        _say(f"EDF names have at most {_LABEL} ASCII characters, so it has {listed(changed)}.")
    return labels


def _body_range(x: np.ndarray, sfreq: float) -> tuple[float, float]:
    """A range that holds every second which a body could have made, with room to spare."""
    starts = np.arange(0, len(x), math.ceil(sfreq))
    lows, highs = np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts)
    plausible = (highs > lows) & (highs - lows < _BODY)
    if not plausible.any():
        return x.min(), x.max()
    return max(lows[plausible].min() - _BODY, x.min()), min(highs[plausible].max() + _BODY, x.max())


def _scale(x: np.ndarray, kind: str, stated: str | None) -> tuple[str, float]:
    """The unit to write, and the factor to it."""
    peak = np.abs(x).max()
    # MNE converts only microvolts and millivolts, and takes any other unit as it is.
    if stated is not None and stated[-1:] not in ("V", "v"):
        return _ascii(stated), 1.0
    if kind == "stim" and np.array_equal(x, np.round(x)):
        return "", 1.0
    if stated is None and kind not in _ELECTRODES and peak > 1:
        return "", 1.0
    fitting = (unit for unit, factor in _PER_VOLT.items() if peak * factor < 10 ** (_FIELD - 1) - 1)
    unit = next(fitting, "V")
    return unit, _PER_VOLT[unit]


def _signals(raw: Any, rate: float, padding: int) -> Iterator[Any]:
    info, units = raw.info, origin_of(raw.info).get("units", {})
    losses: dict[str, list[str]] = {}
    rows = zip(raw.ch_names, _labels(raw.ch_names), raw.get_channel_types(), strict=True)
    for row, (name, label, kind) in enumerate(rows):
        x, lost = raw.get_data([row])[0], []
        # BioSemi's status bits lie above the 16 of its codes, and would push those out.
        if kind == "stim" and np.ptp(x) > _LEVELS:
            x = np.mod(x, _LEVELS + 1)
            _say(f"The EDF file has only the lower 16 bits of {name}.")
        if not np.isfinite(x).all():
            x = np.nan_to_num(x, posinf=0, neginf=0)
            lost.append("has 0 in place of NaN and infinity")
        unit, factor = _scale(x, kind, units.get(name))
        low, high = x.min(), x.max()
        if kind in _ELECTRODES and unit in _PER_VOLT and high - low > _COARSE * _LEVELS:
            low, high = _body_range(x, rate)
            if low > x.min() or high < x.max():
                lost.append("clips garbage, to keep the resolution of the rest,")
            if high - low > _COARSE * _LEVELS:
                lost.append(f"has steps of more than {_COARSE * 1e6:g} µV")
        # Whole numbers fit the header's fields; a narrow range needs its decimals.
        digits = 0 if (high - low) * factor > 100 or max(-low, high) * factor > 999 else 3
        bottom = math.floor(low * factor * 10**digits) / 10**digits
        top = math.ceil(high * factor * 10**digits) / 10**digits
        if top - bottom <= _LEVELS and factor == 1 and np.array_equal(x, np.round(x)):
            top = bottom + _LEVELS  # One level for each whole number keeps trigger codes exact.
        elif kind == "stim" and factor == 1:
            lost.append("rounds the trigger codes")
        if max(-10 * bottom, top) >= 10**_FIELD:
            raise ValueError(f"EDF cannot hold the values of {name!r}. Write a .fif file instead.")
        for loss in lost:
            losses.setdefault(loss, []).append(name)
        yield edfio.EdfSignal(
            np.pad(np.clip(x * factor, bottom, top), (0, padding), "edge"),
            rate,
            label=label,
            physical_dimension=unit,
            physical_range=(bottom, top if top > bottom else bottom + 1),
            prefiltering=f"HP:{info['highpass']:g}Hz LP:{info['lowpass']:g}Hz",
        )
    for loss, names in losses.items():
        _say(f"The EDF file {loss} in {listed(names)}. FIF would keep everything.")


def _annotations(raw: Any, labels: dict[str, str], stretch: float) -> Iterator[Any]:
    for note in raw.annotations:
        # Control characters delimit annotations in the file.
        text = "".join(c if c >= " " else " " for c in note["description"])
        onset, duration = (note["onset"] - raw.first_time) * stretch, note["duration"] * stretch
        for tail in [f"@@{labels[name]}" for name in note.get("ch_names", ())] or [""]:
            yield edfio.EdfAnnotation(float(onset), float(duration), text + tail)


def _patient(subject: Any) -> Any:
    def word(*keys: str) -> str:
        text = "_".join(str(subject[key]) for key in keys if subject.get(key))
        return _ascii(text).replace(" ", "_")[:32] or "X"  # Two of these fit the field.

    birthday = subject.get("birthday")
    return edfio.Patient(
        code=word("his_id"),
        sex="M" if subject.get("sex") == 1 else "F" if subject.get("sex") == 2 else "X",
        birthdate=birthday if isinstance(birthday, datetime.date) else None,
        name=word("first_name", "middle_name", "last_name"),
    )


def _start(raw: Any) -> datetime.datetime | None:
    """EDF dates the first sample; MNE dates sample number 0."""
    if (date := raw.info["meas_date"]) is None:
        return None
    if date.year not in _YEARS:
        _say(f"EDF cannot hold a date in {date.year}, so the file has none. FIF would keep it.")
        return None
    return date + datetime.timedelta(seconds=raw.first_time)


def write_edf(raw: Any, path: Path) -> list[Path]:
    """Save `raw`, in the units that an EDF or BDF input stated."""
    n_times, sfreq = int(raw.n_times), raw.info["sfreq"]
    error, padding, _, size, seconds = min(_layouts(n_times, sfreq))
    rate = size / seconds
    if error > _SAME_RATE:
        _say(f"EDF cannot state a rate of {sfreq:.9g} Hz, so the file says {rate:.9g} Hz.")
    signals = list(_signals(raw, rate, padding))
    labels = {name: signal.label for name, signal in zip(raw.ch_names, signals, strict=True)}
    annotations = list(_annotations(raw, labels, sfreq / rate))
    if padding:
        annotations.append(edfio.EdfAnnotation(n_times / rate, padding / rate, "BAD_ACQ_SKIP"))
        _say(
            f"EDF needs records of equal length, so the file is padded with {padding} sample(s) "
            "at the end, annotated BAD_ACQ_SKIP."
        )
    if raw.info["bads"]:
        _say(f"EDF cannot mark channels as bad: {listed(raw.info['bads'])}.")
    start = _start(raw)
    edf = edfio.Edf(
        signals,
        patient=_patient(raw.info["subject_info"] or {}),
        recording=edfio.Recording(startdate=start.date() if start else None),
        starttime=start.time() if start else None,
        data_record_duration=seconds,
        annotations=annotations,
    )
    # Through Python's own file, whose error names a full disk; NumPy's only counts bytes.
    path.write_bytes(edf.to_bytes())
    return [path]
