"""The sums of `RLSFilter`'s block form, held as the kernels need them."""

import math
import sys
from dataclasses import dataclass
from functools import cache

import numpy as np


@cache
def _places(n_rows: int, n_columns: int) -> np.ndarray:
    rows, columns = np.tril_indices(n_rows)
    return rows * n_columns + np.minimum(columns, n_columns - 1)


def _lower(sums: np.ndarray) -> np.ndarray:
    """In the order of a pack. No weight depends on the signal's energy, which is taken as zero."""
    places = _places(*sums.shape[-2:])
    lower = sums.reshape(*sums.shape[:-2], places[-1] + 1).take(places, axis=-1)
    lower[..., -1] = 0.0
    return lower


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
        from .._kernels._simd import LANES, aligned

        size = (n_taps + 1) * (n_taps + 2) // 2
        packs = aligned(n_blocks, -(-n_channels // LANES), size, LANES)
        if n_channels % LANES:
            packs[:, -1] = 0.0
        return cls(packs, n_channels, n_taps)

    @classmethod
    def of(cls, sums: np.ndarray) -> "PackedSums":
        """From `RLSFilter.block_sums`, which may have one more column."""
        packed = cls.empty(len(sums), sums.shape[1], sums.shape[2] - 1)
        packed.packs[:] = packed._to_lanes(_lower(sums))
        return packed

    def put(self, channels: np.ndarray, sums: np.ndarray) -> None:
        """Set some `channels` to `sums`, which are as for `of` but with the channels first."""
        groups, lanes = np.divmod(channels, self.packs.shape[-1])
        self.packs[:, groups, :, lanes] = _lower(sums)

    def put_scaled(self, grams: np.ndarray, sizes: np.ndarray, crosses: np.ndarray) -> None:
        """Set each channel's blocks to its one of `grams` times `sizes`, and to `crosses`.

        After the channels' axis, their shapes are ``(n, n)``, ``(n_blocks,)``, ``(n_blocks, n)``.
        """
        n, rows, columns = self.n_taps, *np.tril_indices(self.n_taps)
        lower, scales = self._to_lanes(grams[None, :, rows, columns]), self._to_lanes(sizes.T)
        np.einsum("gsl,bgl->bgsl", lower[0], scales[:, :, 0], out=self.packs[:, :, : -n - 1])
        self.packs[:, :, -n - 1 : -1] = self._to_lanes(crosses.swapaxes(0, 1))
        self.packs[:, :, -1] = 0.0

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
        from .._kernels._simd import LANES, aligned
        from .._kernels.normal import factor_packs

        packs = (self if overwrite else self.copy())._flat
        room = aligned(len(packs) + 1, self.n_taps, LANES)
        # With the least ridge there is, a channel that has seen nothing gets weights of zero.
        factor_packs(packs, max(float(ridge), sys.float_info.min), room[0], room[1:], True)
        return self._from_lanes(room[1:])

    def gains(self, weights: np.ndarray) -> np.ndarray:
        """Half the squared error saved by `weights`, ``(n_blocks, n_channels, n_tried, n)``."""
        from .._kernels.normal import LANES, squared_errors

        packs, n_tried = self._flat, weights.shape[2]
        errors = np.empty((len(packs), n_tried, LANES))
        tried = self._to_lanes(weights).reshape(len(packs), n_tried, self.n_taps, LANES)
        squared_errors(packs, tried, errors)
        return -0.5 * self._from_lanes(errors)

    def last_total(self, start: "PackedSums | None", forgetting: float) -> "PackedSums":
        """The `start` that `fading_totals` would give after all blocks, and to the last bit."""
        from .._kernels.normal import fade

        total = self.empty(1, self.n_channels, self.n_taps)
        total.packs[:] = 0.0 if start is None else start.packs
        fade(self.packs, (0, len(self), 1), forgetting, total.packs[0], self.packs[:0], False)
        return total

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
        n_blocks, (_, n_groups, _, n_lanes) = len(values), self.packs.shape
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
