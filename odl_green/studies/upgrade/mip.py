"""The paper's MIP and DP-MIP, made linear by giving each demand its paths within the delay bound.

Without its OSPF rows the model is a relaxation: much quicker, and its bound holds for the whole problem.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from odl_green.planners.core.arrays import Bools, Floats, Ints
from odl_green.planners.core.mip import MipBuilder
from odl_green.studies.upgrade.candidates import Hops
from odl_green.studies.upgrade.instance import Choice, Instance
from odl_green.studies.upgrade.link_costs import fit_costs
from odl_green.studies.upgrade.routing import Ospf, Routing
from odl_green.studies.upgrade.schedule import add_purchases, read_purchases, whole_bound

COST_RANGE = 1000
"""The dearest link over the cheapest. All of OSPF's range would drown in the solver's tolerances."""
MIN_SHARE = 0.05
"""Of a demand, on each of its link-disjoint paths."""


class Answer(NamedTuple):
    most_off: float
    """No solution of this model switches more cables off; minus infinity when it has none."""
    sdn: list[Bools] | None = None
    """For each stage of the model, if a solution was found."""
    cables_on: Sequence[Ints] = ()
    choices: list[Choice] | None = None
    """The solution with whole OSPF costs, for a model with its OSPF rows."""


class _Stage(NamedTuple):
    """The variables of one stage."""

    sdn: list[int]
    off: list[int]
    shares: list[dict[Hops, int]]
    least_cost: list[list[int]]


class Mip:
    """For all stages; or, with ``fixed``, for some stages whose SDN switches are given."""

    def __init__(
        self,
        instance: Instance,
        paths: Sequence[Sequence[Hops]],
        *,
        ospf: bool,
        fixed: Mapping[int, Bools] | None = None,
    ) -> None:
        self._instance, self._graph, self._paths, self._fixed = instance, instance.graph, paths, fixed
        self._program = program = MipBuilder()
        if fixed:
            sdn = {stage: [program.variable(x, x) for x in map(int, mask)] for stage, mask in fixed.items()}
        else:
            sdn = dict(enumerate(add_purchases(program, instance)))
        self._stages = {stage: self._add_stage(stage, nodes, ospf) for stage, nodes in sdn.items()}

    def solve(
        self, at_least: int, gap: float, seconds: float, near: Floats, tick: Callable[[], None]
    ) -> Answer:
        """Look for ``at_least`` so many cables off. Costs stay as close to ``near`` as the routes allow."""
        stages = self._stages.values()
        self._program.require(((off, 1) for stage in stages for off in stage.off), low=at_least)
        outcome = self._program.solve(seconds, gap=gap + 0.99, tick=tick)
        answer = Answer(whole_bound(outcome.bound))
        if outcome.values is None:
            return answer
        values = self._program.polished(outcome.values)
        variables = [stage.sdn for stage in stages]
        sdn = list(self._fixed.values()) if self._fixed else read_purchases(self._instance, variables, values)
        on = [self._graph.cables - values[stage.off].round().astype(np.intp) for stage in stages]
        answer = answer._replace(sdn=sdn, cables_on=on)
        choices = []
        for nodes, (number, stage) in zip(sdn or (), self._stages.items(), strict=bool(sdn)):
            routing = self._routing(stage, nodes, values, near) if stage.least_cost else None
            if not routing or not self._instance.allows(routing, number):
                return answer
            choices.append(Choice(nodes, routing))
            near = routing.ospf.costs
        return answer._replace(choices=choices or None)

    def _add_stage(self, stage: int, sdn: list[int], ospf: bool) -> _Stage:
        instance, graph, program = self._instance, self._graph, self._program
        fewest = instance.fewest(stage)
        off = [program.variable(0, idle, cost=-1, whole=True) for idle in graph.cables - fewest]
        shares = [{path: program.variable(0, 1) for path in paths} for paths in self._paths]
        loads: list[list[tuple[int, float]]] = [[] for _ in off]
        per_mbps = instance.fill(np.ones(len(off)), stage)
        for demand, own in enumerate(shares):
            program.require(((share, 1) for share in own.values()), 1, 1)
            crossing = defaultdict(list)
            for path, share in own.items():
                for arc in path:
                    crossing[arc].append((share, 1))
                    loads[arc].append((share, graph.mbps[demand] * per_mbps[arc]))
            for arc in (arc for arc in crossing if not fewest[arc]):
                program.require([*crossing[arc], (off[arc], 1)], high=graph.cables[arc])
            if demand in instance.protected:
                self._add_disjoint(own)
        for arc, cables in enumerate(graph.cables):
            program.require([*loads[arc], (off[arc], 1)], high=cables)
            if not instance.options.legacy_sleep:
                ends = [(sdn[node], fewest[arc] - cables) for node in (graph.tail[arc], graph.head[arc])]
                program.require([(off[arc], 1), *ends], high=0)
        least_cost = self._add_costs() if ospf else []
        for demand, own in enumerate(shares if ospf else ()):
            self._add_ecmp(own, sdn, least_cost[graph.row[demand]])
        return _Stage(sdn, off, shares, least_cost)

    def _add_disjoint(self, shares: Mapping[Hops, int]) -> None:
        program = self._program
        chosen = {path: program.binary() for path in shares}
        program.require(((variable, 1) for variable in chosen.values()), low=2)
        by_link = defaultdict(list)
        for path, variable in chosen.items():
            program.require([(shares[path], 1), (variable, -1)], high=0)
            program.require([(shares[path], 1), (variable, -MIN_SHARE)], low=0)
            for arc in path:
                by_link[arc >> 1].append((variable, 1))
        for users in by_link.values():
            program.require(users, high=1)

    def _add_costs(self) -> list[list[int]]:
        """For each destination and arc, a variable that is 1 exactly when the arc is a best next hop."""
        graph, program = self._graph, self._program
        costs = [program.variable(1, COST_RANGE) for _ in graph.arcs]
        table = []
        for target, reach in zip(
            graph.targets, np.isfinite(self._instance.initial.ospf.distances), strict=True
        ):
            distance = [program.variable(0, 0 if node == target else np.inf) for node in range(len(reach))]
            best = [
                program.variable(0, int(tail != target and reach[tail]), whole=True) for tail in graph.tail
            ]
            for arc in np.flatnonzero(reach[graph.tail]):
                slack = [(distance[graph.head[arc]], 1), (costs[arc], 1), (distance[graph.tail[arc]], -1)]
                program.require([*slack, (best[arc], 1)], low=1)
                program.require([*slack, (best[arc], 2 * COST_RANGE)], high=2 * COST_RANGE)
            for node, arcs in enumerate(graph.leaving):
                program.require(((best[arc], 1) for arc in arcs), low=int(node != target and reach[node]))
            table.append(best)
        return table

    def _add_ecmp(self, shares: Mapping[Hops, int], sdn: list[int], best: list[int]) -> None:
        """However a demand came to a legacy switch, it leaves evenly by all the best next hops."""
        graph, program = self._graph, self._program
        forks: dict[Hops, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for path, share in shares.items():
            for done, arc in enumerate(path):
                forks[path[:done]][arc].append(share)
        for branches in forks.values():
            node = graph.tail[next(iter(branches))]
            free = (sdn[node], -1)
            arriving = [(share, 1) for some in branches.values() for share in some]
            for arc in graph.leaving[node]:
                if arc in branches:
                    program.require([*((share, 1) for share in branches[arc]), (best[arc], -1), free], high=0)
                else:
                    program.require([*arriving, (best[arc], 1), free], high=1)
            for arc, other in permutations(branches, 2):
                excess = [
                    *((share, 1) for share in branches[other]),
                    *((share, -1) for share in branches[arc]),
                ]
                program.require([*excess, (best[arc], 1), free], high=1)

    def _routing(self, stage: _Stage, sdn: Bools, values: Floats, near: Floats) -> Routing | None:
        graph = self._graph
        routes = [
            {path: float(values[share]) for path, share in own.items() if values[share] > 1e-9}
            for own in stage.shares
        ]
        # Costs need to bind only from the legacy switches that carry traffic onward.
        entering = np.zeros((len(graph.targets), len(sdn)))
        for row, paths in zip(graph.row, routes, strict=True):
            entering[row, graph.tail[[arc for path in paths for arc in path]]] = 1
        best = values[np.array(stage.least_cost)] > 0.5
        costs = fit_costs(graph, graph.carry(graph.even_split(best), entering * ~sdn) > 0, near)
        return None if costs is None else Routing(Ospf(graph, costs), dict(enumerate(routes)))
