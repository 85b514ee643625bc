"""Updates round switches that still forward but cannot be written to."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from odl_green.forwarding.edges import destinations
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.pipeline import ingress_key, is_ingress
from odl_green.forwarding.rules import Rule, RuleKey, Tables
from odl_green.forwarding.steps import Step, Write
from odl_green.forwarding.walker import Walker, Wiring
from odl_green.model.graphs import components


def without_frozen(intent: Intent) -> Intent:
    """Their links count as draining: up, but not for new paths."""
    network = intent.fabric.network
    theirs = [link for link in network.links if intent.frozen & {link.a, link.b}]
    rest = replace(
        network,
        nodes=tuple(node for node in network.nodes if node.id not in intent.frozen),
        links=tuple(link for link in network.links if link not in theirs),
    )
    fabric = replace(intent.fabric, network=rest)
    return replace(intent, fabric=fabric, draining=(*intent.draining, *theirs), frozen=frozenset())


def sparing(installed: Tables, intent: Intent, steps: Sequence[Step]) -> tuple[Step, ...]:
    """The steps, less the writes that traffic from, to or through a frozen switch would suffer from."""
    kept = set(_kept_ingress(installed, intent))

    def spared(write: Write) -> bool:
        if isinstance(write.entry, Rule) and is_ingress(write.entry.key):
            return (write.switch, write.entry.key) in kept
        return write.remove

    return without_writes(steps, spared)


def without_writes(steps: Sequence[Step], unwanted: Callable[[Write], bool]) -> tuple[Step, ...]:
    left = (step._replace(writes=tuple(each for each in step.writes if not unwanted(each))) for step in steps)
    return tuple(step for step in left if step.writes)


def _kept_ingress(installed: Tables, intent: Intent) -> Iterator[tuple[str, RuleKey]]:
    rest = without_frozen(intent).fabric.network
    part = components(rest.node_by_id, rest.links)
    walker = Walker(installed, Wiring.of(intent.fabric, intent.draining), max_depth=1 << 8)
    through = {
        (route.src, route.dst)
        for route in intent.routes
        if any(intent.frozen.intersection(path.nodes) for path in route.paths)
    }
    targets = destinations(intent.fabric.edges)
    for port in {edge.port for edge in intent.fabric.edges if edge.port.switch in part}:
        for target in targets:
            if part.get(target.port.switch) != part[port.switch] or (
                (port.switch, target.port.switch) in through
                and all(trace.reaches(target.port) for trace in walker.walk(port, target.probe))
            ):
                yield port.switch, ingress_key(port.number, target)
