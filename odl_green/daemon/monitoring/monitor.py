"""Keeps what the latest cycles showed. The cycle's thread tells it, and any thread may ask."""

from datetime import UTC, datetime
from typing import NamedTuple

from odl_green.daemon.engine import Daemon
from odl_green.daemon.monitoring.saved import SavedCycle
from odl_green.daemon.monitoring.status import Activity, Status, moment, status_of
from odl_green.daemon.record import CycleRecord
from odl_green.model.clock import Clock
from odl_green.model.network import Network

KEPT_CHANGES = 5
SHORTEST_STALL_S = 300.0
"""A cycle may wait out a search and several timeouts. One that takes longer than this is stuck."""
_SEEING = ("active", "dry-run", "standby")


class Snapshot(NamedTuple):
    """Replaced whole, so that a reader never sees half a cycle. Times are monotonic."""

    ended_at: float
    record: CycleRecord | None = None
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

    def saw(self, record: CycleRecord, fault: str | None = None) -> None:
        """``fault`` says why the cycle did not finish. This only keeps references, so it is cheap."""
        now, before, survey = self._clock.monotonic(), self.snapshot, self._daemon.pilot.survey
        latest, changes = self._decided(record), before.changes
        if latest and latest is not before.latest and (latest.decision is None or latest.decision.reason):
            changes = (*changes, latest)[-KEPT_CHANGES:]
        self.snapshot = Snapshot(
            ended_at=now,
            record=record,
            network=survey.fabric.network if survey else before.network,
            seen_at=now if record.mode in _SEEING and not fault else before.seen_at,
            measured_at=before.measured_at if record.counter_age_s is None else now - record.counter_age_s,
            fault=fault,
            latest=latest,
            changes=changes,
        )

    def _decided(self, record: CycleRecord) -> SavedCycle | None:
        pilot, latest = self._daemon.pilot, self.snapshot.latest
        if pilot.last_input is None or pilot.survey is None:
            return None
        memory, situation = pilot.last_input
        if latest and latest.situation is situation:
            return latest
        return SavedCycle(
            number=record.cycle,
            time=record.time,
            dry_run=self._daemon.config.dry_run,
            links=record.links,
            pins=pilot.site.pins(pilot.survey.view, datetime.fromtimestamp(record.time, UTC)),
            doubts=(*record.doubts, *record.errors),
            memory=memory,
            situation=situation,
            decision=pilot.last_decision,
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
        record, age_s = snapshot.record, now - snapshot.ended_at
        activity: Activity = "stalled" if self.stalled else record.mode if record else "starting"
        if record is None:
            return Status(daemon=activity, problems=["the first cycle has not ended"])
        fresh_s = config.interval_s + config.stale_after_s
        counter_age_s = None if snapshot.measured_at is None else now - snapshot.measured_at
        problems = [snapshot.fault] if snapshot.fault else list(record.errors)
        if age_s > fresh_s:
            problems.append(f"no cycle has ended for {age_s:.0f} s")
        elif not problems and record.mode not in _SEEING:
            problems += record.doubts or [f"the daemon is {record.mode}"]
        elif not problems and record.links and (counter_age_s or 0) > fresh_s + age_s:
            problems.append(f"the oldest counter has not moved for {counter_age_s:.0f} s")
        current = snapshot.seen_at == snapshot.ended_at and age_s <= fresh_s
        seen_at = None if snapshot.seen_at is None else moment(self._clock.now() - now + snapshot.seen_at)
        status = status_of(record, snapshot.network, current=current).with_problems(problems)
        return status.model_copy(
            update={"daemon": activity, "seen_at": seen_at, "counter_age_s": counter_age_s}
        )
