"""From a switch's counters to samples."""

from odl_green.model.observation import PortCounters, Sample
from yang_models.base import UINT32_MAX, UINT64_MAX
from yang_models.opendaylight_port_statistics import Directions, PortStatistics
from yang_models.opendaylight_statistics_types import Duration, GenericStatistics

UNDATED = -1.0
"""The ``seconds`` of a counter that came with no duration. No such sample leaves this package."""
_NO_COUNTS = Directions()


def seconds(duration: Duration | None) -> float | None:
    if duration is None or duration.second is None or duration.second == UINT32_MAX:
        return None
    nanoseconds = duration.nanosecond or 0
    return duration.second + (0 if nanoseconds == UINT32_MAX else nanoseconds) / 1e9


def sample(octets: int | None, age: float | None, packets: int | None) -> Sample | None:
    """In OpenFlow, all ones means that the switch lacks the counter."""
    if octets is None or octets == UINT64_MAX:
        return None
    return Sample(
        octets, UNDATED if age is None else age, 0 if packets in (None, UINT64_MAX) else packets or 0
    )


def rule_sample(counted: GenericStatistics | None) -> Sample | None:
    return sample(counted.byte_count, seconds(counted.duration), counted.packet_count) if counted else None


def port_samples(counted: PortStatistics | None) -> PortCounters:
    """Nothing is counted in no time, so a duration of zero beside counts is no duration."""
    if counted is None:
        return PortCounters(None, None)
    octets, packets = counted.bytes or _NO_COUNTS, counted.packets or _NO_COUNTS
    age = seconds(counted.duration)
    if age == 0 and (octets.transmitted or octets.received):
        age = None
    return PortCounters(
        sample(octets.transmitted, age, packets.transmitted), sample(octets.received, age, packets.received)
    )


def is_undated(counter: Sample | None) -> bool:
    return counter is not None and counter.seconds == UNDATED


def if_dated(counter: Sample | None) -> Sample | None:
    return None if is_undated(counter) else counter
