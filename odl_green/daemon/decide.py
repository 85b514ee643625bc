"""Puts each survey to the policy, with what came of the last step, and logs the answer."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import NamedTuple

from odl_green.control.policy import decide
from odl_green.control.situation import Decision, Memory, Setback, Situation
from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.observe import Survey
from odl_green.daemon.report import CycleReport
from odl_green.daemon.search import Searcher
from odl_green.daemon.sleep.store import Store
from odl_green.model.clock import Clock
from odl_green.text import listed

KEEP_ALIVE_MBPS = 0.1
"""Foreign traffic below this is most likely another protocol's hellos."""


class Feedback(NamedTuple):
    """What acting has taught us, which no counter shows."""

    setback: Setback | None
    refusing: frozenset[str]
    """Switches that will not take our rules."""
    pins: Mapping[str, str]
    """Links that will not sleep, and why."""
    recorded: bool
    """Both copies of the stored state are up to date."""


class Asked(NamedTuple):
    """What the latest decision was made from."""

    memory: Memory
    situation: Situation
    pins: Mapping[str, str]
    decision: Decision | None = None
    """None if deciding failed."""


class Decider:
    def __init__(self, live: LiveNetwork, store: Store, clock: Clock) -> None:
        self.live, self._store, self._clock = live, store, clock
        self.searcher = Searcher(clock)
        self.memory = Memory()
        self._options = store.options
        """The digest of the planning options under which the routes in force were made."""
        self.asked: Asked | None = None

    def decide(self, survey: Survey, feedback: Feedback, report: CycleReport) -> tuple[Situation, Decision]:
        moment = datetime.fromtimestamp(self._clock.now(), UTC)
        pins = {**feedback.pins, **self.live.pins(survey.view, moment)}
        situation = self._situation(survey, feedback, pins, moment, report)
        self._note_keep_alives(situation, report)
        self.asked = Asked(self.memory, situation, pins)
        decision = decide(self.memory, situation)
        self.asked, self.memory = self.asked._replace(decision=decision), decision.memory
        self.searcher.follow(decision, situation)
        if situation.new_options or not self._options:
            self._options = self._store.options = self.live.options_digest
        if decision.reason:
            report.note("plan", self.live.config.planning.strategy, str(decision.reason))
        report.warnings += filter(None, [decision.warning])
        report.losses += filter(None, [decision.loss])
        if decision.worst_cut and not survey.estimate.unmeasured:
            report.worst_cut = decision.worst_cut
        return situation, decision

    def _situation(
        self,
        survey: Survey,
        feedback: Feedback,
        pins: Mapping[str, str],
        moment: datetime,
        report: CycleReport,
    ) -> Situation:
        live, view, estimate, now = self.live, survey.view, survey.estimate, self._clock.monotonic()
        config = live.config
        waiting = () if view.doubts else live.legacy.announce(survey.fabric, report)
        doubts = [*view.doubts, *waiting, *estimate.doubts, *live.doubts(view)]
        report.doubts += doubts
        gap = not survey.continuous or view.doubts or now - estimate.measured_at > config.stale_after_s
        finding = self.searcher.collect()
        return Situation(
            now=now,
            problem=live.problem(survey.fabric, view, estimate, pins, moment),
            ready=survey.ready,
            loads=estimate.settled,
            measured_at=None if gap else estimate.measured_at,
            certain=not doubts and feedback.recorded,
            installed=None if config.dry_run and self.memory.goal else survey.routes,
            installed_detours=survey.detours,
            sleep_after_s=config.sleep_after_s,
            wake_utilization=config.wake_utilization,
            setback=feedback.setback,
            frozen=view.unreachable | feedback.refusing,
            blind_s=survey.blind_s,
            new_options=self._options not in ("", live.options_digest) and not estimate.unmeasured,
            searching=self.searcher.is_busy,
            finding=finding,
        )

    def _note_keep_alives(self, situation: Situation, report: CycleReport) -> None:
        known = {arc.link for arc in self.asked.situation.problem.background} if self.asked else set()
        new = {arc: mbps for arc, mbps in situation.problem.background.items() if arc.link not in known}
        if slight := {arc: mbps for arc, mbps in new.items() if mbps < KEEP_ALIVE_MBPS}:
            kbps, links = 1000 * max(slight.values()), listed(sorted({arc.link for arc in slight}))
            report.warnings.append(
                f"up to {kbps:.3g} kbit/s that is not ours keeps {links} "
                f"awake; if it is only keep-alives, set idle_kbps to {2 * kbps:.0f} and such links can sleep"
            )
