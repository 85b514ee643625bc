"""Every byte counter of the network in a few arrays, so that time passes at no cost per rule."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from yang_models.base import UINT32_MAX

PACKET_OCTETS = 1000
OCTETS, PACKETS, SECONDS, NANOSECONDS = range(4)

Reading = NDArray[np.int64]
"""All counters at one moment: a row for each of the four above, and a column for each slot."""


class Counters:
    def __init__(self, now: float) -> None:
        self.time = now
        self.has_durations = True
        self._octets, self._rates, self._born, self._uncounted = np.zeros((4, 0))
        """``_uncounted`` is by how much single frames have exceeded the usual size of a packet."""
        self._summed_at = now
        """The time that ``_octets`` stands for."""
        self._free: list[int] = []

    def new(self) -> int:
        """The slot of a counter that starts now."""
        if not self._free:
            self._grow()
        slot = self._free.pop()
        self._rates[slot] = 0
        self.reset(slot)
        return slot

    def release(self, slot: int) -> None:
        self._free.append(slot)

    def reset(self, slot: int) -> None:
        self._octets[slot] = -self._rates[slot] * (self.time - self._summed_at)
        self._uncounted[slot] = 0
        self.restart_duration(slot)

    def restart_duration(self, slot: int) -> None:
        self._born[slot] = self.time

    def add_frame(self, slot: int, octets: int) -> None:
        self._octets[slot] += octets
        self._uncounted[slot] += octets - PACKET_OCTETS

    def set_rates(self, slots: list[int], octets_per_second: list[float]) -> None:
        """A slot that is named twice gets the sum, and one that is not named stands still."""
        self.set_all_rates(np.bincount(np.array(slots, np.intp), octets_per_second))

    def set_all_rates(self, octets_per_second: NDArray[Any]) -> None:
        """By slot. Those past its end stand still."""
        self._octets += self._rates * (self.time - self._summed_at)
        self._summed_at = self.time
        self._rates[:] = 0
        self._rates[: len(octets_per_second)] = octets_per_second

    def run_to(self, time: float) -> None:
        self.time = time

    def read(self, slots: NDArray[np.intp] | slice = slice(None)) -> Reading:
        """With ``slots``, a column for each of those."""
        octets = (self._octets[slots] + self._rates[slots] * (self.time - self._summed_at)).astype(np.int64)
        packets = -((self._uncounted[slots].astype(np.int64) - octets) // PACKET_OCTETS)
        milliseconds = np.rint((self.time - self._born[slots]) * 1e3).astype(np.int64)
        seconds, rest = np.divmod(milliseconds, 1000)
        reading = np.array((octets, packets, seconds, rest * 1_000_000))
        if not self.has_durations:
            reading[SECONDS:] = UINT32_MAX
        return reading

    def _grow(self) -> None:
        size = len(self._octets)
        more = max(size, 256)
        self._octets, self._rates, self._born, self._uncounted = np.pad(
            (self._octets, self._rates, self._born, self._uncounted), ((0, 0), (0, more))
        )
        self._free.extend(reversed(range(size, size + more)))
