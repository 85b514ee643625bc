"""Broadcast and multicast, along one tree of usable links that joins the edge switches.

A frame's label names all that lies ahead of it in the tree: each switch swaps it for its neighbours' labels.
A label never changes its meaning, so a frame follows one tree to its ends, even while that is replaced.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from graphlib import TopologicalSorter

from scipy.cluster.hierarchy import DisjointSet

from odl_green.forwarding.exits import Exits
from odl_green.forwarding.frozen import Frozen, Place, Rules
from odl_green.forwarding.installed import Installed
from odl_green.forwarding.labels import LocalLabels
from odl_green.forwarding.pipeline import FLOOD_END, FLOOD_START, LABELS, SERVICE, label_key
from odl_green.forwarding.rules import MPLS, Action, Pop, Rule, Swap
from odl_green.model.digest import digest
from odl_green.model.graphs import components
from odl_green.model.network import Arc, Link, Network

Branches = Mapping[str, Mapping[str, str]]
"""For each switch of the tree, its links there and where they lead."""


class Flooding:
    def __init__(self, installed: Installed, frozen: Frozen, exits: Exits, rules: Rules) -> None:
        self._installed, self._frozen, self._exits, self._rules = installed, frozen.switches, exits, rules
        self._port = installed.adjacency.port
        self._labels = LocalLabels(LABELS["flood"], self._meaning, frozen.places)

    def add(self, network: Network, ends: Collection[str]) -> list[Place]:
        """Returns the starts that must stay as they are, since no new tree can pass a frozen switch."""
        links = _spanning(network, self._frozen, ends)
        whole, spanned = (components(network.node_by_id, each) for each in (network.links, links))
        starts = sorted(self._rules.keys() & ends)
        left = []
        if len({spanned[end] for end in ends}) > len({whole[end] for end in ends}):
            left = [switch for switch in starts if FLOOD_START in self._installed.steering[switch]]
        self._add_tree(_pruned(links, ends), [switch for switch in starts if switch not in left])
        return [(switch, FLOOD_START) for switch in left]

    def _add_tree(self, tree: Branches, starts: Iterable[str]) -> None:
        first = {switch: [Arc(link, switch) for link in sorted(tree[switch])] for switch in starts}
        ahead: dict[Arc, list[Arc]] = {}
        pending = [arc for arcs in first.values() for arc in arcs]
        while pending:
            if (arc := pending.pop()) not in ahead:
                far = tree[arc.src][arc.link]
                ahead[arc] = [Arc(link, far) for link in sorted(tree[far]) if link != arc.link]
                pending += ahead[arc]
        labels: dict[Arc, int] = {}
        for arc in TopologicalSorter(ahead).static_order():
            far = tree[arc.src][arc.link]
            self._exits.use(arc.src, arc.link)
            copies = tuple((self._port[far][each.link], labels[each]) for each in ahead[arc])
            labels[arc] = self._labels.of(far, copies) if copies else FLOOD_END
            if copies:
                arrivals = {arc.link, self._exits.comes_by.get(arc, arc).link}
                self._add_rules(far, labels[arc], copies, sorted(self._port[far][link] for link in arrivals))
        for switch, arcs in first.items():
            self._add_rules(
                switch, FLOOD_START, [(self._port[switch][each.link], labels[each]) for each in arcs], []
            )

    def _add_rules(
        self, switch: str, label: int, copies: Collection[tuple[int, int]], in_ports: list[int]
    ) -> None:
        """A frame that leaves by the port that it came by, for a detour or after one, needs a rule too."""

        def actions(in_port: int | None) -> tuple[Action, ...]:
            sent = ((Swap(onward), *self._exits.actions(switch, port, in_port)) for port, onward in copies)
            return (*(action for each in sent for action in each), Pop(MPLS))

        for in_port in (None, *(each for each in in_ports if actions(each) != actions(None))):
            key = label_key(label, in_port=in_port)
            self._rules[switch][key] = Rule(key, actions(in_port), goto_table=SERVICE)

    def _meaning(self, switch: str, label: int) -> Hashable:
        rule = self._installed.steering[switch].get(label)
        if rule is None:
            return None
        pairs = (rule.actions[at : at + 2] for at in range(0, len(rule.actions) - 1, 2))
        return tuple(next(self._installed.sends(switch, each), None) for each in pairs)


def _spanning(network: Network, frozen: Collection[str], ends: Collection[str]) -> list[Link]:
    """The widest links, with ties broken by a hash, so that the tree changes little when the links do.

    A frozen switch can only be a leaf, since that takes no new rule.
    """
    parts, chosen = DisjointSet(network.node_by_id), []
    for link in sorted(network.links, key=lambda link: (-link.capacity_mbps, digest(link.id))):
        leaves = [end for end in (link.a, link.b) if end in frozen]
        if len(leaves) < 2 and all(end in ends and parts.subset_size(end) == 1 for end in leaves):
            chosen += [link] if parts.merge(link.a, link.b) else []
    return chosen


def _pruned(links: Iterable[Link], ends: Collection[str]) -> Branches:
    """Without the branches that lead to no edge switch."""
    tree: dict[str, dict[str, str]] = defaultdict(dict)
    for link in links:
        tree[link.a][link.id], tree[link.b][link.id] = link.b, link.a
    pending = list(tree)
    while pending:
        if (switch := pending.pop()) not in ends and len(tree[switch]) == 1:
            twig, neighbour = tree[switch].popitem()
            del tree[neighbour][twig]
            pending.append(neighbour)
    return tree
