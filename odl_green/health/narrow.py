"""Which links lose a full-size packet once it has labels. OpenFlow does not tell a port's MTU, so we try."""

from collections import defaultdict
from collections.abc import Collection, Iterator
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
_MOST_TOGETHER = 16
_COUNTED_WITHIN_S = 2.0
_AGAIN_S: dict[Verdict, float] = {"wide": 300.0, "narrow": 30.0, "unknown": 30.0}
"""The frames are load that our rules did not send, and must not look like a steady one."""


def frame_sizes(mtu: int) -> tuple[int, int, int]:
    """Two full frames, and then a small one that shows that the test itself works."""
    full = mtu + _ETHERNET_HEADER
    return full, full, min(700, full // 2)


def _excess(before: Count, after: Count, sent: int) -> int:
    """The bytes counted beyond what as many ordinary frames would have; 0 where that tells nothing."""
    packets = after.packets - before.packets
    excess = after.octets - before.octets - packets * _ORDINARY_OCTETS
    return excess if 0 < packets <= sent + _MOST_ORDINARY else 0


def all_arrived(before: Count, after: Count, mtu: int, frames: int) -> bool:
    full = frame_sizes(mtu)[0] - _ORDINARY_OCTETS
    return _excess(before, after, frames) > (frames - 0.5) * full


def judge(before: Count, after: Count, mtu: int) -> Verdict:
    """Of one direction, over which ``frame_sizes`` were sent."""
    full, _, small = (size - _ORDINARY_OCTETS for size in frame_sizes(mtu))
    excess = _excess(before, after, 3)
    return "unknown" if excess < small / 2 else "wide" if excess > small + full / 2 else "narrow"


class _Test(NamedTuple):
    """One full frame over each of a switch's links, or ``frame_sizes`` over a single one that is in doubt."""

    directions: tuple[Direction, ...]
    single: bool

    @property
    def switch(self) -> str:
        return self.directions[0][1].switch

    @property
    def requests(self) -> int:
        return 2 + (3 if self.single else len(self.directions))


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
        self._running: dict[_Test, tuple[Count, float]] = {}
        """The far switch's count before each, and when it began."""
        self._results: dict[Direction, _Result] = {}

    def verdict(self, direction: Direction) -> Verdict | None:
        result = self._results.get(direction)
        return result.verdict if result and result.confirmed else None

    def step(self, directions: Collection[Direction], requests: int, deadline: Deadline) -> None:
        self._collect(deadline)
        chosen = []
        for test in self._tests(directions) if self.possible and not deadline.passed else ():
            if (requests := requests - test.requests) >= 0:
                chosen.append(test)
        for test, before in self._restconf.each(lambda each: self._start(each, deadline), chosen).items():
            if isinstance(before, ControllerError):
                self.possible &= not is_missing_rpc(before)
                for direction in test.directions:
                    self._record(direction, "unknown")
            else:
                self._running[test] = before, self._clock.monotonic()

    def _tests(self, directions: Collection[Direction]) -> Iterator[_Test]:
        """At most one for each far switch, since one counter counts for all of its ports."""
        busy = {test.switch for test in self._running}
        into = defaultdict(list)
        for direction in self._due(directions):
            if direction[1].switch not in busy:
                into[direction[1].switch].append(direction)
        for due in into.values():
            doubted = [each for each in due if each in self._results and self.verdict(each) != "wide"]
            yield _Test((doubted[0],), True) if doubted else _Test(tuple(due[:_MOST_TOGETHER]), False)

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

    def _start(self, test: _Test, deadline: Deadline) -> Count:
        before = count_lldp(self._restconf, test.switch, deadline)
        for near, _ in test.directions:
            for size in frame_sizes(self.mtu)[: None if test.single else 1]:
                send_frame(self._restconf, near, padded_lldp(size), deadline)
        return before

    def _collect(self, deadline: Deadline) -> None:
        counts = self._restconf.each(
            lambda test: count_lldp(self._restconf, test.switch, deadline), self._running
        )
        for test, counted in counts.items():
            (before, began_at), now = self._running[test], self._clock.monotonic()
            after = before if isinstance(counted, ControllerError) else counted
            verdict: Verdict = "unknown"
            if test.single:
                verdict = judge(before, after, self.mtu)
            elif all_arrived(before, after, self.mtu, len(test.directions)):
                verdict = "wide"
            if verdict == "unknown" and now - began_at < _COUNTED_WITHIN_S:
                continue
            del self._running[test]
            for direction in test.directions:
                if not test.single:
                    self._results.pop(direction, None)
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
