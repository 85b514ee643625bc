"""Takes the switches to an intent, step by confirmed step, and waits before it tries again."""

from collections.abc import Collection
from dataclasses import dataclass

from odl_green.daemon.mirror import Mirror
from odl_green.daemon.record import CycleRecord
from odl_green.forwarding.hybrid import plan_hybrid_update
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.update import Update, discovery_step, plan_update
from odl_green.model.clock import Clock
from odl_green.model.ospf import Costs
from odl_green.text import listed

SETTLE_S = 0.3
"""Long enough for the packets under way to leave a path before it is removed."""
WRITES_A_TIMEOUT = 1000
"""A step gets the timeout once more for every so many of its writes."""


@dataclass
class _Backoff:
    shortest_s: float
    longest_s: float
    pause_s: float = 0.0
    until: float = float("-inf")

    def failed(self, now: float) -> None:
        self.pause_s = min(max(2 * self.pause_s, self.shortest_s), self.longest_s)
        self.until = now + self.pause_s


class Programmer:
    def __init__(self, mirror: Mirror, clock: Clock) -> None:
        self._mirror, self._clock = mirror, clock
        self._changes = _Backoff(2, 60)
        self._discovery = _Backoff(30, 600)
        self._lacking: set[str] = set()

    @property
    def resting(self) -> bool:
        """After a failure, the next attempt waits."""
        return self._clock.monotonic() < self._changes.until

    def hurry(self) -> None:
        """A new plan, or a switch that is back, deserves an attempt at once."""
        self._changes.until = float("-inf")

    def enable_discovery(self, switches: Collection[str], timeout_s: float, record: CycleRecord) -> bool:
        """Returns whether some switch got the rule that sends LLDP to the controller.

        A switch that will not take it holds nothing else up. It may have someone else's rule for that.
        """
        waiting = self._lacking if self._clock.monotonic() < self._discovery.until else set()
        step = discovery_step(self._mirror.installed, [s for s in switches if s not in waiting])
        if not step.writes:
            return False
        names = listed(write.switch for write in step.writes)
        record.note("discover", names, "links are found only if switches send LLDP to the controller")
        missing = self._mirror.apply(step, timeout_s)
        self._lacking = waiting | {write.switch for write in missing}
        if missing:
            record.warnings.append(f"our LLDP rule is not installed: {self._mirror.why_unseen(missing)}")
            self._discovery.failed(self._clock.monotonic())
        return len(missing) < len(step.writes)

    def update_to(self, intent: Intent, ospf_costs: Costs | None = None) -> Update:
        """``ospf_costs`` are given where there are legacy routers."""
        if ospf_costs is not None:
            return plan_hybrid_update(self._mirror.installed, intent, ospf_costs)
        return plan_update(self._mirror.installed, intent)

    def carry_out(self, update: Update, away: Collection[str], timeout_s: float, record: CycleRecord) -> bool:
        """Returns whether the intent was reached. Stopping between steps is safe."""
        reached = self._take_steps(update, away, timeout_s, record)
        if reached and update.refused:
            record.errors.append(f"the plan was not installed: {update.refused}")
            reached = False
        if reached:
            self._changes.pause_s = 0.0
        else:
            self._changes.failed(self._clock.monotonic())
        return reached

    def _take_steps(
        self, update: Update, away: Collection[str], timeout_s: float, record: CycleRecord
    ) -> bool:
        hopeless = set(discovery_step(self._mirror.installed, self._lacking).writes)
        for whole in update.steps:
            step = whole._replace(writes=tuple(write for write in whole.writes if write not in hopeless))
            switches = {write.switch for write in step.writes}
            if not switches:
                continue
            if lost := sorted(switches.intersection(away)):
                record.warnings.append(f"cannot {step.purpose} while the controller has lost {listed(lost)}")
                return False
            if step.settle:
                self._clock.sleep(SETTLE_S)
            allowed_s = timeout_s * (1 + len(step.writes) // WRITES_A_TIMEOUT)
            if missing := self._mirror.apply(step, allowed_s):
                record.unconfirmed += len(missing)
                late = f"not seen on the switch within {allowed_s:g} s, so the old paths stay"
                record.errors.append(f"{late}: {self._mirror.why_unseen(missing)}")
                return False
            record.note("program", f"{len(step.writes)} entries on {len(switches)} switches", step.purpose)
        return True
