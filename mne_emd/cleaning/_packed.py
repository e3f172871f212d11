"""The sums of `RLSFilter`'s block form, held as the kernels need them."""

import math
import sys
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class PackedSums:
    """Normal equations for each block and channel. Filters that share them need not pack them anew.

    `packs` has shape ``(n_blocks, n_groups, size, n_lanes)``, with a channel in each lane and zeros
    in those that are left over. `_kernels.normal` gives the order within a pack.
    """

    packs: np.ndarray
    n_channels: int
    n_taps: int

    @classmethod
    def empty(cls, n_blocks: int, n_channels: int, n_taps: int) -> "PackedSums":
        from .._kernels.normal import LANES, aligned

        size = (n_taps + 1) * (n_taps + 2) // 2
        return cls(aligned(n_blocks, -(-n_channels // LANES), size, LANES), n_channels, n_taps)

    @classmethod
    def of(cls, sums: np.ndarray) -> "PackedSums":
        """From `RLSFilter.block_sums`. They lack the signal's energy, which is taken as zero."""
        n_blocks, n_channels, _, n_taps = sums.shape
        packed = cls.empty(n_blocks, n_channels, n_taps)
        rows, columns = np.tril_indices(n_taps + 1, m=n_taps)
        packed.packs[:, :, :-1] = packed._to_lanes(sums[:, :, rows, columns])
        packed.packs[:, :, -1] = 0.0
        return packed

    def __len__(self) -> int:
        return len(self.packs)

    def __getitem__(self, blocks: slice) -> "PackedSums":
        return PackedSums(self.packs[blocks], self.n_channels, self.n_taps)

    def copy(self) -> "PackedSums":
        twin = self.empty(len(self), self.n_channels, self.n_taps)
        twin.packs[:] = self.packs
        return twin

    def solve(self, ridge: float, *, overwrite: bool = False) -> np.ndarray:
        """The weights, ``(n_blocks, n_channels, n_taps)``."""
        from .._kernels.normal import LANES, aligned, factor_packs, substitute_back

        packs = (self if overwrite else self.copy())._flat
        room = aligned(len(packs) + 1, self.n_taps, LANES)
        # With the least ridge there is, a channel that has seen nothing gets weights of zero.
        factor_packs(packs, max(float(ridge), sys.float_info.min), room[0], room[1:])
        substitute_back(packs, room[1:])
        return self._from_lanes(room[1:])

    def squared_errors(self, weights: np.ndarray) -> np.ndarray:
        """What is left of the signal by `weights`, ``(n_blocks, n_channels, n_tried, n_taps)``."""
        from .._kernels.normal import LANES, squared_errors

        packs, n_tried = self._flat, weights.shape[2]
        errors = np.empty((len(packs), n_tried, LANES))
        tried = self._to_lanes(weights).reshape(len(packs), n_tried, self.n_taps, LANES)
        squared_errors(packs, tried, errors)
        return self._from_lanes(errors)

    def add_up(self, shares: np.ndarray, totals: "PackedSums") -> None:
        """Fill `totals` with sums of consecutive blocks times `shares`, ``(n_blocks, n_channels)``.

        The channels must fit in one group.
        """
        from .._kernels.normal import LANES, add_packs

        add_packs(self._flat, self._to_lanes(shares).reshape(len(totals), -1, LANES), totals._flat)

    def fading_totals(
        self, start: "PackedSums | None", forgetting: float, side: str, n_ahead: int
    ) -> tuple["PackedSums", "PackedSums"]:
        """The total on a `side` of each block and of one more, and the next call's `start`."""
        from .._kernels.normal import fade

        n = len(self)
        room = self.empty(n + 2, self.n_channels, self.n_taps)
        totals, running, adds = room.packs[:-1], room.packs[-1], side == "both"
        running[:] = 0.0 if start is None else start.packs[0]
        fade(self.packs, (0, n - n_ahead, 1), forgetting, running, totals, False)
        state = room[-1:].copy()
        if side != "later":
            fade(self.packs, (n - n_ahead, n, 1), forgetting, running, totals, False)
        totals[n] = 0.0 if side == "later" else running
        if side != "earlier":
            running[:] = 0.0
            fade(self.packs, (n - 1, -1, -1), forgetting, running, totals, adds)
        return room[:-1], state

    @property
    def _flat(self) -> np.ndarray:
        return self.packs.reshape(-1, *self.packs.shape[2:])

    def _to_lanes(self, values: np.ndarray) -> np.ndarray:
        """``(n_blocks, n_channels, ...) -> (n_blocks, n_groups, size, n_lanes)``."""
        n_blocks, n_groups, _, n_lanes = self.packs.shape
        size = math.prod(values.shape[2:])
        rows = values.reshape(n_blocks, self.n_channels, size).swapaxes(1, 2)
        lanes = np.zeros((n_blocks, n_groups, size, n_lanes))
        for group in range(n_groups):
            some = rows[..., group * n_lanes : (group + 1) * n_lanes]
            lanes[:, group, :, : some.shape[2]] = some
        return lanes

    def _from_lanes(self, values: np.ndarray) -> np.ndarray:
        """``(n_blocks * n_groups, size, n_lanes) -> (n_blocks, n_channels, size)``."""
        n_blocks, n_groups, _, n_lanes = self.packs.shape
        rows = values.swapaxes(1, 2).reshape(n_blocks, n_groups * n_lanes, values.shape[1])
        return rows[:, : self.n_channels]
