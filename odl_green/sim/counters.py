"""Every byte counter of the network in a few arrays, so that time passes at no cost per rule."""

import numpy as np
from numpy.typing import NDArray

PACKET_OCTETS = 1000
OCTETS, PACKETS, SECONDS, NANOSECONDS = range(4)

Reading = NDArray[np.int64]
"""All counters at one moment: a row for each of the four above, and a column for each slot."""


class Counters:
    def __init__(self, now: float) -> None:
        self.time = now
        self._octets, self._rates, self._born = np.zeros((3, 0))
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
        self._octets[slot] = 0
        self.restart_duration(slot)

    def restart_duration(self, slot: int) -> None:
        self._born[slot] = self.time

    def set_rates(self, slots: list[int], octets_per_second: list[float]) -> None:
        """A slot that is named twice gets the sum, and one that is not named stands still."""
        self._rates[:] = np.bincount(np.array(slots, np.intp), octets_per_second, len(self._rates))

    def run_to(self, time: float) -> None:
        self._octets += self._rates * (time - self.time)
        self.time = time

    def read(self) -> Reading:
        octets = self._octets.astype(np.int64)
        milliseconds = np.rint((self.time - self._born) * 1e3).astype(np.int64)
        seconds, rest = np.divmod(milliseconds, 1000)
        return np.array((octets, -(-octets // PACKET_OCTETS), seconds, rest * 1_000_000))

    def _grow(self) -> None:
        size = len(self._octets)
        more = max(size, 256)
        self._octets, self._rates, self._born = np.pad(
            (self._octets, self._rates, self._born), ((0, 0), (0, more))
        )
        self._free.extend(reversed(range(size, size + more)))
