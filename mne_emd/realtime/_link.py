"""The two ends of a Lab Streaming Layer connection."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from .. import __version__
from ._dropouts import LONGEST_BRIDGE

try:
    from mne_lsl import lsl
except ImportError as error:
    raise ImportError(
        "Live streams need mne-lsl. Install it with: pip install 'mne-emd[lsl]'"
    ) from error

_SEARCH_SECONDS = 1.0  # One round of looking for streams, which Ctrl-C cannot interrupt.
_CONNECT_SECONDS = 5.0
_POLL_SECONDS = 0.005
_DELIVERY_SECONDS = 0.5  # An outlet that closes discards what its consumers have not yet read.
_DESCRIPTION_VERSION = "1"


class SourceLostError(RuntimeError):
    """The source sends no more."""


def _find(name: str, source_id: str | None, timeout: float) -> Any:
    deadline = time.monotonic() + timeout
    while True:
        # A query by name would stop at the first answer, and miss that there are two.
        seen = lsl.resolve_streams(_SEARCH_SECONDS)
        found = [s for s in seen if s.name == name and source_id in (None, s.source_id)]
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(
                f"{len(found)} streams are named {name!r}. Choose one with --source-id: "
                f"{', '.join(sorted(repr(s.source_id) for s in found))}."
            )
        if time.monotonic() >= deadline:
            others = ", ".join(sorted(f"{s.name!r} (source id {s.source_id!r})" for s in seen))
            wanted = repr(name) + ("" if source_id is None else f" with source id {source_id!r}")
            raise ValueError(
                f"No stream named {wanted} appeared within {timeout:g} s. "
                + (f"There are: {others}." if seen else "Start it first, or raise --timeout.")
            )


class Source:
    """An inlet, with stamps on this machine's clock, as those of an outlet here must be."""

    def __init__(self, name: str, source_id: str | None, timeout: float) -> None:
        found, self._timeout = _find(name, source_id, timeout), timeout
        if found.dtype == "string" or found.sfreq <= 0:
            raise ValueError(
                f"Stream {name!r} holds text or has no regular rate, as markers do. "
                "Name the stream of the amplifier."
            )
        self._inlet = lsl.StreamInlet(found, processing_flags=["clocksync"])
        try:
            self._inlet.open_stream(_CONNECT_SECONDS)
            self.sinfo = self._inlet.get_sinfo(_CONNECT_SECONDS)
            self._inlet.time_correction(_CONNECT_SECONDS)
        except TimeoutError as error:
            raise SourceLostError(
                f"Stream {name!r} was found but does not answer. Check that it still runs, and "
                "that no firewall blocks it."
            ) from error
        with warnings.catch_warnings():
            # Channels without labels are numbered, which the list of channels then shows.
            warnings.simplefilter("ignore", RuntimeWarning)
            self.info = self.sinfo.get_channel_info()

    def skip_waiting(self) -> None:
        """Discard the samples that have come since the last one was read."""
        self._inlet.flush()

    def chunks(
        self, report: Callable[[str], None], on_silence: Callable[[], None] = lambda: None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield ``(n_times, n_channels)`` and their stamps, until the source is lost."""
        name, heard, silent = self.sinfo.name, time.monotonic(), False
        while True:
            data = stamps = np.empty(0)
            try:
                with suppress(TimeoutError):  # The clock of a source that is away cannot be read.
                    data, stamps = self._inlet.pull_chunk(timeout=0.0)
            except RuntimeError as error:  # LSL can wait only for a source that has an id.
                raise SourceLostError(f"The source {name!r} went away.") from error
            waited = time.monotonic() - heard
            if len(stamps):
                if silent:
                    report(f"The source {name!r} is back after {waited:.1f} s.")
                yield data.copy(), stamps.copy()  # The inlet uses its buffers again.
                heard, silent = time.monotonic(), False
                continue
            if waited > self._timeout:
                raise SourceLostError(
                    f"The source {name!r} went away: nothing came for {self._timeout:g} s. "
                    "To wait longer for it, raise --timeout."
                )
            if waited > LONGEST_BRIDGE and not silent:
                silent = True
                report(f"The source {name!r} is silent. Waiting up to {self._timeout:g} s for it.")
                on_silence()
            time.sleep(_POLL_SECONDS)


class Outlet:
    """Publishes under the source's whole description, and so with its names, types and units."""

    def __init__(self, source: Any, name: str, notes: dict[str, str]) -> None:
        # Cleaned counts are no longer whole. This type holds the source's values exactly.
        self._dtype = np.result_type(source.dtype, np.float32)
        source_id = f"mne-emd:{name}:{source.source_id or source.name}"
        sinfo = lsl.StreamInfo(
            name, source.stype, source.n_channels, source.sfreq, self._dtype.name, source_id
        )
        node = source.desc.first_child()
        while not node.empty():
            sinfo.desc.append_copy(node)
            node = node.next_sibling()
        ours = sinfo.desc.append_child("mne_emd")
        about = {"version": _DESCRIPTION_VERSION, "release": __version__, "source": source.name}
        for key, value in (about | notes).items():
            ours.append_child_value(key, value)
        self._outlet = lsl.StreamOutlet(sinfo)

    def publish(self, data: np.ndarray, stamps: np.ndarray) -> None:
        data = np.array(data, self._dtype, order="C")
        if len(stamps) == 1:
            self._outlet.push_sample(data[0], float(stamps[0]))
        else:
            self._outlet.push_chunk(data, stamps)

    def linger(self) -> None:
        """Give consumers the time to read the last samples."""
        if self._outlet.has_consumers:
            time.sleep(_DELIVERY_SECONDS)
