"""Reads labels, next hops and paths back from the switches' tables, which may hold anything."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from odl_green.forwarding import pipeline
from odl_green.forwarding.adjacency import Adjacency
from odl_green.forwarding.edges import Destination
from odl_green.forwarding.pipeline import ENTRY, EXIT, LABELS, SERVICE, STEERING, Stack, exit_key, port_of
from odl_green.forwarding.rules import (
    Action,
    Output,
    Pop,
    Push,
    Rule,
    RuleKey,
    Swap,
    SwitchTables,
    Tables,
    ToGroup,
)
from odl_green.model.fabric import Port
from odl_green.model.network import Arc
from odl_green.model.plan import Detour, Path

_EMPTY = SwitchTables()
_LONGEST_CHAIN = 8

Way = tuple[tuple[str, ...], tuple[str, ...], int]
"""The switches and links ahead of a packet, and its label at the last of them."""


class Installed:
    """Every mapping is by switch first."""

    def __init__(self, tables: Tables, adjacency: Adjacency) -> None:
        self.tables, self.adjacency = tables, adjacency
        self.steering: dict[str, dict[int, Rule]] = defaultdict(dict)
        """The rules that match a label and nothing else."""
        self.variants: dict[str, dict[int, list[Rule]]] = defaultdict(dict)
        """The other rules that steer by a label."""
        self.exits: dict[str, dict[int, list[Rule]]] = defaultdict(dict)
        self.services: list[Rule] = []
        self._ways: dict[tuple[str, int], Way | None] = {}
        self._far_ends: dict[tuple[str, int], tuple[str, str] | None] = {}
        self._in_transit = {switch for switch in tables if self.holds(switch, pipeline.TRANSIT_RULE)}
        for switch in sorted(tables):
            self._index(switch, [rule for key, rule in tables[switch].rules.items() if key.table != ENTRY])

    def _index(self, switch: str, rules: Iterable[Rule]) -> None:
        steering, variants, exits = self.steering[switch], self.variants[switch], self.exits[switch]
        for rule in rules:
            table, _, match = rule.key
            if table == STEERING and (label := match.mpls_label) is not None:
                if rule.key == pipeline.label_key(label):
                    steering[label] = rule
                else:
                    variants.setdefault(label, []).append(rule)
            elif table == EXIT and match.metadata is not None:
                exits.setdefault(match.metadata, []).append(rule)
            elif table == SERVICE:
                self.services.append(rule)

    def of(self, switch: str) -> SwitchTables:
        return self.tables.get(switch, _EMPTY)

    def holds(self, switch: str, rule: Rule) -> bool:
        return self.of(switch).rules.get(rule.key) == rule

    def sends(
        self, switch: str, actions: Sequence[Action], label: int | None = None, depth: int = 0
    ) -> Iterator[tuple[int, int | None]]:
        """Each port that the actions may send to, backups last, with the top label there."""
        for action in actions:
            if isinstance(action, Push | Swap):
                label = action.label
            elif isinstance(action, Pop):
                label = None
            elif isinstance(action, Output):
                yield action.port, label
            elif isinstance(action, ToGroup) and depth < _LONGEST_CHAIN:
                group = self.of(switch).groups.get(action.group)
                for bucket in group.buckets if group else ():
                    yield from self.sends(switch, bucket.actions, label, depth + 1)

    def far_end(self, switch: str, exit_id: int | None) -> tuple[str, str] | None:
        """The link of an exit and the switch beyond it, if the link is up and the exit does lead there."""
        if exit_id is None:
            return None
        if (switch, exit_id) not in self._far_ends:
            rule, port = self.of(switch).rules.get(exit_key(exit_id)), port_of(exit_id)
            link = self.adjacency.link_at[switch].get(port, "")
            works = rule and next(self.sends(switch, rule.actions), None) == (port, None)
            works = works and exit_key(exit_id, port) in self.of(switch).rules
            far = self.adjacency.up[switch].get(link)
            self._far_ends[switch, exit_id] = (link, far) if works and far else None
        return self._far_ends[switch, exit_id]

    def detours(self) -> Iterator[Detour]:
        """Those that can be followed to their end over links that are up."""
        for switch, exits in self.exits.items():
            for exit_id in sorted(exits):
                rule, far_end = self.of(switch).rules.get(exit_key(exit_id)), self.far_end(switch, exit_id)
                if rule and far_end and (found := self._backup(switch, rule)):
                    hops, end = found
                    yield Detour(Arc(far_end[0], switch), hops, None if exit_id == port_of(exit_id) else end)

    def _backup(self, switch: str, exit_rule: Rule) -> tuple[tuple[Arc, ...], str] | None:
        """The hops of the exit's detour, and where they lead."""
        hops: list[Arc] = []
        sent = list(self.sends(switch, exit_rule.actions))[1:]
        while len(sent) == 1:
            ((port, label),) = sent
            arc = Arc(self.adjacency.link_at[switch].get(port, ""), switch)
            if arc.link not in self.adjacency.up[switch] or arc in hops:
                break
            hops.append(arc)
            switch = self.adjacency.up[switch][arc.link]
            if label is None or label not in LABELS["detour"]:
                return tuple(hops), switch
            rule = self.steering[switch].get(label)
            sent = list(self.sends(switch, rule.actions, label)) if rule else []
        return None

    def plain_paths(self, ports: Iterable[Port], target: Destination) -> Iterator[Path | None]:
        """None where the packets are split, lost, on a detour, or forwarded by rules of another kind."""
        keys: dict[int, RuleKey] = {}
        known, node = None, None
        for switch, number in ports:
            if number not in keys:
                keys[number] = pipeline.ingress_key(number, target)
            rule = self.of(switch).rules.get(keys[number])
            if rule != known:
                known, node = rule, self._delivered_label(rule, target)
            way = None if node is None else self._from_ingress(switch, node, target)
            arrives = way and way[2] == node and way[0][-1] == target.port.switch
            yield Path(way[0], way[1]) if way and arrives else None

    def _delivered_label(self, ingress: Rule | None, target: Destination) -> int | None:
        """The Node-SID that the rule pushes, if the last switch has all that it takes to deliver that."""
        labels = (
            [each.label for each in reversed(ingress.actions) if isinstance(each, Push)] if ingress else []
        )
        if ingress is None or not labels:
            return None
        stack = Stack(*labels[:2])
        needed = [*pipeline.arrival_rules(target.service, stack), pipeline.delivery_rule(target)]
        sound = ingress == pipeline.ingress_rule(ingress.key, target.service, stack)
        return stack.top if sound and all(self.holds(target.port.switch, each) for each in needed) else None

    def _from_ingress(self, switch: str, node: int, target: Destination) -> Way | None:
        overridden = node in self.variants[switch]
        rule = self.of(switch).rules.get(pipeline.override_key(node, target.service)) if overridden else None
        if rule is None:
            return self.way(switch, node)
        hop = self._hop(switch, rule, node)
        rest = hop and self.way(*hop[1:])
        return ((switch, *rest[0]), (hop[0], *rest[1]), rest[2]) if hop and rest else None

    def way(self, switch: str, label: int) -> Way | None:
        """Up to the first switch with no rule for the label alone. None if the way is broken before that."""
        ways, behind = self._ways, []
        while (switch, label) not in ways:
            rule = self.steering[switch].get(label)
            ways[switch, label] = None if rule else ((switch,), (), label)
            if rule and (hop := self._hop(switch, rule, label)):
                behind.append((switch, label, hop[0]))
                _, switch, label = hop
        way = ways[switch, label]
        for before, its_label, link in reversed(behind) if way else ():
            way = ways[before, its_label] = way and ((before, *way[0]), (link, *way[1]), way[2])
        return way

    def _hop(self, switch: str, rule: Rule, label: int) -> tuple[str, str, int] | None:
        """The link, the next switch, and the label there."""
        far_end = self.far_end(switch, rule.write_metadata) if rule.goto_table == EXIT else None
        if far_end and far_end[1] not in self._in_transit:
            return None
        match rule.actions:
            case () if far_end:
                return *far_end, label
            case (Swap(onward),) if far_end:
                return *far_end, onward
        return None
