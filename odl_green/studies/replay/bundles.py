"""How many cables of each awake bundle are on. The daemon's policy decides on whole links alone."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from math import ceil

from odl_green.control.loads import routes_at
from odl_green.control.situation import Rates
from odl_green.formats.series import Interval
from odl_green.model.failures import Failures
from odl_green.model.plan import Plan, arc_loads
from odl_green.model.power import line_cards
from odl_green.model.problem import Problem
from odl_green.studies.replay.drivers import Driver, Turn
from odl_green.studies.replay.options import ReplayOptions


def whole_links(problem: Problem) -> Problem:
    """As the daemon sees it: each bundle is one link, on the same line cards."""
    network, cards = problem.network, line_cards(problem.network, problem.power)
    links = tuple(
        replace(link, cables=1, card_a=cards[link.arcs[0]], card_b=cards[link.arcs[1]])
        for link in network.links
    )
    return replace(problem, network=replace(network, links=links))


class Bundles:
    """A cable sleeps once it has been unneeded for the hold time, and takes as long as a link to wake."""

    def __init__(self, links: Driver, problem: Problem, options: ReplayOptions) -> None:
        self._links, self._problem, self._options = links, problem, options
        self._whole = {link.id: link.cables for link in problem.network.links}
        self._needs: deque[tuple[float, Mapping[str, int]]] = deque()
        """The cables that were needed, each until a time."""
        self._seen: Rates | None = None
        self._in_force: Plan | None = None
        self._up_at: float | None = None

    def turn(self, interval: Interval, rates: Rates) -> Turn:
        turn, start = self._links.turn(interval, rates), interval.time.timestamp()
        end = start + interval.duration.total_seconds()
        while self._needs and self._needs[0][0] <= start - self._options.sleep_after_s:
            self._needs.popleft()
        if self._seen is None or interval.after_gap:
            self._needs.append((end, self._whole))
        else:
            self._needs.extend((start, self._needed(plan, self._seen)) for plan in turn.plans)
        cables_on = {
            link: on and max(need[link] for _, need in self._needs) for link, on in turn.cables_on.items()
        }
        plans = [
            replace(plan, cables_on={link: on * (link in plan.awake) for link, on in cables_on.items()})
            for plan in turn.plans
        ]
        before = self._in_force
        if before and any(0 < before.cables_on[link] < on for link, on in cables_on.items()):
            self._up_at = self._up_at or start + self._options.wake_time_s
        # The routes in force stay until the cables that the new ones need are up.
        if before and self._up_at and self._up_at >= end:
            plans = [before]
            cables_on = {link: max(on, before.cables_on[link]) for link, on in cables_on.items()}
        else:
            if before and self._up_at and self._up_at > start:
                plans.insert(0, before)
            self._up_at = None
        self._seen, self._in_force = rates, plans[-1]
        return Turn(cables_on, tuple(plans), turn.reason)

    def _needed(self, plan: Plan, rates: Rates) -> dict[str, int]:
        """Enough for these rates within the cap, and after any one cut where links are protected."""
        network, options = self._problem.network, self._problem.options
        cap = min(options.max_utilization, self._options.wake_utilization)
        limits = [(arc_loads((*routes_at(plan, rates), *plan.control_routes)), cap)]
        if options.failure_limit is not None:
            limits.append((Failures(network, plan).most_loads(rates), options.failure_limit))
        needed = {link: cables if link in self._problem.pinned else 1 for link, cables in self._whole.items()}
        for loads, limit in limits:
            for arc, mbps in loads.items():
                link = network.link_by_id[arc.link]
                cables = ceil(link.cables * mbps / (limit * link.capacity_mbps))
                needed[link.id] = max(needed[link.id], min(cables, link.cables))
        return needed
