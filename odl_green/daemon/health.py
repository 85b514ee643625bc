"""Looks each cycle for traffic that is lost for a cause that no plan can mend."""

from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.observe import Survey
from odl_green.daemon.report import CycleReport
from odl_green.health.losses import Loss, with_remedy
from odl_green.health.scope import scope_of
from odl_green.health.watch import STEADY, Watch
from odl_green.model.clock import Clock
from odl_green.odl.controller import Controller

LARGE_PAUSE_S = 15.0
"""A switch of a large network has many rules to read."""


class Health:
    def __init__(self, controller: Controller, clock: Clock) -> None:
        self._watch = Watch(controller, clock, STEADY)
        self._clock, self._due_at = clock, float("-inf")
        self._found: list[Loss] = []

    def report(self, report: CycleReport, survey: Survey, live: LiveNetwork, *, hurried: bool) -> None:
        """A cycle that is in a hurry repeats what was last found."""
        if not hurried and self._clock.monotonic() >= self._due_at:
            self._due_at = self._clock.monotonic() + LARGE_PAUSE_S * live.is_large
            scope = scope_of(live.config, (wire.ends for wire in survey.view.wires.values()))
            self._found = self._watch.check(survey.observation, scope)
        for loss in self._found:
            (report.losses if loss.certain else report.warnings).append(with_remedy(loss))
