"""The highest rate of each demand over a sliding window, in bounded memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from odl_green.model.network import Pair

BUCKETS = 4


class Bucket(NamedTuple):
    first: float
    last: float
    mbps: Mapping[Pair, float]


@dataclass(frozen=True)
class Peaks:
    """A rate is remembered for the window and at most a quarter longer, but for no fewer than four looks."""

    buckets: tuple[Bucket, ...] = ()

    def add(self, demands: Mapping[Pair, float], now: float, window_s: float) -> "Peaks":
        recent = [bucket for bucket in self.buckets if now - bucket.last < window_s]
        kept = max(recent, list(self.buckets[1 - BUCKETS :]), key=len)
        first, before = now, {}
        if kept and now - kept[-1].first < window_s / BUCKETS:
            latest = kept.pop()
            first, before = latest.first, dict(latest.mbps)
        return Peaks((*kept, Bucket(first, now, _raised(before, demands))))

    def highest(self) -> dict[Pair, float]:
        highest: dict[Pair, float] = {}
        for bucket in self.buckets:
            _raised(highest, bucket.mbps)
        return highest


def _raised(peaks: dict[Pair, float], demands: Mapping[Pair, float]) -> dict[Pair, float]:
    for pair, mbps in demands.items():
        if mbps > peaks.get(pair, 0.0):
            peaks[pair] = mbps
    return peaks
