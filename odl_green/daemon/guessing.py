"""A dry run's demands where another application forwards, estimated from the ports' counters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from odl_green.control.loads import restricted
from odl_green.control.margin import ESTIMATE_MARGIN, with_margin
from odl_green.control.rates import Rates
from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.observe import Survey
from odl_green.daemon.report import CycleReport
from odl_green.model.fabric import Port
from odl_green.model.network import Pair

Way = Literal["received", "sent"]


class Guesser:
    """Nothing real is ever put to sleep on its word."""

    def __init__(self) -> None:
        self._edges: dict[Way, Rates[Port]] = {"received": Rates(), "sent": Rates()}
        self.demands: Mapping[Pair, float] | None = None
        """The latest estimate, with no margin."""
        self._basis: object = None

    def guessed(self, survey: Survey, live: LiveNetwork, now: float, report: CycleReport) -> Survey:
        """The loads are those of someone else's routes, so they say nothing of a plan's."""
        from odl_green.control.tomogravity import estimate  # Slow to load.

        entering, leaving = (self._at_edges(way, survey, live, now) for way in ("received", "sent"))
        loads, idle = survey.estimate.loads, live.config.idle_kbps / 1000
        if not loads:
            return survey
        up = restricted(survey.fabric.network, survey.view.switches, survey.ready)
        if self.demands is None:
            how = f"by tomogravity, with a margin of {ESTIMATE_MARGIN:.0%}"
            report.note("estimate", "demands", f"no rule of ours counts them, so they are estimates {how}")
        pairs = live.pairs(survey.view.switches)
        if self.demands is None or self._basis != (up, pairs, loads, entering, leaving):
            found = estimate(up, loads, entering=entering, leaving=leaving, ends=live.edge_switches)
            self.demands = {pair: round(found.demands.get(pair, 0.0), 6) for pair in pairs}
            self._basis = up, pairs, loads, entering, leaving
        # The other application's routes are unknown, so only what no route could explain is somebody else's.
        most = (1 + ESTIMATE_MARGIN) * sum(self.demands.values()) + idle
        foreign = {arc: mbps - most for arc, mbps in loads.items() if mbps > most}
        guess = replace(survey.estimate, demands=with_margin(self.demands), foreign=foreign, current={})
        return replace(survey, estimate=guess)

    def _at_edges(self, way: Way, survey: Survey, live: LiveNetwork, now: float) -> dict[str, float]:
        """Only for switches with one edge port: between two, traffic may pass that no link carries."""
        alone = (port for port in live.edge_ports if len(live.edge_numbers[port.switch]) == 1)
        samples = {port: getattr(survey.observation.port(port), way, None) for port in alone}
        rates = self._edges[way].update(samples, now)
        return {port.switch: rate.mbps for port, rate in rates.items() if rate.mbps is not None}
