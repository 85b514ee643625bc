"""Puts each survey to the policy, with what came of the last step, and logs the answer."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import NamedTuple

from odl_green.control.links.wires import LinkState
from odl_green.control.policy import BLIND_S, decide
from odl_green.control.situation import Decision, Memory, Setback, Situation
from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.observe import Survey
from odl_green.daemon.report import CycleReport
from odl_green.daemon.search import Searcher
from odl_green.daemon.sleep.store import Store
from odl_green.model.clock import Clock
from odl_green.model.network import Arc
from odl_green.text import listed

PAIRS_A_SECOND = 3000
"""A decision costs in proportion to the pairs, so a large network gets a quiet one less often."""
KEEP_ALIVE_MBPS = 0.1
"""Foreign traffic below this is most likely another protocol's hellos."""


class Feedback(NamedTuple):
    """What the rest of the cycle has learnt, beside the survey."""

    setback: Setback | None
    refusing: frozenset[str]
    """Switches that will not take our rules."""
    pins: Mapping[str, str]
    """Links that will not sleep, and why."""
    waking: frozenset[str]
    certain: bool
    """Nothing is in doubt, and both copies of the stored state are up to date."""
    measured: bool
    """The switches have just been asked for their counters directly."""


class _Outline(NamedTuple):
    """All that calls for a decision at once when it changes."""

    ready: frozenset[str]
    wakeable: frozenset[str]
    frozen: frozenset[str]
    pins: Mapping[str, str]
    foreign: frozenset[Arc]
    blind: bool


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
        self._outline: _Outline | None = None
        self._gap = False

    def configure(self, live: LiveNetwork) -> None:
        self.live, self._outline = live, None
        self.searcher.call_off()

    @property
    def writes_wait(self) -> bool:
        return bool(self.asked and self.asked.decision and self.asked.decision.writes_wait)

    def doubts(self, survey: Survey, report: CycleReport) -> list[str]:
        """Why no link may be given up now. A gap in what we know is remembered until the next decision."""
        live, view, estimate = self.live, survey.view, survey.estimate
        stale = self._clock.monotonic() - estimate.measured_at > live.config.stale_after_s
        self._gap |= not survey.continuous or bool(view.doubts) or stale
        waiting = () if view.doubts else live.legacy.announce(survey.fabric, report)
        return [*view.doubts, *waiting, *estimate.doubts, *live.doubts(view), *survey.control.doubts]

    def is_due(self, survey: Survey, feedback: Feedback, changing: bool) -> bool:
        """A large network, or one in the middle of a change, is decided afresh only when there is news."""
        if not (self.asked and self.asked.decision) or feedback.setback or feedback.measured:
            return True
        if self.writes_wait or self._outline != self._outline_of(survey, feedback):
            return True
        if changing:
            return False
        if not self.live.is_large or self.searcher.has_finished or self.memory.harm or self.memory.interim:
            return True
        pause_s = len(self.asked.situation.problem.demands) / PAIRS_A_SECOND
        if feedback.certain and not self.searcher.is_busy and self.memory.last_saving is None:
            since = self.memory.watched_since
            if since is None or survey.estimate.measured_at - since >= self.live.config.sleep_after_s:
                return True
        return self._clock.monotonic() - self.asked.situation.now >= pause_s

    def _outline_of(self, survey: Survey, feedback: Feedback) -> _Outline:
        return _Outline(
            survey.ready,
            survey.view.in_state(LinkState.ASLEEP, LinkState.WAKING),
            survey.view.unreachable | feedback.refusing,
            {**feedback.pins, **self.live.pins(survey.view, self._moment())},
            frozenset(survey.estimate.foreign),
            survey.blind_s >= BLIND_S,
        )

    def _moment(self) -> datetime:
        return datetime.fromtimestamp(self._clock.now(), UTC)

    def decide(self, survey: Survey, feedback: Feedback, report: CycleReport) -> Decision:
        outline = self._outline_of(survey, feedback)
        situation = self._situation(survey, feedback, outline)
        self._note_keep_alives(situation, report)
        self.asked = Asked(self.memory, situation, outline.pins)
        decision = decide(self.memory, situation)
        self.asked, self.memory = self.asked._replace(decision=decision), decision.memory
        self._outline, self._gap = outline, False
        self.searcher.follow(decision, situation)
        if situation.new_options or not self._options:
            self._options = self._store.options = self.live.options_digest
        if decision.reason:
            report.note("plan", self.live.config.planning.strategy, str(decision.reason))
        given_up = () if self.live.config.dry_run else self.asked.memory.wanted - self.memory.wanted
        for link in sorted(survey.ready.intersection(given_up)):
            report.note("drain", link, survey.why_spare(link))
        report.warnings += filter(None, [decision.warning])
        return decision

    def _situation(self, survey: Survey, feedback: Feedback, outline: _Outline) -> Situation:
        live, view, estimate, config = self.live, survey.view, survey.estimate, self.live.config
        finding = self.searcher.collect()
        return Situation(
            now=self._clock.monotonic(),
            problem=live.problem(survey.fabric, view, estimate, outline.pins, self._moment()),
            ready=survey.ready,
            loads=estimate.current,
            measured_at=None if self._gap else estimate.measured_at,
            certain=feedback.certain,
            installed=None if config.dry_run and self.memory.goal else survey.routes,
            installed_detours=survey.detours,
            sleep_after_s=config.sleep_after_s,
            wake_utilization=config.wake_utilization,
            setback=feedback.setback,
            frozen=outline.frozen,
            waking=feedback.waking,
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
