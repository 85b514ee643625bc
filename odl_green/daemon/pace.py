"""How soon the next cycle comes, and what it leaves out while a repair is under way."""

from odl_green.control.relief import BRIEF_WAIT_S
from odl_green.control.strain import PATIENCE_S
from odl_green.daemon.acting import PROVING_S, Actor
from odl_green.daemon.decide import Decider
from odl_green.daemon.observe import Observer
from odl_green.daemon.surges import Surges
from odl_green.daemon.takeover import Takeover
from odl_green.model.clock import Clock

WAKING_EVERY_S = 0.4
HURRY_S = 1.0
HURRY_FOR_S = 40.0
"""While traffic is being lost cycles come quickly, but not for ever if nothing helps."""


class Pace:
    """It only reads the other parts of the loop."""

    def __init__(
        self,
        observer: Observer,
        takeover: Takeover,
        surges: Surges,
        decider: Decider,
        actor: Actor,
        clock: Clock,
    ) -> None:
        self._observer, self._takeover, self._surges = observer, takeover, surges
        self._decider, self._actor, self._clock = decider, actor, clock

    def pause_s(self, interval_s: float, took_s: float) -> float:
        """Until the next cycle: less than ``interval_s`` while something is under way."""
        if (self._actor.applier.is_under_way and self._actor.progress.wrote) or self._awaits_check:
            return 0.0
        if self._has_just_woken:
            return min(max(WAKING_EVERY_S - took_s, 0.0), interval_s)
        soon = self.is_in_a_hurry or self._decider.searcher.has_finished or self._actor.drainer.is_under_way
        return min(HURRY_S, interval_s) if soon else interval_s

    @property
    def is_in_a_hurry(self) -> bool:
        """Traffic is being lost, or may be."""
        harm, survey = self._decider.memory.harm, self._observer.latest
        if harm and self._clock.monotonic() - harm.since < HURRY_FOR_S:
            return True
        if survey and (survey.view.faltering or (not self._takeover.is_over and survey.estimate.unmeasured)):
            return True
        return bool(self._actor.progress.setback) or self._actor.sleeper.waking_s < PROVING_S

    @property
    def measures_directly(self) -> bool:
        """On an alarm, and after each move that was meant to relieve a link."""
        return (self._surges.is_alarmed or self._awaits_check) and not self._relief_is_under_way

    @property
    def reads_no_rules(self) -> bool:
        """In a large network their counters wait while a change or a relief is under way."""
        return self._actor.applier.is_under_way or self._surges.is_alarmed or self._has_just_woken

    @property
    def _awaits_check(self) -> bool:
        """Traffic was moved off a full link, and nobody has seen yet what that did."""
        return self._actor.moved and self._decider.memory.urgent and not self._relief_is_under_way

    @property
    def _relief_is_under_way(self) -> bool:
        """Measuring now would only delay it, and a new plan would start it all over."""
        writing = self._decider.memory.harm is not None and self._actor.applier.changing_s < PATIENCE_S
        return writing or self._has_just_woken

    @property
    def _has_just_woken(self) -> bool:
        return self._actor.sleeper.waking_s < BRIEF_WAIT_S or self._decider.writes_wait
