"""Cuts that show a design to have too little capacity left after a failure, however traffic then goes."""

import numpy as np

from odl_green.planners.core.arrays import Bools, Design, Floats
from odl_green.planners.core.capacity import Capacity
from odl_green.planners.core.cuts import Cuts
from odl_green.planners.core.instance import TOLERANCE, Instance

NEAR_PEAK = 0.95


class FailureCapacity(Capacity):
    def __init__(self, instance: Instance) -> None:
        assert instance.failure_ceiling is not None
        super().__init__(instance)
        self._per_cable = instance.per_cable * (instance.failure_ceiling + TOLERANCE)
        self._excused = np.zeros(len(instance.most))
        self._excused[list(instance.excused)] = [mbps.sum() for mbps in instance.excused.values()]

    def guess(self, design: Design, link: int, used: Floats, cuts: Cuts) -> None:
        """For a failure that no cut explains: it takes a way past that link or the arcs that it fills."""
        instance, graph = self._instance, self._instance.graph
        full = (used >= NEAR_PEAK * used.max()) | (used > 1) | (np.arange(len(used)) // 2 == link)
        asleep = np.flatnonzero(design[instance.unit] == 0)
        sources, row = np.unique(graph.tail[asleep], return_inverse=True)
        helps = full & (design < instance.most)[instance.unit]
        if len(asleep):
            table = graph.distances(instance.awake(design, full.astype(float)), sources)
            helps[asleep] = table[row, graph.head[asleep]] > 0
        units = instance.per_unit(helps.astype(float)) > 0
        if units.any():
            cuts.add(units.astype(float), float(design @ units) + 1, proven=False)

    def _loss(self, design: Design) -> Floats:
        instance = self._instance
        room = (self._per_cable * design[instance.unit] - instance.background) * ~instance.bridge
        loss: Floats = np.maximum(room.reshape(-1, 2).min(axis=1) - self._excused, 0)
        return loss

    def _learn_side(self, side: Bools, design: Design, cuts: Cuts) -> None:
        """The traffic must fit without the widest awake link that leaves the side, and without any one."""
        instance, graph = self._instance, self._instance.graph
        leaving = side[graph.tail] & ~side[graph.head]
        arcs, traffic = np.flatnonzero(leaving), float(side @ self._traffic @ ~side)
        instance.effort.spend(60 + 0.001 * self._traffic.size)
        if not traffic or not len(arcs):
            return
        excused = [
            instance.excused[k][arcs].sum() if k in instance.excused else 0 for k in (arcs // 2).tolist()
        ]
        need = traffic + instance.background[arcs].sum()
        needs = need - instance.background[arcs] - excused
        weights, bridge = instance.per_unit(self._per_cable * leaving), instance.bridge[arcs]
        cuts.add(weights, float(np.where(bridge, need, needs + self._per_cable[arcs]).min()))
        worst = np.where(bridge, -np.inf, needs + self._per_cable[arcs] * design[arcs // 2]).argmax()
        if not bridge.all() and (instance.bundled or np.ptp(needs + self._per_cable[arcs]) or bridge.any()):
            weights[arcs[worst] // 2] = 0
            cuts.add(weights, float(needs[worst]))
