"""Links that lose packets although they have carrier, and switches that have stopped. Counters tell.

The two ends of a link are polled at different moments, so a packet may be counted as received one sample
before or after it is counted as sent. Both tests below allow for that.
"""

from collections import deque
from collections.abc import Collection, Iterable
from typing import NamedTuple

from odl_green.control.links.wires import Wire
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation, Sample

SAMPLES = 12
ARRIVING = 0.9
"""A link loses packets when less than this share of what was surely sent has arrived."""
LEAST_LOST_OCTETS = 256
"""More than two LLDP frames."""
SILENT_S = 5.5
"""Longer than a round of LLDP, so a working link is never silent for so long."""


class _Reading(NamedTuple):
    sent: int | None
    """None where the sender gave no new sample."""
    received: Sample
    expected: bool
    """Our routes and the measured demands say that traffic crosses it."""


class _Direction:
    def __init__(self) -> None:
        self._readings: deque[_Reading] = deque(maxlen=SAMPLES)
        self._last_sent: Sample | None = None

    def read(self, sent: Sample | None, received: Sample | None, expected: bool) -> None:
        last = self._readings[-1].received if self._readings else None
        if received is None or (last and received.seconds == last.seconds):
            return
        if _was_reset(last, received) or _was_reset(self._last_sent, sent):
            self._readings.clear()
        is_new = sent is not None and sent != self._last_sent
        self._readings.append(_Reading(sent.octets if sent and is_new else None, received, expected))
        self._last_sent = sent or self._last_sent

    def arrived(self, samples: int) -> int | None:
        """The octets received over so many samples."""
        if len(self._readings) <= samples:
            return None
        return self._readings[-1].received.octets - self._readings[-1 - samples].received.octets

    @property
    def is_heard(self) -> bool:
        return bool(self.arrived(min(3, len(self._readings) - 1))) if self._readings else False

    @property
    def is_faltering(self) -> bool:
        """The latest sample alone looks like loss, which the next may confirm."""
        if (arrived := self.arrived(1)) is None:
            return False
        before, latest = self._readings[-2], self._readings[-1]
        if (
            before.sent is not None
            and latest.sent is not None
            and _is_short(arrived, latest.sent - before.sent)
        ):
            return True
        earlier = (self.arrived(2) or 0) - arrived
        return latest.expected and (not arrived or _is_short(arrived, earlier / 2))

    @property
    def loses(self) -> bool:
        return self._is_silent() or self._falls_short()

    def _is_silent(self) -> bool:
        """Nothing arrives where traffic should. A queue that drops may not even count it as sent."""
        readings = list(self._readings)
        for samples in range(2, len(readings)):
            if self.arrived(samples):
                break
            if readings[-1].received.seconds - readings[-1 - samples].received.seconds >= SILENT_S:
                return all(self._should_carry(place) for place in (-1, -2))
        return False

    def _should_carry(self, place: int) -> bool:
        before, reading = self._readings[place - 1], self._readings[place]
        if before.sent is None or reading.sent is None:
            return reading.expected
        return reading.expected or _is_short(0, reading.sent - before.sent)

    def _falls_short(self) -> bool:
        sent: list[int] = []
        for reading in reversed(self._readings):
            if reading.sent is None:
                break
            sent.append(reading.sent)
            samples = len(sent) - 1
            # What was sent in the first or the last sample may have been counted outside the same span.
            if samples > 2 and _is_short(self.arrived(samples) or 0, sent[1] - sent[-2]):
                return True
        return False


def _is_short(arrived: float, sent: float) -> bool:
    return ARRIVING * sent - arrived >= LEAST_LOST_OCTETS


def _was_reset(before: Sample | None, after: Sample | None) -> bool:
    return bool(before and after and (after.seconds < before.seconds or after.octets < before.octets))


class LossWatch:
    """A direction goes by the port that sends."""

    def __init__(self) -> None:
        self._directions: dict[Port, _Direction] = {}

    def update(self, wires: Iterable[Wire], observation: Observation, expected: Collection[Port]) -> None:
        """A link that has lost its carrier starts afresh."""
        directions = {}
        for wire in wires:
            a, b = observation.port(wire.a), observation.port(wire.b)
            if all(view.up for view in (a, b) if view):
                for port, near, far in (wire.a, a, b), (wire.b, b, a):
                    if far:
                        direction = directions[port] = self._directions.get(port) or _Direction()
                        direction.read(near.sent if near else None, far.received, port in expected)
        self._directions = directions

    def loses(self, port: Port) -> bool:
        return port in self._directions and self._directions[port].loses

    def is_heard(self, port: Port) -> bool:
        """Something that this port sent has arrived lately."""
        return port in self._directions and self._directions[port].is_heard

    def passes_traffic(self, port: Port) -> bool:
        """More than a stray frame or two has arrived from this port lately."""
        return port in self._directions and (self._directions[port].arrived(2) or 0) >= LEAST_LOST_OCTETS

    def is_faltering(self, port: Port) -> bool:
        return port in self._directions and self._directions[port].is_faltering

    def start_afresh(self, wire: Wire) -> None:
        for port in wire.ends:
            self._directions.pop(port, None)
