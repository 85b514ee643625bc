"""Keeps what the latest cycles showed. The cycle's thread tells it, and any thread may ask."""

from typing import NamedTuple

from odl_green.daemon.daemon import Daemon
from odl_green.daemon.monitoring.saved import SavedCycle
from odl_green.daemon.monitoring.status import Activity, Status, moment, status_of
from odl_green.daemon.report import CycleReport
from odl_green.model.clock import Clock
from odl_green.model.network import Network

KEPT_CHANGES, KEPT_IF_LARGE = 5, 2
SHORTEST_STALL_S = 300.0
"""A cycle may wait out a search and several timeouts. One that takes longer than this is stuck."""
_SEEING = ("active", "dry-run", "standby")


class Snapshot(NamedTuple):
    """Replaced whole, so that a reader never sees half a cycle. Times are monotonic."""

    ended_at: float
    report: CycleReport | None = None
    network: Network = Network("live", (), ())
    seen_at: float | None = None
    measured_at: float | None = None
    fault: str | None = None
    latest: SavedCycle | None = None
    changes: tuple[SavedCycle, ...] = ()


class Monitor:
    def __init__(self, daemon: Daemon, clock: Clock) -> None:
        self._daemon, self._clock = daemon, clock
        self.snapshot = Snapshot(clock.monotonic())

    def saw(self, report: CycleReport, fault: str | None = None) -> None:
        """``fault`` says why the cycle did not finish. This only keeps references, so it is cheap."""
        now, before, survey = self._clock.monotonic(), self.snapshot, self._daemon.observer.latest
        latest, changes = self._decided(report), before.changes
        if latest and latest.number == report.cycle and (latest.decision is None or latest.decision.reason):
            changes = (*changes, latest)[-(KEPT_IF_LARGE if self._daemon.live.is_large else KEPT_CHANGES) :]
        self.snapshot = Snapshot(
            ended_at=now,
            report=report,
            network=survey.fabric.network if survey else before.network,
            seen_at=now if report.mode in _SEEING and not fault else before.seen_at,
            measured_at=before.measured_at if report.counter_age_s is None else now - report.counter_age_s,
            fault=fault,
            latest=latest,
            changes=changes,
        )

    def _decided(self, report: CycleReport) -> SavedCycle | None:
        loop, latest = self._daemon.loop, self.snapshot.latest
        if loop is None or loop.decider.asked is None:
            return None
        memory, situation, pins, decision = loop.decider.asked
        if latest and latest.situation.now == situation.now:
            return latest
        return SavedCycle(
            number=report.cycle,
            time=report.time,
            dry_run=self._daemon.config.dry_run,
            links=report.links,
            pins=pins,
            doubts=(*report.doubts, *report.errors),
            memory=memory,
            situation=situation,
            decision=decision,
        )

    def cycles(self) -> dict[int, SavedCycle]:
        """The latest that changed the plan or failed, and last of all the latest that decided anything."""
        snapshot = self.snapshot
        return {cycle.number: cycle for cycle in (*snapshot.changes, snapshot.latest) if cycle}

    @property
    def stalled(self) -> bool:
        config = self._daemon.config
        longest = max(SHORTEST_STALL_S, 4 * config.patience_s, 10 * config.controller.timeout_s)
        return self._clock.monotonic() - self.snapshot.ended_at > config.interval_s + longest

    def status(self) -> Status:
        snapshot, config, now = self.snapshot, self._daemon.config, self._clock.monotonic()
        report, age_s = snapshot.report, now - snapshot.ended_at
        activity: Activity = "stalled" if self.stalled else report.mode if report else "starting"
        if report is None:
            return Status(daemon=activity, problems=["the first cycle has not ended"])
        fresh_s = config.interval_s + config.stale_after_s
        counter_age_s = None if snapshot.measured_at is None else now - snapshot.measured_at
        problems = [snapshot.fault] if snapshot.fault else list(report.errors)
        if age_s > fresh_s:
            problems.append(f"no cycle has ended for {age_s:.0f} s")
        elif not problems and report.mode not in _SEEING:
            problems += report.doubts or [f"the daemon is {report.mode}"]
        elif not problems and report.links and (counter_age_s or 0) > fresh_s + age_s:
            problems.append(f"the oldest counter has not moved for {counter_age_s:.0f} s")
        lasting = [*map(str, report.held_out), *(f"traffic is lost: {loss}" for loss in report.losses)]
        problems += [problem for problem in lasting if problem not in problems]
        current = snapshot.seen_at == snapshot.ended_at and age_s <= fresh_s
        seen_at = None if snapshot.seen_at is None else moment(self._clock.now() - now + snapshot.seen_at)
        status = status_of(report, snapshot.network, current=current).with_problems(problems)
        more = {"daemon": activity, "seen_at": seen_at, "counter_age_s": counter_age_s}
        return status.model_copy(update=more | {"failure_limit": config.planning.failure_limit})
