"""Where a switch sends traffic while one of its links is down. The rules and the evaluator both ask here."""

from collections.abc import Collection, Iterable, Mapping

from odl_green.model.cached import cached_property
from odl_green.model.network import Arc, Network
from odl_green.model.paths import ShortestPaths
from odl_green.model.plan import Detour


class Detours:
    """``network`` has the links that are up. A named detour that cannot be followed over them is ignored.

    No detour is split: a switch cannot see the connection under a label, so it has nothing to hash.
    """

    def __init__(self, network: Network, named: Iterable[Detour] = (), asleep: Collection[Arc] = ()) -> None:
        self._network, self._asleep = network, asleep
        self._far = {
            arc: link.other(arc.src) for link in network.links for arc in link.arcs if arc not in asleep
        }
        self._around: dict[Arc, tuple[Arc, ...]] = {}
        self._by_destination: dict[Arc, dict[str, tuple[Arc, ...]]] = {}
        self.named = tuple(filter(self._can_follow, named))
        for arc, hops, dst in self.named:
            if dst is None:
                self._around[arc] = hops
            else:
                self._by_destination.setdefault(arc, {})[dst] = hops

    def around(self, arc: Arc) -> tuple[Arc, ...]:
        """To the link's far end: the named detour, or else the shortest. Empty if there is none."""
        return self._around.get(arc) or self._shortest.detour(arc)

    def by_destination(self, arc: Arc) -> Mapping[str, tuple[Arc, ...]]:
        """For the destinations whose traffic takes its own detour, all the way, in place of ``around``."""
        return self._by_destination.get(arc, {})

    @cached_property
    def _shortest(self) -> ShortestPaths:
        return ShortestPaths(self._network, self._asleep)

    def _can_follow(self, detour: Detour) -> bool:
        arc, hops, dst = detour
        if arc not in self._far or not hops or any(hop.link == arc.link for hop in hops):
            return False
        nodes = [*(hop.src for hop in hops), self._far[arc] if dst is None else dst]
        joined = nodes[0] == arc.src and [self._far.get(hop) for hop in hops] == nodes[1:]
        return joined and len(set(nodes)) == len(nodes)
