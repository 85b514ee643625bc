"""Where a packet goes, found by walking it through the rules that the switches hold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from ipaddress import IPv4Network
from typing import Any, NamedTuple

from odl_green.config.legacy import is_router
from odl_green.config.schema import Config
from odl_green.control.links import LinkTracker
from odl_green.control.wires import switch_order
from odl_green.daemon.monitoring.saved import SavedCycle
from odl_green.daemon.site import Site
from odl_green.errors import InputError, suggestion
from odl_green.forwarding.edges import destinations
from odl_green.forwarding.pipeline import END_LABELS, LABELS
from odl_green.forwarding.rules import IPV4, Tables
from odl_green.forwarding.segments import label_stacks
from odl_green.forwarding.walker import Packet, Trace, Walker, Wiring
from odl_green.model.fabric import Edge, Port
from odl_green.model.observation import Observation
from odl_green.operator.explain.account import Account

_FATES = {
    "no rule": "no rule of ours matches it",
    "controller": "it is sent to the controller",
    "loop": "it goes round in a loop",
    "port down": "its port is down",
    "no live bucket": "its port and the backup are both down",
    "too many labels": "it has more labels than the switch allows",
}


class End(NamedTuple):
    port: Port
    packet: Packet
    """One that belongs there."""


def find_end(name: str, config: Config) -> End:
    """A switch or a port stands for its first prefix. An address or a prefix is found by longest match."""
    edges = [Edge(edge.port, edge.prefix, edge.next_hop) for edge in config.edges]
    known = [each for each in destinations(edges) if each.eth_type == IPV4]
    try:
        asked = IPv4Network(name.strip(), strict=False)
    except ValueError:
        for each in known:
            if name.strip() in (each.port.switch, str(each.port)):
                return End(each.port, each.probe)
        hint = suggestion(name, sorted({edge.port.switch for edge in edges}, key=switch_order))
        raise InputError(f"{name!r} is no edge switch, edge port, address or prefix{hint}") from None
    around = [each for each in known if asked.subnet_of(each.prefix)]
    if not around:
        raise InputError(f"no prefix under edges holds {name.strip()}")
    best = max(around, key=lambda each: each.prefix.prefixlen)
    return End(best.port, best.probe if asked == best.prefix else Packet(IPV4, asked.network_address))


def walk_path(source: End, target: End, config: Config, seen: Observation, tables: Tables) -> Account:
    account = _opening(source, target, "as the switches' rules forward it now")
    if source.port == target.port:
        account.say("Both are behind one port, so their traffic does not enter the network.")
        return account
    edges = {edge.port for edge in config.edges}
    if config.legacy:
        account.say("  (What a legacy router does is worked out from the config's OSPF costs.)")
        seen, tables = _with_routers(Site(config), seen, tables)
    if seen.port(source.port) is None and not is_router(source.port.switch):
        account.sound = False
        account.say(f"The controller does not show {source.port}, so its rules cannot be read.")
        return account
    wiring = _wiring(seen, edges)
    depths = {name: each.max_label_depth for name, each in config.switches.items() if each.max_label_depth}
    walker = Walker(tables, wiring, config.max_label_depth, depths)
    traces = sorted(walker.walk(source.port, target.packet), key=lambda trace: -trace.share)
    for trace in traces:
        if len(traces) > 1:
            account.say(f"{trace.share:.0%} of the flows:")
        account.say(*_lines(trace, source.port, target.port, wiring.peers))
    account.facts["paths"] = [_as_json(trace, target.port, wiring.peers) for trace in traces]
    account.sound = all(trace.reaches(target.port) for trace in traces)
    return account


def _with_routers(site: Site, seen: Observation, tables: Tables) -> tuple[Observation, Tables]:
    seen = site.legacy.added_to(seen)
    view = LinkTracker(site.edge_ports).update(seen, shut=(), powered_off=(), now=0)
    return seen, site.legacy.with_routers(tables, site.fabric(view))


def _opening(source: End, target: End, how: str) -> Account:
    facts = {"src": str(source.port), "dst": str(target.port), "address": str(target.packet.dst), "paths": []}
    return Account([f"From {source.port} to {target.packet.dst}, behind {target.port}, {how}:"], facts)


def _wiring(seen: Observation, edges: set[Port]) -> Wiring:
    """The walk ends at a port that is up with no known link, as at an edge."""
    up = {
        Port(switch, number)
        for switch, each in seen.switches.items()
        for number, view in each.ports.items()
        if view.up
    }
    peers = {near: far for near, far in seen.adjacencies if near in up and far in up and near not in edges}
    unseen = {port for port in edges if is_router(port.switch)}
    return Wiring(peers, frozenset(up - peers.keys() | unseen))


def _stack(labels: Sequence[int]) -> str:
    def kind(label: int) -> str:
        named = next((kind for kind, span in LABELS.items() if label in span), None)
        return named or ("end" if label in END_LABELS.values() else "unknown")

    return ", ".join(f"{label} ({kind(label)})" for label in labels) or "none"


def _lines(trace: Trace, entry: Port, goal: Port, peers: Mapping[Port, Port]) -> list[str]:
    lines = []
    for hop in trace.hops:
        lines.append(
            f"  {entry.switch}: in {entry.number}, out {hop.port.number}, labels {_stack(hop.labels)}"
        )
        entry = peers[hop.port]
    if trace.fate != "delivered":
        end = f"dropped: {_FATES.get(trace.fate, trace.fate)}"
    elif trace.reaches(goal):
        end = f"out {trace.at.number}, delivered"
    else:
        end = f"out {trace.at.number}, labels {_stack(trace.packet.labels)}; no switch is seen beyond it"
    lines.append(f"  {entry.switch}: in {entry.number}, {end}")
    return lines + (["  This is a backup path: a link on the planned one is down."] if trace.backup else [])


def _as_json(trace: Trace, goal: Port, peers: Mapping[Port, Port]) -> dict[str, Any]:
    return {
        "share": trace.share,
        "delivered": trace.reaches(goal),
        "fate": trace.fate,
        "backup": trace.backup,
        "hops": [
            {"from": str(hop.port), "to": str(peers[hop.port]), "labels": list(hop.labels)}
            for hop in trace.hops
        ],
    }


def planned_path(source: End, target: End, config: Config, cycle: SavedCycle) -> Account | None:
    """For a dry run, which installs nothing. None if the plan has no route for the pair."""
    plan = cycle.decision.memory.active if cycle.decision else None
    pair = source.port.switch, target.port.switch
    route = next((each for each in plan.routes if (each.src, each.dst) == pair), None) if plan else None
    if plan is None or route is None:
        return None
    account = _opening(source, target, "as the dry run's plan WOULD forward it; no rule is installed")
    network = cycle.situation.problem.network
    stacks = label_stacks(network, replace(plan, routes=(route,)), config.max_label_depth)[pair]
    for path, stack in zip(route.paths, stacks, strict=True):
        account.say(f"{path.share:.0%} of the flows, with the labels {_stack(stack.labels)} pushed at first:")
        account.say(*(f"  {node}: over {link}" for node, link in zip(path.nodes, path.links, strict=False)))
        account.say(f"  {route.dst}: out {target.port.number}")
        account.facts["paths"].append({"share": path.share, "planned": True, "links": list(path.links)})
    return account
