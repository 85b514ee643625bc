"""From an intent to the rules and groups of every switch."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from functools import partial

from odl_green.forwarding import pipeline
from odl_green.forwarding.adjacency import Adjacency
from odl_green.forwarding.classification import Classification
from odl_green.forwarding.edges import Service, lans
from odl_green.forwarding.exits import Exits
from odl_green.forwarding.flooding import Flooding
from odl_green.forwarding.frozen import Frozen, Place, Rules
from odl_green.forwarding.groups import Groups
from odl_green.forwarding.installed import Installed
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.labels import LocalLabels
from odl_green.forwarding.layout import Layout, Paths
from odl_green.forwarding.pipeline import LABELS, LLDP_RULE, TRANSIT_RULE, leave, steering_rule
from odl_green.forwarding.refusal import Refusal, RefusalError
from odl_green.forwarding.rules import (
    ARP,
    MPLS,
    Bucket,
    Group,
    Pop,
    Rule,
    RuleKey,
    Swap,
    SwitchTables,
    Tables,
)
from odl_green.forwarding.splits import Choice, Split, pushing, steadied, weights
from odl_green.forwarding.trees import Tree
from odl_green.forwarding.walker import Tracer, Walker, Wiring
from odl_green.model.network import Pair
from odl_green.model.plan import Path


class Program:
    """The tables that carry out an intent. Installed labels, group ids and weights stay where they fit."""

    def __init__(self, intent: Intent, tables: Tables) -> None:
        self.intent = intent
        adjacency = Adjacency(intent.fabric, intent.draining)
        self.installed = installed = Installed(tables, adjacency)
        wiring = Wiring.of(intent.fabric, intent.draining)
        self.walker = Walker(tables, wiring, intent.max_depth, intent.depth_by_switch)
        self.tracer = Tracer(installed, self.walker)
        self.classification = Classification(intent, installed)
        _check_depth(intent, floods=bool(self.classification.floods))
        self._frozen = Frozen(intent, installed, self.classification.stacks, self.tracer)
        self.layout = Layout(intent, adjacency, self._frozen)

        writable = sorted(intent.fabric.network.node_by_id.keys() - intent.frozen)
        self.rules: Rules = {s: {LLDP_RULE.key: LLDP_RULE, TRANSIT_RULE.key: TRANSIT_RULE} for s in writable}
        """All but the classification. A move may add more, which it needs for a while."""
        self.groups = {switch: Groups(installed.of(switch).groups) for switch in writable}
        self.exits = Exits(intent, installed, self._frozen, self.rules, self.groups)
        meaning = partial(_binding_meaning, installed, self._frozen)
        self._bindings = LocalLabels(LABELS["binding"], meaning, self._frozen.places)
        self._lans = {
            lan: {port.switch for port in ports} for lan, ports in lans(intent.fabric.edges).items()
        }
        self._services: dict[str, list[Service]] = defaultdict(list)
        self.trees: dict[int, Tree] = {}
        """By Node-SID."""
        self._carries_ip: set[int] = set()
        for (dst, service), stack in self.classification.stacks.items():
            if dst in self.layout.trees:
                self.trees[stack.top] = self.layout.trees[dst]
                if service.eth_type != ARP:
                    self._services[dst].append(service)
                    self._carries_ip.add(stack.top)

        self._add_trees()
        for pair in list(self.layout.off_tree):
            self._add_overrides(pair)
        starts_left = self._add_floods()
        if intent.frozen:
            self._spare_frozen(starts_left)
        self.exits.close()
        self.unprotected = tuple(sorted(self.exits.unprotected))
        self.tables: Tables = {
            switch: SwitchTables(
                {**self.classification.rules.get(switch, {}), **rules},
                self.groups[switch].used_by(rules.values()),
            )
            for switch, rules in self.rules.items()
        }

    def _exit(self, switch: str, link: str, node: int) -> int:
        return self.exits.use(switch, link, self.trees[node].root if node in self._carries_ip else None, node)

    def _add_trees(self) -> None:
        for node, tree in self.trees.items():
            dst = tree.root if node in self._carries_ip else None
            for switch, tail in tree.tails.items():
                if tail and switch in self.rules:
                    rule = steering_rule(node, self.exits.use(switch, tail[0], dst, node))
                    self.rules[switch][rule.key] = rule

    def services(self, src: str, dst: str) -> list[Service]:
        """Those that follow the pair's route. ARP always takes the tree."""
        return [service for service in self._services[dst] if src in self._lans[service.lan]]

    def override_key(self, dst: str, service: Service) -> RuleKey:
        return pipeline.override_key(self.classification.stacks[dst, service].top, service)

    def _add_overrides(self, pair: Pair) -> None:
        src, dst = pair
        if src not in self.rules:
            return
        paths = self.layout.off_tree.pop(pair)
        if self.intent.frozen and not self.can_follow(paths):
            paths = self.layout.as_installed(src, dst)
            if not paths or self.layout.is_on_tree(paths) or not self.can_follow(paths):
                return
        self.layout.off_tree[pair] = paths
        for service in self.services(src, dst):
            rule = self.override(pair, service, self.split(service, paths))
            self.rules[src][rule.key] = rule

    def can_follow(self, paths: Paths, unsettled: Collection[str] = ()) -> bool:
        """Whether the frozen switches on these paths have the binding SIDs that they call for."""
        src, dst = paths[0].nodes[0], paths[0].nodes[-1]
        for service in self.services(src, dst):
            node = self.classification.stacks[dst, service].top
            for path in paths:
                hops = self._explicit_hops(path, unsettled)
                label: int | None = node
                while any(switch in self.intent.frozen for switch, _ in hops):
                    switch, link = hops.pop()
                    label = self._bindings.installed(switch, (self._exit(switch, link, node), label))
                    if label is None:
                        return False
        return True

    def _explicit_hops(self, path: Path, unsettled: Collection[str]) -> list[tuple[str, str]]:
        """Those after the first, until the path is on the tree and past every ``unsettled`` switch."""
        joined = self.layout.trees[path.nodes[-1]].joined_at(path)
        passed = max((at + 1 for at, node in enumerate(path.nodes[:-1]) if node in unsettled), default=0)
        return list(zip(path.nodes, path.links, strict=False))[1 : max(joined, passed)]

    def split(self, service: Service, paths: Paths, unsettled: Collection[str] = ()) -> Split:
        """Lays the binding SIDs that take each path as far as the tree, and gives the first hops."""
        split: dict[Choice, float] = defaultdict(float)
        for path in paths:
            label = node = self.classification.stacks[path.nodes[-1], service].top
            for switch, link in reversed(self._explicit_hops(path, unsettled)):
                exit_id, onward = self._exit(switch, link, node), label
                label = self._bindings.of(switch, (exit_id, onward))
                if switch in self.rules:
                    rule = steering_rule(label, exit_id, onward)
                    self.rules[switch][rule.key] = rule
            split[Choice(self._exit(path.nodes[0], path.links[0], node), label)] += path.share
        return split

    def override(self, pair: Pair, service: Service, split: Split) -> Rule:
        src, dst = pair
        stack, key = self.classification.stacks[dst, service], self.override_key(dst, service)
        if len(split) == 1:
            (choice,) = split
            return leave(key, choice.exit_id, [] if choice.label == stack.top else [Swap(choice.label)])
        # A switch cannot hash a connection that is under a label, so the labels come off first.
        under = [] if stack.service is None else [stack.service]
        groups, held = self.groups[src], self.installed.of(src)
        buckets = [
            Bucket(pushing([label, *under], self.exits.actions(src, exit_id), groups), weight)
            for (exit_id, label), weight in weights(split).items()
        ]
        group = groups.use(Group(0, "select", steadied(buckets, held.rules.get(key), held)))
        return Rule(key, (*(Pop(MPLS) for _ in under), Pop(service.eth_type), group))

    def _add_floods(self) -> Sequence[Place]:
        network = self.intent.fabric.network
        ends = {switch for service in self.classification.floods for switch in self._lans[service.lan]}
        flooding = Flooding(self.installed, self._frozen, self.exits, self.rules)
        return flooding.add(network, ends.intersection(network.node_by_id)) if ends else ()

    def _spare_frozen(self, starts_left: Sequence[Place]) -> None:
        for (switch, label), node in self._frozen.broken.items():
            if node in self.trees and switch in self.rules and (tail := self.trees[node].tails.get(switch)):
                rule = steering_rule(label, self._exit(switch, tail[0], node), node)
                self.rules[switch][rule.key] = rule
        stranded = self._frozen.stranded(self.layout.trees, self.layout.sources)
        self._frozen.keep(self.rules, [*stranded, *starts_left], self.exits.left)
        self._frozen.keep_other_layouts(self.rules, self.layout.trees)


def _binding_meaning(installed: Installed, frozen: Frozen, switch: str, label: int) -> Hashable:
    """One that is about to be mended will not keep its meaning."""
    rule = None if (switch, label) in frozen.broken else installed.steering[switch].get(label)
    swaps = [each.label for each in rule.actions if isinstance(each, Swap)] if rule else []
    return rule and (rule.write_metadata, *swaps)


def _check_depth(intent: Intent, floods: bool) -> None:
    depths: Mapping[str, int] = {node.id: intent.depth(node.id) for node in intent.fabric.network.nodes}
    least = min(depths, key=depths.__getitem__, default=None)
    if least is not None and depths[least] < (needed := 1 + intent.protect + floods):
        uses = ["a path", *["a detour"] * intent.protect, *["broadcast and IPv6"] * floods]
        remedy = " or set protection to none" if intent.protect and depths[least] == needed - 1 else ""
        message = (
            f"{least} takes {depths[least]} label{'s' * (depths[least] != 1)}, and one each is needed for "
            f"{', '.join(uses)}; raise its label depth{remedy}"
        )
        raise RefusalError(Refusal("depth", message, least))
