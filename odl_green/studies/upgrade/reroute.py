"""The paper's Reroute and RerouteDP: move one path's traffic onto cables that are on already."""

from collections.abc import Iterator

from odl_green.planners.core.arrays import Bools, Floats
from odl_green.studies.upgrade.candidates import Hops
from odl_green.studies.upgrade.instance import CANDIDATES, SLACK, Instance
from odl_green.studies.upgrade.routing import Shares, link_disjoint


class Rerouter:
    """Takes traffic off one arc. ``room`` is what each arc can still take, in first-stage Mbit/s."""

    def __init__(self, instance: Instance, sdn: Bools, arc: int, room: Floats) -> None:
        self._instance, self._sdn, self._arc = instance, sdn, arc
        self.room: list[float] = room.tolist()

    def move(self, demand: int, shares: Shares, path: Hops) -> Shares | None:
        """The demand's paths without ``path``, or None when its traffic fits nowhere else."""
        mbps = shares[path] * float(self._instance.graph.mbps[demand])
        self._take(path, -mbps)
        for takers in self._options(demand, shares, path):
            if self._place(takers, mbps):
                moved = {each: share for each, share in shares.items() if each != path}
                return moved | {each: moved.get(each, 0) + shares[path] / len(takers) for each in takers}
        self._take(path, mbps)
        return None

    def _options(self, demand: int, shares: Shares, path: Hops) -> Iterator[list[Hops]]:
        """The sets of paths that may share the traffic evenly, in the paper's order."""
        instance = self._instance
        protected, at_sdn = demand in instance.protected, self._sdn[instance.graph.source[demand]]
        kept = [each for each in shares if each != path]
        others = [each for each in kept if self._arc not in each]
        if len(others) > protected:
            yield others
            if at_sdn:
                yield from ([each] for each in others if self._node_disjoint(each, kept))
        unused = [
            each
            for each in instance.candidates.of(demand, CANDIDATES).paths
            if each not in shares
            and self._arc not in each
            and (not protected or link_disjoint([each, *kept]))
        ]
        yield from ([each] for each in unused)
        if at_sdn or not kept:
            mbps = shares[path] * float(instance.graph.mbps[demand])
            for count in range(2, len(unused) + 1):
                roomy = [each for each in unused if self._fits(each, mbps / count)][:count]
                if len(roomy) == count and (not protected or link_disjoint(roomy)):
                    yield roomy

    def _node_disjoint(self, path: Hops, among: list[Hops]) -> bool:
        tail = self._instance.graph.tail
        inner = {tail[arc] for arc in path[1:]}
        return not any(tail[arc] in inner for other in among if other != path for arc in other)

    def _place(self, takers: list[Hops], mbps: float) -> bool:
        part = mbps / len(takers)
        for done, path in enumerate(takers):
            if not self._fits(path, part):
                for undone in takers[:done]:
                    self._take(undone, -part)
                return False
            self._take(path, part)
        return True

    def _fits(self, path: Hops, mbps: float) -> bool:
        return min(map(self.room.__getitem__, path)) >= mbps * (1 - SLACK)

    def _take(self, path: Hops, mbps: float) -> None:
        for arc in path:
            self.room[arc] -= mbps
