"""The rules at the edge. They follow from the config alone, so no change of route or link touches them."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from functools import cache, lru_cache

from odl_green.forwarding import pipeline
from odl_green.forwarding.edges import Service, destinations, flooded, lans
from odl_green.forwarding.installed import Installed
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.labels import Labels
from odl_green.forwarding.pipeline import FLOOD_END, FLOOD_START, LABELS, SERVICE, Stack
from odl_green.forwarding.rules import IPV4, MPLS, Action, Output, Pop, Rule, RuleKey
from odl_green.model.fabric import Edge

Stacks = Mapping[tuple[str, Service], Stack]
"""By the last switch and the service."""

_PLAIN = Service(None, IPV4)


class Classification:
    def __init__(self, intent: Intent, installed: Installed) -> None:
        edges = intent.fabric.edges
        nodes = Labels(LABELS["node"], _installed_nodes(installed))
        claims = ((rule.write_metadata, rule.key.match.mpls_label or 0) for rule in installed.services)
        services = Labels(LABELS["service"], claims)

        def stack(switch: str, service: Service) -> Stack:
            """Services share a switch's tree where there is room for a second label to tell them apart."""
            if service == _PLAIN or not intent.can_stack:
                return Stack(nodes.of((switch, service.code)))
            return Stack(nodes.of((switch, _PLAIN.code)), services.of(service.code))

        ends = dict.fromkeys((each.port.switch, each.service) for each in destinations(edges))
        self.stacks: Stacks = {end: stack(*end) for end in ends}
        self.floods = {service: services.of(service.code) for service in flooded(edges, intent.broadcast)}
        """The label of each service that is flooded."""
        self.rules = _rules(edges, intent.broadcast, tuple(self.stacks.items()), tuple(self.floods.items()))
        """By edge switch."""


def _installed_nodes(installed: Installed) -> Iterator[tuple[Hashable, int]]:
    for switch, variants in installed.variants.items():
        for label, rules in variants.items():
            for rule in rules:
                if rule.key.match.mpls_bos is not None:
                    yield (switch, rule.write_metadata or _PLAIN.code), label


@lru_cache(maxsize=2)
def _rules(
    edges: tuple[Edge, ...],
    broadcast: bool,
    labelled: tuple[tuple[tuple[str, Service], Stack], ...],
    floods: tuple[tuple[Service, int], ...],
) -> Mapping[str, Mapping[RuleKey, Rule]]:
    """They are most of all rules. So they are made once, and switches share those that are equal."""
    stacks, targets, ports = dict(labelled), destinations(edges), lans(edges)
    found: dict[str, dict[RuleKey, Rule]] = defaultdict(dict)

    def add(switch: str, *rules: Rule) -> None:
        found[switch].update((rule.key, rule) for rule in rules)

    @cache
    def admitting(lan: str | None, number: int) -> Mapping[RuleKey, Rule]:
        own = [each for each in targets if each.lan == lan]
        rules = [pipeline.drop(pipeline.labelled_key(number))]
        rules += (
            pipeline.drop(pipeline.unlisted_key(number, kind)) for kind in {each.eth_type for each in own}
        )
        rules += (
            pipeline.ingress_rule(key, service, Stack(FLOOD_START, label))
            for service, label in floods
            if service.lan == lan
            for key in pipeline.flood_keys(number, service.eth_type, broadcast)
        )
        for each in own:
            key, service = pipeline.ingress_key(number, each), each.service
            rules.append(pipeline.ingress_rule(key, service, stacks[each.port.switch, service]))
        return {rule.key: rule for rule in rules}

    local: dict[tuple[str | None, str], list[int]] = defaultdict(list)
    for lan in ports:
        for switch, number in ports[lan]:
            found[switch].update(admitting(lan, number))
            local[lan, switch].append(number)
    for each in targets:
        switch, service = each.port.switch, each.service
        keys = (pipeline.ingress_key(number, each) for number in local[each.lan, switch])
        add(switch, *(pipeline.ingress_rule(key, service, None) for key in keys))
        add(switch, *pipeline.arrival_rules(service, stacks[switch, service]), pipeline.delivery_rule(each))
    for service, label in floods:
        for switch in dict.fromkeys(port.switch for port in ports[service.lan]):
            copies: tuple[Action, ...] = (Pop(service.eth_type), *map(Output, local[service.lan, switch]))
            add(switch, Rule(pipeline.service_key(label), copies, service.code))
            add(switch, Rule(pipeline.label_key(FLOOD_END), (Pop(MPLS),), goto_table=SERVICE))
    return dict(found)
