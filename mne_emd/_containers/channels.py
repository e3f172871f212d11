"""Names, types and picks."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._text import abridge

BRAIN_TYPES = ("eeg", "seeg", "ecog", "dbs", "csd", "mag", "grad")
_GROUPS = {"data": BRAIN_TYPES, "meg": ("mag", "grad")}


@dataclass(frozen=True)
class Channels:
    """The channels of an input. An array's rows are EEG channels named "0", "1" and so on."""

    names: list[str]
    types: list[str]
    bads: list[str]

    @classmethod
    def of_info(cls, info: Any) -> "Channels":
        return cls(list(info["ch_names"]), info.get_channel_types(), list(info["bads"]))

    @classmethod
    def of_array(cls, n_channels: int) -> "Channels":
        return cls([str(row) for row in range(n_channels)], ["eeg"] * n_channels, [])

    def of_type(self, *types: str) -> list[str]:
        """Names of the good channels of these types."""
        pairs = zip(self.names, self.types, strict=True)
        return [name for name, kind in pairs if kind in types and name not in self.bads]

    def rows(self, names: list[str]) -> list[int]:
        """Row of each name."""
        row_of = {name: row for row, name in enumerate(self.names)}
        if missing := [name for name in names if name not in row_of]:
            raise ValueError(
                f"The data lack channel {abridge(missing)}, which fit saw. "
                "Pass data with the same channels, or fit again on these."
            )
        return [row_of[name] for name in names]

    def pick(self, picks: Any, argument: str = "picks") -> list[str]:
        """Names chosen by `picks` as MNE reads it: names, types, indices or a slice.

        None means the brain channels. Bad channels are left out unless named or indexed.
        """
        if isinstance(picks, slice):
            names = self.names[picks]
        else:
            wanted = ["data"] if picks is None else np.atleast_1d(np.array(picks, object))
            names = [name for one in wanted for name in self._pick_one(one, argument)]
        if not names:
            raise ValueError(
                f"{argument}={picks!r} matches no good channel; the types here are "
                f"{abridge(sorted(set(self.types)))} and the bads are {self.bads}. "
                f"Name the channels in {argument}, or correct their types with set_channel_types."
            )
        return list(dict.fromkeys(names))

    def _pick_one(self, pick: Any, argument: str) -> list[str]:
        if isinstance(pick, numbers.Integral) and not isinstance(pick, bool):
            if not -len(self.names) <= int(pick) < len(self.names):
                raise ValueError(
                    f"{argument} holds index {pick}, but there are {len(self.names)} channels."
                )
            return [self.names[int(pick)]]
        if isinstance(pick, str):
            if pick in self.names:
                return [str(pick)]
            if pick in (*_GROUPS, *BRAIN_TYPES, *self.types, "all"):
                return self.of_type(*(self.types if pick == "all" else _GROUPS.get(pick, [pick])))
        raise ValueError(
            f"{argument} holds {pick!r}, which is no channel name, type or index here. "
            f"The channels are {abridge(self.names)}."
        )
