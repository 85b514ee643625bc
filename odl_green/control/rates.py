"""Rates from byte counters, over the switch's own clock. What cannot be measured is unknown, never zero."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from odl_green.model.observation import Sample

Key = TypeVar("Key", bound=Hashable)


@dataclass(slots=True)
class Rate:
    """One counter's story. Times are ours: when we first saw a sample, which is after it was taken."""

    measured_at: float
    """When the rate last got a new value; until it has one, when we began to watch."""
    mbps: float | None = None
    """The last rate that could be measured."""
    began_at: float = float("-inf")
    """When the older of the two samples behind that rate arrived."""
    taken_by: float = float("-inf")
    """The latest that the newer sample can have been taken. With rare looks, it may arrive much later."""
    intact: bool = False
    """False while the counter is missing, and after a reset."""
    sample: Sample | None = None
    sample_at: float = float("-inf")

    @property
    def as_of(self) -> float:
        return self.measured_at if self.mbps is None else self.taken_by

    def update(self, sample: Sample | None, now: float) -> None:
        last = self.sample
        if sample is None:
            self.intact = False
            return
        if last is not None and sample.seconds == last.seconds:
            return
        self.intact = False
        if last is not None and sample.seconds > last.seconds and sample.octets >= last.octets:
            self.mbps = (sample.octets - last.octets) * 8e-6 / (sample.seconds - last.seconds)
            self.taken_by = min(now, self.sample_at + sample.seconds - last.seconds)
            self.began_at, self.measured_at, self.intact = self.sample_at, now, True
        self.sample, self.sample_at = sample, now


class Rates(Generic[Key]):
    def __init__(self) -> None:
        self._rates: dict[Key, Rate] = {}

    def update(self, samples: Mapping[Key, Sample | None], now: float) -> Mapping[Key, Rate]:
        """Take one look at these counters, and forget all others."""
        self._rates = {key: self._rates.get(key) or Rate(now) for key in samples}
        for key, rate in self._rates.items():
            rate.update(samples[key], now)
        return self._rates
