"""The next hops toward one switch, which its Node-SID follows."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from heapq import heapify, heappop, heappush

from odl_green.forwarding.adjacency import Adjacency
from odl_green.model.network import Link
from odl_green.model.plan import Path

_HOP_MS = 1e-3
_PASSING = 2
"""A path that passes a switch counts for more than its own, which can leave with no binding SID there."""


class Tree:
    def __init__(self, root: str, fixed: Mapping[str, str | None]) -> None:
        """``fixed`` has the only link that each frozen switch can take, or None."""
        self.root, self.fixed = root, fixed
        self.tails: dict[str, tuple[str, ...]] = {root: ()}
        """The links from each switch to the root. A switch comes after its next hop."""
        self.next: dict[str, str] = {}

    def path(self, switch: str) -> Path:
        nodes = [switch]
        while nodes[-1] != self.root:
            nodes.append(self.next[nodes[-1]])
        return Path(tuple(nodes), self.tails[switch])

    def joined_at(self, path: Path) -> int:
        """The place from which on the path follows the tree."""
        return next(at for at, node in enumerate(path.nodes) if self.tails.get(node) == path.links[at:])

    def allows(self, path: Path) -> bool:
        """Whether it leaves each frozen switch by the link that the tree must take there."""
        return all(
            self.fixed.get(node, link) == link for node, link in zip(path.nodes, path.links, strict=False)
        )

    def regrow(self, paths: Sequence[Path]) -> None:
        """Starts again from the ends that most paths share, since a path off the tree costs rules."""
        ends = Counter(path[:2] for path in paths)
        for nodes, links, _ in paths:
            for at in range(1, len(links)):
                ends[nodes[at:], links[at:]] += _PASSING
        self.tails, self.next = {self.root: ()}, {}
        for nodes, links in sorted(ends, key=lambda end: (-ends[end], len(end[1]), end)):
            fits = nodes[0] not in self.tails and self.tails.get(nodes[1]) == links[1:]
            if fits and self.fixed.get(nodes[0], links[0]) == links[0]:
                self.tails[nodes[0]], self.next[nodes[0]] = links, nodes[1]
        for path in paths:
            if path.nodes[0] not in self.tails:
                self.graft(path)

    def graft(self, path: Path) -> None:
        """Adds the path until it meets the tree."""
        meets = next(at for at, node in enumerate(path.nodes) if node in self.tails)
        nodes, links = path.nodes[: meets + 1], path.links[:meets]
        if len(set(nodes)) == len(nodes) and self.allows(Path(nodes, links)):
            for at in reversed(range(meets)):
                self.tails[nodes[at]] = (links[at], *self.tails[nodes[at + 1]])
                self.next[nodes[at]] = nodes[at + 1]

    def attach(self, switches: Collection[str], adjacency: Adjacency, links: Mapping[str, Link]) -> None:
        """Gives each the shortest path that follows the tree once it meets it, if there is one."""
        missing = {switch for switch in switches if switch not in self.tails}
        if not missing:
            return
        delay = {self.root: 0.0}
        for switch, onward in self.next.items():
            delay[switch] = delay[onward] + links[self.tails[switch][0]].delay_ms + _HOP_MS
        hops: dict[str, tuple[str, str]] = {}
        waiting = [(ms, switch) for switch, ms in delay.items()]
        heapify(waiting)
        while waiting:
            ms, onward = heappop(waiting)
            for link, switch in sorted(adjacency.up[onward].items()) if ms == delay[onward] else ():
                usable = (
                    self.fixed[switch] == link if switch in self.fixed else link in adjacency.usable[switch]
                )
                total = ms + links[link].delay_ms + _HOP_MS
                if usable and switch not in self.tails and (switch not in hops or total < delay[switch]):
                    delay[switch], hops[switch] = total, (link, onward)
                    heappush(waiting, (total, switch))
        for switch in sorted(missing.intersection(hops)):
            nodes = [switch]
            while nodes[-1] not in self.tails:
                nodes.append(hops[nodes[-1]][1])
            self.graft(Path(tuple(nodes), tuple(hops[node][0] for node in nodes[:-1])))
