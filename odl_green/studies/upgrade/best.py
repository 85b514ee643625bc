"""The improved method, and the exact one, which is the same search carried on until nothing is left.

It starts from M-GMSU's plan and keeps only improvements. It chooses all purchases together, routes each
stage for its own traffic, and, where the network is small enough, closes the gap with the MIP.
"""

from collections.abc import Sequence
from math import floor, inf
from time import monotonic

import numpy as np

from odl_green.model.problem import Progress
from odl_green.planners.core.arrays import Bools, Ints
from odl_green.studies.upgrade.candidates import Hops
from odl_green.studies.upgrade.cost_search import CostSearch
from odl_green.studies.upgrade.gmsu import m_gmsu
from odl_green.studies.upgrade.instance import Choice, Instance
from odl_green.studies.upgrade.mip import Answer, Mip
from odl_green.studies.upgrade.routing import Routing
from odl_green.studies.upgrade.schedule import best_schedule, spending
from odl_green.studies.upgrade.steering import Steering

GOOD_ENOUGH = 0.009
"""The gap at which the improved method stops."""
_MIP_HOPS = {False: 40_000, True: 600_000}
"""The largest MIP tried without and with ``exact``: hops of all paths, times stages."""
_MIP_PATHS = 400
_ATTEMPTS = 9


class Search:
    def __init__(self, instance: Instance, progress: Progress) -> None:
        self._instance, self._progress = instance, progress
        self._began = monotonic()
        self._deadline = self._began + instance.options.time_limit
        self._gap = 0 if instance.options.exact else GOOD_ENOUGH
        self._known: dict[tuple[int, bytes], Routing] = {}
        self._task = ""
        self.best: list[Choice] | None = None
        self.most_off: float = inf
        """No plan switches more cables off; minus infinity when there is no plan at all."""
        self.too_large_for_mip = False

    def run(self) -> None:
        instance = self._instance
        if instance.allows(instance.initial, instance.stages[-1]):
            self._keep(m_gmsu(instance, lambda task, _: self._tell(task)))
        self._tell("choosing switches")
        idle = [instance.graph.cables - instance.fewest(stage) for stage in instance.stages]
        hopeful = best_schedule(instance, idle, self._seconds(0.15))
        self.most_off = min(hopeful.most_off, sum(int(cables.sum()) for cables in idle))
        paper = self._schedule()
        self._reschedule()
        self._route(hopeful.sdn)
        self._route(paper)
        self._reschedule()
        if not self._close_enough(self._gap):
            paths, complete = self._all_paths()
            self.too_large_for_mip = not paths
            if paths:
                self._solve_mips(paths, complete)
        self._drop_idle_purchases()

    def _schedule(self) -> list[Bools]:
        return [choice.sdn for choice in self.best or ()]

    def _reschedule(self) -> None:
        """The best purchases for the best routings so far, which may then allow better routings."""
        if self._close_enough(0):
            return
        instance = self._instance
        routings = (
            [choice.routing for choice in self.best]
            if self.best
            else [instance.initial] * len(instance.stages)
        )
        idle = [instance.graph.cables - instance.needed(each.loads, t) for t, each in enumerate(routings)]
        self._route(best_schedule(instance, idle, self._seconds(0.15)).sdn)

    def _route(self, schedule: Sequence[Bools] | None, aims: Sequence[Ints] = (), attempt: int = 0) -> None:
        """Route each stage. A later ``attempt`` searches afresh, in another order."""
        if not schedule or self._close_enough(0):
            return
        instance = self._instance
        choices: list[Choice] = []
        for stage, sdn in enumerate(schedule):
            self._tell(f"routing stage {stage + 1}")
            before = choices[-1].routing if choices else instance.initial
            found = [before, *self._known_routings(stage, sdn)]
            if aims or attempt or (stage, sdn.tobytes()) not in self._known:
                starts = [] if attempt else [routing.ospf.costs for routing in found]
                search = CostSearch(instance, sdn, stage, self._deadline, attempt)
                ospf = search.run(before.ospf.costs, starts)
                if monotonic() < self._deadline:
                    steering = Steering(instance, ospf, sdn, stage)
                    found.append(steering.run(self._deadline, aims[stage] if aims else None))
                found.append(Routing(ospf))
            allowed = [Choice(sdn, routing) for routing in found if instance.allows(routing, stage)]
            if not allowed:
                return
            choices.append(max(allowed, key=lambda choice: self._off(choice, stage)))
            self._known[stage, sdn.tobytes()] = choices[-1].routing
        self._keep(choices)

    def _known_routings(self, stage: int, sdn: Bools) -> list[Routing]:
        """Those found for this stage that steer only at these switches."""
        known = [routing for (number, _), routing in self._known.items() if number == stage]
        if self.best:
            known.append(self.best[stage].routing)
        return [routing for routing in known if not (routing.steering_nodes & ~sdn).any()]

    def _solve_mips(self, paths: Sequence[Sequence[Hops]], complete: bool) -> None:
        """The relaxation for a bound and a schedule; that schedule stage by stage; then the whole MIP."""
        instance = self._instance
        relaxed = self._solve_whole(Mip(instance, paths, ospf=False), "bounding the optimum", 0.4, complete)
        self._route(relaxed.sdn, relaxed.cables_on)
        until = monotonic() + self._seconds(0.3)
        for attempt in range(1, _ATTEMPTS):
            if monotonic() < until and not self._close_enough(self._gap):
                self._route(relaxed.sdn if attempt % 2 else self._schedule(), attempt=attempt)
        schedule = relaxed.sdn or self._schedule()
        for stage, sdn in enumerate(schedule or ()):
            known = self._known.get((stage, sdn.tobytes()))
            off = self._off(Choice(sdn, known), stage) if known else -1
            hoped = (instance.graph.cables - relaxed.cables_on[stage]).sum() if relaxed.sdn else inf
            if off < hoped and not self._close_enough(self._gap) and self._seconds(1):
                self._tell(f"solving stage {stage + 1}")
                mip = Mip(instance, paths, ospf=True, fixed={stage: sdn})
                near = (known or instance.initial).ospf.costs
                seconds = self._seconds(0.5 / (len(instance.stages) - stage))
                for choice in mip.solve(off + 1, 0, seconds, near, self._tell).choices or ():
                    self._known[stage, sdn.tobytes()] = choice.routing
        self._route(schedule)
        if not self._close_enough(self._gap) and self._seconds(1):
            self._keep(
                self._solve_whole(Mip(instance, paths, ospf=True), "solving the MIP", 1, complete).choices
            )

    def _solve_whole(self, mip: Mip, task: str, share_of_time: float, complete: bool) -> Answer:
        """Only plans that would show the best so far not to be close enough are looked for."""
        self._tell(task)
        have = self._instance.total_off(self.best) if self.best else -1
        enough = floor(have / (1 - self._gap) + 1e-9) if self.best else -1
        near = self._instance.initial.ospf.costs
        answer = mip.solve(enough + 1, enough - have, self._seconds(share_of_time), near, self._tell)
        if complete:
            self.most_off = min(self.most_off, max(answer.most_off, enough if self.best else -inf))
        return answer

    def _all_paths(self) -> tuple[list[list[Hops]], bool]:
        """Each demand's paths, and whether they are all that it has. None when the MIP would be too large."""
        instance = self._instance
        room = _MIP_HOPS[instance.options.exact] / len(instance.stages)
        paths, complete = [], True
        for demand in range(len(instance.demands)):
            found = instance.candidates.of(demand, _MIP_PATHS)
            paths.append(found.paths)
            complete &= found.complete
            if (room := room - sum(map(len, found.paths))) < 0:
                return [], False
        return paths, complete

    def _drop_idle_purchases(self) -> None:
        """Put off each purchase, the dearest first, for as long as it neither saves a cable nor steers."""
        choices = self.best or []
        for node in np.argsort(-self._instance.prices[0], kind="stable"):
            for stage, choice in enumerate(choices):
                if not choice.sdn[node]:
                    continue
                without = choice._replace(sdn=choice.sdn & (np.arange(len(choice.sdn)) != node))
                needed = self._instance.owned[node] or choice.routing.steering_nodes[node]
                if needed or self._off(without, stage) < self._off(choice, stage):
                    break
                choices[stage] = without

    def _keep(self, choices: list[Choice] | None) -> None:
        def merit(plan: list[Choice]) -> tuple[int, float]:
            return self._instance.total_off(plan), -sum(spending(self._instance, [each.sdn for each in plan]))

        if choices and (not self.best or merit(choices) > merit(self.best)):
            self.best = choices

    def _close_enough(self, gap: float) -> bool:
        if not self.best:
            return self.most_off < 0
        return self._instance.total_off(self.best) >= self.most_off * (1 - gap) - 1e-9

    def _off(self, choice: Choice, stage: int) -> int:
        return int(self._instance.cables_off(choice, stage).sum())

    def _seconds(self, share: float) -> float:
        return max(self._deadline - monotonic(), 0) * share

    def _tell(self, task: str = "") -> None:
        self._task = task or self._task
        self._progress(self._task, min((monotonic() - self._began) / self._instance.options.time_limit, 1))
