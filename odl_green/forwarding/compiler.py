"""From a layout to the rules and groups of every switch."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from odl_green.forwarding import pipeline
from odl_green.forwarding.digest import window
from odl_green.forwarding.edges import Destination, destinations
from odl_green.forwarding.encoding import Segment, Stack
from odl_green.forwarding.groups import Groups
from odl_green.forwarding.labels import Labels, Placed, Want
from odl_green.forwarding.layout import Layout
from odl_green.forwarding.pipeline import DELIVERY, EXIT, LABELS, exit_key, label_key, leave, pushes
from odl_green.forwarding.rules import (
    ARP,
    IN_PORT,
    MPLS,
    Bucket,
    Group,
    Output,
    Pop,
    Rule,
    Swap,
    SwitchTables,
    Tables,
)
from odl_green.forwarding.splits import Choice, Split, read_split, split_rule, steadied
from odl_green.model.fabric import Port
from odl_green.model.network import Arc


class Ingress(NamedTuple):
    port: Port
    destination: Destination
    rule: Rule


class Program:
    """The tables that carry out a layout. Installed labels, group ids and weights stay where they fit."""

    def __init__(self, layout: Layout, installed: Tables) -> None:
        self.layout = layout
        fabric = layout.intent.fabric
        self._ports = fabric.ports
        self._installed = {node.id: installed.get(node.id, SwitchTables()) for node in fabric.network.nodes}
        self._rules = {switch: {pipeline.LLDP_RULE.key: pipeline.LLDP_RULE} for switch in self._installed}
        self.groups = {switch: Groups(tables.groups) for switch, tables in self._installed.items()}
        self._label: dict[Segment, int] = {}
        self.ingress: list[Ingress] = []

        labels = Labels(installed)
        self._add_segments(labels)
        self._add_exits(labels)
        self._add_edges(destinations(fabric.edges))
        self.suspects = labels.suspects or set()
        """Switches where rewriting rules in place might save a change of labels."""
        self.tables: Tables = {
            switch: SwitchTables(rules, self.groups[switch].used_by(rules.values()))
            for switch, rules in self._rules.items()
        }

    def labels(self, segments: Iterable[Segment]) -> tuple[int, ...]:
        return tuple(
            pipeline.END_LABELS[each.eth_type] if each.kind == "end" else self._label[each]
            for each in segments
        )

    def _add(self, switch: str, rules: Iterable[Rule]) -> None:
        self._rules[switch].update((rule.key, rule) for rule in rules)

    def _place(self, labels: Labels, wants: Sequence[Want]) -> list[int]:
        chosen = labels.assign(wants)
        for want, label in zip(wants, chosen, strict=True):
            for switch, rules in want.rules(label).items():
                self._add(switch, rules)
        return chosen

    def _add_segments(self, labels: Labels) -> None:
        """A binding's rule holds the labels of its onward segments, so those come first."""
        waiting = sorted(self.layout.hops)
        while waiting:
            ready: list[Segment] = []
            later: list[Segment] = []
            for segment in waiting:
                known = all(each.kind == "end" or each in self._label for each in segment.onward)
                (ready if known else later).append(segment)
            wants = [
                Want(window(each, LABELS[each.kind]), partial(self._segment_rules, each)) for each in ready
            ]
            self._label.update(zip(ready, self._place(labels, wants), strict=True))
            waiting = later

    def _segment_rules(self, segment: Segment, label: int) -> Placed:
        placed = {}
        for switch, arc in self.layout.hops[segment].items():
            port = self._ports[arc]
            if segment.kind == "binding":
                *outer, last = self.labels(segment.onward)
                placed[switch] = frozenset([leave(label_key(label), port, [Swap(last), *pushes(outer)])])
            elif segment.kind == "adjacency" or self.layout.paths.far[arc] == segment.node:
                placed[switch] = frozenset(pipeline.last_hop_rules(label, port, segment.eth_type))
            else:
                placed[switch] = frozenset([leave(label_key(label), port)])
        return placed

    def _add_exits(self, labels: Labels) -> None:
        tails = sorted({detour[1:] for detour in self.layout.detours.values() if len(detour) > 1})
        wants = [Want(window(tail, LABELS["detour"]), partial(self._detour_rules, tail)) for tail in tails]
        label_of = dict(zip(tails, self._place(labels, wants), strict=True))
        for arc, detour in self.layout.detours.items():
            port = self._ports[arc]
            # A detour can end on the link that the packet must take next, and only IN_PORT sends it back.
            rules = [Rule(exit_key(port, in_port=port), (Output(IN_PORT),))]
            if detour:
                stack = [label_of[detour[1:]]] if len(detour) > 1 else []
                rules += self._protected_exit(arc.src, port, Choice(self._ports[detour[0]], tuple(stack)))
            else:
                rules.append(Rule(exit_key(port), (Output(port),)))
            self._add(arc.src, rules)

    def _detour_rules(self, arcs: Sequence[Arc], label: int) -> Placed:
        """They bypass the exit table: a packet that meets a second failure is dropped, and cannot loop."""
        key, last = label_key(label), arcs[-1]
        placed = {arc.src: frozenset([Rule(key, (Output(self._ports[arc]),))]) for arc in arcs[:-1]}
        return placed | {last.src: frozenset([Rule(key, (Pop(MPLS), Output(self._ports[last])))])}

    def _protected_exit(self, switch: str, port: int, backup: Choice) -> list[Rule]:
        """The second rule is for packets whose detour starts on the link that they came by."""
        rules = []
        for in_port, out in (None, backup.port), (backup.port, IN_PORT):
            buckets = (
                Bucket((Output(port),), watch_port=port),
                Bucket((*pushes(backup.labels), Output(out)), watch_port=backup.port),
            )
            rules.append(
                Rule(exit_key(port, in_port), (self.groups[switch].use(Group(0, "failover", buckets)),))
            )
        return rules

    def _add_edges(self, targets: Sequence[Destination]) -> None:
        for target in targets:
            if target.port.switch in self._rules:
                self._add(
                    target.port.switch, [pipeline.end_rule(target.eth_type), pipeline.delivery_rule(target)]
                )
        ports = {edge.port for edge in self.layout.intent.fabric.edges if edge.port.switch in self._rules}
        for port in sorted(ports):
            for target in targets:
                if rule := self._ingress_rule(port, target):
                    self.ingress.append(Ingress(port, target, rule))
                    self._rules[port.switch][rule.key] = rule

    def _ingress_rule(self, port: Port, target: Destination) -> Rule | None:
        switch, pair = port.switch, (port.switch, target.port.switch)
        key = pipeline.ingress_key(port.number, target)
        if pair in self.layout.ways:
            if target.eth_type == ARP:
                split: Split = {self._choice(self.layout.arp[pair]): 1.0}
            else:
                split = {self._choice(way.stack): way.share for way in self.layout.ways[pair]}
            if len(split) > 1:
                split = steadied(split, read_split(self._installed[switch], key))
            return split_rule(key, split, self.groups[switch], self._rules[switch])
        if target.port.switch == switch and target.port != port:
            return Rule(key, goto_table=DELIVERY)
        # It is behind this very port, or out of reach. With no port in the metadata the exit table drops it,
        # which keeps it from following a shorter prefix to the wrong place.
        return Rule(key, goto_table=EXIT) if target.nesting else None

    def _choice(self, stack: Stack) -> Choice:
        return Choice(self._ports[stack.arc], self.labels(stack.segments))
