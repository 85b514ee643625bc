"""Which links lose a full-size packet once it has labels. OpenFlow does not tell a port's MTU, so we try."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from odl_green.model.clock import Clock
from odl_green.model.fabric import Port
from odl_green.odl.deadline import Deadline
from odl_green.odl.errors import ControllerError
from odl_green.odl.frames import Count, count_lldp, padded_lldp
from odl_green.odl.probing import send_frame
from odl_green.odl.restconf import Restconf, is_missing_rpc

Direction = tuple[Port, Port]
Verdict = Literal["wide", "narrow", "unknown"]

_ETHERNET_HEADER = 14
_ORDINARY_OCTETS = 100
"""About the size of the controller's LLDP frames, which the same counter counts."""
_MOST_ORDINARY = 40
"""With more of them, their sizes could add up to a test frame's."""
_COUNTED_WITHIN_S = 2.0
_AGAIN_S: dict[Verdict, float] = {"wide": 120.0, "narrow": 30.0, "unknown": 30.0}
"""The frames are load that our rules did not send, and must not look like a steady one."""


def frame_sizes(mtu: int) -> tuple[int, int, int]:
    """Two full frames, and then a small one that shows that the test itself works."""
    full = mtu + _ETHERNET_HEADER
    return full, full, min(700, full // 2)


def judge(before: Count, after: Count, mtu: int) -> Verdict:
    """By the bytes counted beyond what as many ordinary frames would have."""
    full, _, small = (size - _ORDINARY_OCTETS for size in frame_sizes(mtu))
    packets = after.packets - before.packets
    excess = after.octets - before.octets - packets * _ORDINARY_OCTETS
    if not 0 < packets <= _MOST_ORDINARY or excess < small / 2:
        return "unknown"
    return "wide" if excess > small + full / 2 else "narrow"


class _Test(NamedTuple):
    before: Count
    sent_at: float


class _Result(NamedTuple):
    verdict: Verdict
    at: float
    confirmed: bool
    """A full queue drops frames too, so anything but ``wide`` must be seen twice."""


class WidthTests:
    """Tests a few directions a step, and never waits: frames sent in one step are looked for in the next."""

    def __init__(self, restconf: Restconf, clock: Clock, mtu: int) -> None:
        self._restconf, self._clock = restconf, clock
        self.mtu = mtu
        self.possible = True
        """False once the controller has shown that it lacks the RPCs."""
        self._running: dict[Direction, _Test] = {}
        self._results: dict[Direction, _Result] = {}

    def verdict(self, direction: Direction) -> Verdict | None:
        result = self._results.get(direction)
        return result.verdict if result and result.confirmed else None

    def step(self, directions: Collection[Direction], most: int, deadline: Deadline) -> None:
        self._collect(deadline)
        busy = {far.switch for _, far in self._running}
        chosen = []
        for direction in self._due(directions) if self.possible and not deadline.passed else ():
            if len(busy) < most and direction[1].switch not in busy:
                busy.add(direction[1].switch)
                chosen.append(direction)
        for direction, test in self._restconf.each(lambda each: self._start(each, deadline), chosen).items():
            if isinstance(test, ControllerError):
                self.possible &= not is_missing_rpc(test)
                self._record(direction, "unknown")
            else:
                self._running[direction] = test

    def _due(self, directions: Collection[Direction]) -> list[Direction]:
        """Second tests first, then first ones, then repeats by their age."""
        now, ranks = self._clock.monotonic(), {}
        for direction in directions:
            result = self._results.get(direction)
            if result is None or not result.confirmed:
                ranks[direction] = (int(result is None), 0.0)
            elif now - result.at >= _AGAIN_S[result.verdict]:
                ranks[direction] = (2, result.at)
        return sorted(ranks, key=ranks.__getitem__)

    def _start(self, direction: Direction, deadline: Deadline) -> _Test:
        near, far = direction
        before = count_lldp(self._restconf, far.switch, deadline)
        for size in frame_sizes(self.mtu):
            send_frame(self._restconf, near, padded_lldp(size), deadline)
        return _Test(before, self._clock.monotonic())

    def _collect(self, deadline: Deadline) -> None:
        counts = self._restconf.each(
            lambda each: count_lldp(self._restconf, each[1].switch, deadline), self._running
        )
        for direction, after in counts.items():
            before, sent_at = self._running[direction]
            verdict = "unknown" if isinstance(after, ControllerError) else judge(before, after, self.mtu)
            if verdict != "unknown" or self._clock.monotonic() - sent_at >= _COUNTED_WITHIN_S:
                del self._running[direction]
                self._record(direction, verdict)

    def _record(self, direction: Direction, verdict: Verdict) -> None:
        """A test that tells nothing does not clear a link that was found narrow."""
        last = self._results.get(direction)
        if last and last.confirmed and verdict == "unknown":
            verdict = last.verdict
        confirmed = verdict == "wide" or (
            last is not None and (last.verdict == verdict or verdict == "unknown")
        )
        self._results[direction] = _Result(verdict, self._clock.monotonic(), confirmed)
