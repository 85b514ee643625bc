"""Which way all traffic goes: a tree toward each edge switch, and the routes that leave it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from odl_green.forwarding.adjacency import Adjacency
from odl_green.forwarding.edges import lans
from odl_green.forwarding.frozen import Frozen
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.trees import Tree
from odl_green.model.network import Pair
from odl_green.model.plan import Path

Paths = Sequence[Path]


class Layout:
    """With no switch frozen it depends on the intent alone, so one that lost its rules gets the same back."""

    def __init__(self, intent: Intent, adjacency: Adjacency, frozen: Frozen) -> None:
        self._adjacency, self._frozen = adjacency, frozen
        network = intent.fabric.network
        self._links = {link.id: link for link in (*network.links, *intent.draining)}
        self.trees: dict[str, Tree] = {}
        self.off_tree: dict[Pair, Paths] = {}
        """The pairs whose paths are other than their source's one path in the tree."""
        self.sources: dict[str, set[str]] = defaultdict(set)
        """For each edge switch, those that share a LAN with it."""
        for ports in lans(intent.fabric.edges).values():
            switches = {port.switch for port in ports}.intersection(network.node_by_id)
            for switch in switches:
                self.sources[switch] |= switches - {switch}
        planned: dict[str, dict[str, Paths]] = defaultdict(dict)
        for src, dst, _, paths in intent.routes:
            if paths and src in self.sources.get(dst, ()):
                planned[dst][src] = paths
        for dst in sorted(self.sources):
            self.trees[dst] = Tree(dst, frozen.fixed_hops(dst))
            self._grow(self.trees[dst], planned[dst])

    def paths(self, src: str, dst: str) -> Paths:
        return self.off_tree.get((src, dst)) or (self.trees[dst].path(src),)

    def is_on_tree(self, paths: Paths) -> bool:
        nodes, links, _ = paths[0]
        return len(paths) == 1 and self.trees[nodes[-1]].tails[nodes[0]] == links

    def _grow(self, tree: Tree, planned: Mapping[str, Paths]) -> None:
        tails, usable, fixed = tree.tails, self._adjacency.usable, tree.fixed
        chosen: dict[str, Paths] = {}
        agree = True
        # Nearly every route is one link more than a shorter one, and then it is usable too.
        for _, src in sorted((_fewest_hops(paths), src) for src, paths in planned.items()):
            paths = planned[src]
            links = paths[0].links
            onward = usable[src].get(links[0], "") if len(paths) == 1 and links and src not in fixed else ""
            if src not in tails and tails.get(onward) == links[1:]:
                tails[src], tree.next[src], chosen[src] = links, onward, paths
            elif paths := self._chosen(src, tree, paths):
                chosen[src] = paths
                tree.graft(paths[0])
                agree = agree and src in tails and self.is_on_tree(paths)
        if not agree:
            tree.regrow([path for paths in chosen.values() for path in paths])
        needed = self.sources[tree.root] | self._frozen.relied_on(tree.root)
        tree.attach(needed, self._adjacency, self._links)
        for src, paths in () if agree else chosen.items():
            if src in tree.tails and not self.is_on_tree(paths):
                self.off_tree[src, tree.root] = paths

    def _chosen(self, src: str, tree: Tree, planned: Paths) -> Paths:
        """Where a frozen switch cannot follow the plan, the traffic stays as it is or else takes the tree."""
        paths = self._usable(src, tree.root, planned)
        if tree.fixed and (self._frozen.overrides(src, tree.root) or not all(map(tree.allows, paths))):
            return self.as_installed(src, tree.root)
        return paths

    def as_installed(self, src: str, dst: str) -> Paths:
        return self._usable(src, dst, self._frozen.installed_paths(src, dst))

    def _usable(self, src: str, dst: str, paths: Iterable[Path]) -> Paths:
        """The paths whose links are all there. They share the traffic of any that are not."""
        shares: dict[Path, float] = defaultdict(float)
        for nodes, links, share in paths:
            ahead = tuple(
                self._adjacency.usable[node].get(link) for node, link in zip(nodes, links, strict=False)
            )
            if ahead == nodes[1:] and share > 0 and (nodes[0], nodes[-1]) == (src, dst):
                shares[Path(nodes, links)] += share
        total = sum(shares.values())
        return [
            path._replace(share=shares[path] / total) for path in sorted(shares, key=lambda path: path.links)
        ]


def _fewest_hops(paths: Paths) -> int:
    return len(paths[0].links) if len(paths) == 1 else min(len(path.links) for path in paths)
