"""What frozen switches do and rely on. They still forward, but cannot be written to."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from odl_green.forwarding import pipeline
from odl_green.forwarding.classification import Stacks
from odl_green.forwarding.edges import Destination, destinations, lans, samples
from odl_green.forwarding.installed import Installed
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.pipeline import ENTRY, EXIT, LABELS, OTHER_TABLES, STEERING, is_override, port_of
from odl_green.forwarding.rules import Rule, RuleKey, Swap
from odl_green.forwarding.trees import Tree
from odl_green.forwarding.walker import Tracer
from odl_green.model.cached import cached_property
from odl_green.model.fabric import Port
from odl_green.model.graphs import components
from odl_green.model.plan import Path

Place = tuple[str, int]
"""A switch, and a label that arrives there."""
Rules = dict[str, dict[RuleKey, Rule]]


class Frozen:
    def __init__(self, intent: Intent, installed: Installed, stacks: Stacks, tracer: Tracer) -> None:
        self._intent, self._installed, self._tracer = intent, installed, tracer
        self._adjacency = installed.adjacency
        self.switches = intent.frozen
        self._nodes: dict[str, set[int]] = defaultdict(set)
        for (switch, _), stack in stacks.items():
            self._nodes[switch].add(stack.top)
        self._entries = dict(self._entry_points())
        self.places: set[Place] = set()
        """Where the packets that leave frozen switches may come, until they join a tree."""
        self.broken: dict[Place, int] = {}
        """The binding SIDs among those that lead nowhere or to a draining link, each with its Node-SID."""
        self._joining: dict[int, set[str]] = defaultdict(set)
        self._follow()

    def fixed_hops(self, dst: str) -> Mapping[str, str | None]:
        """The link by which each frozen switch sends on toward ``dst``; None if it has none that works."""
        found = {}
        for switch in self.switches:
            rules = [self._installed.steering[switch].get(node) for node in self._nodes[dst]]
            ends = {self._installed.far_end(switch, rule.write_metadata) if rule else None for rule in rules}
            end = ends.pop() if len(ends) == 1 else None
            found[switch] = end[0] if end else None
        return found

    def relied_on(self, dst: str) -> set[str]:
        """The switches where their packets join the tree toward ``dst``."""
        return set().union(*(self._joining.get(node, ()) for node in self._nodes[dst]))

    def overrides(self, src: str, dst: str) -> bool:
        """Whether ``src`` is frozen with a path to ``dst`` that leaves the tree."""
        return src in self.switches and not self._nodes[dst].isdisjoint(self._installed.variants[src])

    def installed_paths(self, src: str, dst: str) -> Sequence[Path]:
        """Empty unless they work."""
        for target, ports in self._samples[dst]:
            for course in self._tracer.courses([port for port in ports if port.switch == src], target):
                return course.paths if course.arrives and not course.backup else ()
        return ()

    @cached_property
    def _samples(self) -> Mapping[str, list[tuple[Destination, list[Port]]]]:
        found = defaultdict(list)
        for target, ports in samples(self._intent.fabric.edges):
            found[target.port.switch].append((target, ports))
        return found

    def _entry_points(self) -> Iterator[tuple[Place, int | None]]:
        """With the Node-SID that the packets are bound for, where a rule tells it."""
        installed = self._installed
        for switch in sorted(self.switches):
            if switch not in installed.tables:
                for neighbour in self._adjacency.known[switch].values():
                    yield from (((neighbour, label), None) for label in installed.steering[neighbour])
            for key, rule in installed.of(switch).rules.items():
                if key.table in (STEERING, EXIT):
                    node = key.match.mpls_label if is_override(key) else None
                    for far, label in self._onward(switch, rule):
                        yield (far, label), node

    def _onward(self, switch: str, rule: Rule) -> Iterator[Place]:
        label = rule.key.match.mpls_label
        sent = list(self._installed.sends(switch, rule.actions, label))
        if rule.goto_table == EXIT and rule.write_metadata is not None:
            swaps = [each.label for each in rule.actions if isinstance(each, Swap)]
            sent.append((port_of(rule.write_metadata), swaps[-1] if swaps else label))
        for port, top in sent:
            if top is not None and (far := self._adjacency.beyond(switch, port)):
                yield far, top

    def _follow(self) -> None:
        pending = list(self._entries.items())
        while pending:
            place, node = pending.pop()
            switch, label = place
            if switch in self.switches or place in self.places:
                continue
            rule = self._installed.steering[switch].get(label)
            if label in LABELS["node"]:
                self._joining[label].add(switch)
                continue
            self.places.add(place)
            if (
                label in LABELS["binding"]
                and self._is_broken(switch, rule)
                and (node := node or self._bound_for(place))
            ):
                self.broken[place] = node
                self._joining[node].add(switch)
            elif rule:
                pending += ((each, node) for each in self._onward(switch, rule))

    def _is_broken(self, switch: str, rule: Rule | None) -> bool:
        link = self._adjacency.link_at[switch].get(port_of(rule.write_metadata or 0)) if rule else None
        return link not in self._adjacency.usable[switch]

    def _bound_for(self, place: Place | None) -> int | None:
        seen = set()
        while place and place[1] not in LABELS["node"] and place not in seen:
            seen.add(place)
            rule = self._installed.steering[place[0]].get(place[1])
            place = next(self._onward(place[0], rule), None) if rule else None
        return place[1] if place and place[1] in LABELS["node"] else None

    def keep(self, rules: Rules, stranded: Iterable[Place], exits: Iterable[Place]) -> None:
        """Adds to ``rules`` the installed ones that frozen switches, these labels and these exits rely on."""
        installed = self._installed
        labels = [*self._entries, *stranded]
        pending = [
            (switch, rule) for switch, exit_id in exits for rule in installed.exits[switch].get(exit_id, ())
        ]
        while labels or pending:
            if labels:
                switch, label = labels.pop()
                rule = installed.steering[switch].get(label)
                if rule and switch in rules and rule.key not in rules[switch]:
                    variants = installed.variants[switch].get(label, ())
                    pending += [
                        (switch, rule),
                        *((switch, each) for each in variants if each.key.match.mpls_bos is None),
                    ]
                continue
            switch, rule = pending.pop()
            rules[switch][rule.key] = rule
            labels += self._onward(switch, rule)
            if (exit_id := rule.write_metadata) and pipeline.exit_key(exit_id) not in rules[switch]:
                pending += ((switch, each) for each in installed.exits[switch].get(exit_id, ()))

    def stranded(self, trees: Mapping[str, Tree], sources: Mapping[str, set[str]]) -> Iterator[Place]:
        """The switches that reach a destination only through a frozen one, in a way that we cannot see."""
        network = self._intent.fabric.network
        part = components(network.node_by_id, (*network.links, *self._intent.draining))
        for dst, tree in trees.items():
            for src in sorted(sources[dst].difference(tree.tails)):
                if part[src] == part[dst]:
                    yield from ((src, node) for node in self._nodes[dst])

    def keep_other_layouts(self, rules: Rules, trees: Mapping[str, Tree]) -> None:
        """A frozen switch that may hold rules of another layout needs that layout's rules on the others."""
        tables = self._installed.tables
        behind = {
            s for s in self.switches if s not in tables or any(map(_is_of_other_layout, tables[s].rules))
        }
        if not behind:
            return
        ports = lans(self._intent.fabric.edges)
        for switch, wanted in rules.items():
            held = self._installed.of(switch).rules
            wanted |= {key: rule for key, rule in held.items() if _is_of_other_layout(key)}
        for target in destinations(self._intent.fabric.edges):
            tree = trees.get(target.port.switch)
            for switch, number in ports[target.lan] if tree else ():
                if tree and switch in rules and (tree.root in behind or switch not in tree.tails):
                    rule = self._installed.of(switch).rules.get(pipeline.ingress_key(number, target))
                    if rule and rule.goto_table != STEERING:
                        rules[switch][rule.key] = rule


def _is_of_other_layout(key: RuleKey) -> bool:
    if key.table != ENTRY:
        return key.table in OTHER_TABLES
    return key.match.mpls_label is not None or (pipeline.is_ingress(key) and key.match.in_port is None)
