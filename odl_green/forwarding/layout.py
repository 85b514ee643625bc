"""Which way all traffic goes, and which segments each switch must know for it. No label is chosen yet."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from odl_green.forwarding.encoding import Segment, Stack, encode
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.paths import ShortestPaths
from odl_green.forwarding.refusal import Refusal, RefusalError
from odl_green.forwarding.rules import ARP
from odl_green.model.network import Arc, Pair
from odl_green.model.plan import Path


class Way(NamedTuple):
    """One of a pair's paths."""

    arcs: tuple[Arc, ...]
    stack: Stack
    share: float


class Layout:
    """It depends on the intent alone, so a switch that lost its rules gets the very same ones back."""

    def __init__(self, intent: Intent) -> None:
        self.intent = intent
        self.paths = ShortestPaths(intent.fabric.network)
        self.ways: dict[Pair, tuple[Way, ...]] = {}
        """For every pair of edge switches that reach each other."""
        self.arp: dict[Pair, Stack] = {}
        self.hops: dict[Segment, dict[str, Arc]] = defaultdict(dict)
        """Where each segment's label leaves each switch. A tree has only the branches that are used."""
        self.detours: dict[Arc, tuple[Arc, ...]] = {}
        """For every direction in use; empty where it is unprotected."""
        self._room: dict[Arc, int] = {}
        planned = {(route.src, route.dst): route.paths for route in intent.routes}
        switches = sorted(
            {edge.port.switch for edge in intent.fabric.edges} & set(intent.fabric.network.node_by_id)
        )
        for dst in switches:
            for src in switches:
                if shortest := self.paths.path(src, dst):
                    shares = self._usable((src, dst), planned.get((src, dst), ())) or {shortest: 1.0}
                    self.ways[src, dst] = tuple(self._way(*each) for each in sorted(shares.items()))
                    self.arp[src, dst] = self._arp_stack(shortest, dst)

    def _usable(self, pair: Pair, planned: Iterable[Path]) -> Mapping[tuple[Arc, ...], float]:
        """The planned paths whose links are all there. They share the traffic of any that are not."""
        shares: dict[tuple[Arc, ...], float] = defaultdict(float)
        for path in planned:
            arcs = tuple(path.arcs())
            joined = tuple(map(self.paths.far.get, arcs)) == path.nodes[1:]
            if joined and path.share > 0 and (path.nodes[0], path.nodes[-1]) == pair:
                shares[arcs] += path.share
        total = sum(shares.values())
        return {arcs: share / total for arcs, share in shares.items()}

    def _way(self, arcs: tuple[Arc, ...], share: float) -> Way:
        stack = encode(self.paths, arcs, self._depth(arcs))
        self._record(stack)
        return Way(arcs, stack, share)

    def _arp_stack(self, arcs: Sequence[Arc], dst: str) -> Stack:
        """ARP rides the IPv4 tree over a label of its own. With no room for two, it gets its own tree."""
        end = Segment("end", dst, eth_type=ARP)
        if self._depth(arcs) == 1 and len(arcs) > 1:
            stack = Stack(arcs[0], (Segment("node", dst, eth_type=ARP),))
        else:
            stack = Stack(arcs[0], (Segment("node", dst), end) if len(arcs) > 1 else (end,))
        self._record(stack)
        return stack

    def _record(self, stack: Stack) -> None:
        here = self.paths.far[stack.arc]
        segments = list(reversed(stack.segments))
        while segments:
            segment = segments.pop()
            if segment.kind == "node":
                hops, tree = self.hops[segment], self.paths.tree(segment.node)
                while here in tree and here not in hops:
                    hops[here] = tree[here]
                    here = self.paths.far[tree[here]]
                here = segment.node
            elif segment.kind != "end":
                arc = self.hops[segment][here] = Arc(segment.link, here)
                here = self.paths.far[arc]
                segments.extend(reversed(segment.onward))

    def _depth(self, arcs: Sequence[Arc]) -> int:
        """How many labels a packet may carry along these links, which count as in use from now on."""
        for arc in arcs:
            if arc not in self._room:
                self.detours[arc] = self.paths.detour(arc) if self.intent.protect else ()
                self._room[arc] = self._room_on(arc, self.detours[arc])
        return min(map(self._room.__getitem__, arcs))

    def _room_on(self, arc: Arc, detour: Sequence[Arc]) -> int:
        room = {switch: self.intent.depth(switch) for switch in (arc.src, self.paths.far[arc])}
        if len(detour) > 1:
            room |= {hop.src: self.intent.depth(hop.src) - 1 for hop in detour}
        tightest = min(room, key=room.__getitem__)
        if self.intent.depth(tightest) < 1:
            raise RefusalError(
                Refusal("depth", f"{tightest} takes no labels, and every path needs one", tightest)
            )
        if room[tightest] < 1:
            message = (
                f"{tightest} takes 1 label, and the detour round link {arc.link} needs a second; "
                "raise its label depth or set protection to none"
            )
            raise RefusalError(Refusal("depth", message, tightest, arc.link))
        return room[tightest]
