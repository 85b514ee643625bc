"""Where a packet goes, found by walking it through the rules that the switches hold."""

from collections.abc import Mapping, Sequence
from ipaddress import ip_network
from itertools import product
from typing import Any, NamedTuple

from odl_green.config.edges import edges_of
from odl_green.config.legacy import is_router
from odl_green.config.schema import Config
from odl_green.config.subnets import router_skips
from odl_green.control.links.tracker import Asleep, LinkTracker
from odl_green.control.links.wires import switch_order
from odl_green.daemon.monitoring.saved import SavedCycle
from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.state import SetCost
from odl_green.errors import InputError, suggestion
from odl_green.forwarding.edges import Destination, Service, destinations, lans
from odl_green.forwarding.pipeline import label_kind
from odl_green.forwarding.rules import ARP, Tables
from odl_green.forwarding.walker import Packet, Trace, Walker, Wiring
from odl_green.model.fabric import Address, Port, Prefix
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


class Place(NamedTuple):
    """An address, and the prefix that leads to it."""

    address: Address
    target: Destination

    @property
    def port(self) -> Port:
        return self.target.port


End = Sequence[Place]
"""What a name may mean, since an address can be in several LANs."""


def find_end(name: str, config: Config) -> End:
    """A switch or a port stands for its first prefix. An address or a prefix is found by longest match."""
    edges = edges_of(config.edges)
    known = [each for each in destinations(edges) if each.eth_type != ARP]
    try:
        asked = ip_network(name.strip(), strict=False)
    except ValueError:
        first: dict[Service, Place] = {}
        for each in sorted(known, key=lambda each: each.prefix.prefixlen == 0):
            if name.strip() in (each.port.switch, str(each.port)):
                first.setdefault(each.service, _within(each))
        if first:
            return list(first.values())
        hint = suggestion(name, sorted({edge.port.switch for edge in edges}, key=switch_order))
        raise InputError(f"{name!r} is no edge switch, edge port, address or prefix{hint}") from None
    found = [place for lan in lans(edges) if (place := _longest_match(asked, lan, config))]
    if not found:
        raise InputError(f"no prefix under edges holds {name.strip()}")
    longest = max(place.target.prefix.prefixlen for place in found)
    return [place for place in found if place.target.prefix.prefixlen == longest]


def _within(target: Destination) -> Place:
    return Place(target.probe.dst or target.prefix.network_address, target)


def _longest_match(asked: Prefix, lan: str | None, config: Config) -> Place | None:
    around = [
        each
        for each in destinations(edges_of(config.edges))
        if each.lan == lan and each.eth_type != ARP
        if asked.network_address in each.prefix and each.prefix.prefixlen <= asked.prefixlen
    ]
    best = max(around, key=lambda each: each.prefix.prefixlen, default=None)
    return best and (_within(best) if asked == best.prefix else Place(asked.network_address, best))


def _likeliest(sources: End, targets: End) -> tuple[Place, Place]:
    def likeness(pair: tuple[Place, Place]) -> tuple[bool, bool]:
        return pair[0].address.version == pair[1].address.version, pair[0].target.lan == pair[1].target.lan

    return max(product(sources, targets), key=likeness)


def _legs(source: Place, target: Place, config: Config, account: Account) -> list[tuple[Port, Place]]:
    """Between LANs, a packet crosses the network twice: to its router, and from a router to its host."""
    if source.target.lan == target.target.lan:
        skips = (each for each in router_skips(config.edges) if each.lan == source.target.lan)
        if skip := next((each for each in skips if each.parts(source.address, target.address)), None):
            account.sound = False
            account.say(f"Its host would ignore the packet: {skip}.")
        return [(source.port, target)]
    out = _longest_match(ip_network(target.address), source.target.lan, config)
    back = _longest_match(ip_network(source.address), target.target.lan, config)
    if out and back:
        return [(source.port, out), (back.port, target)]
    near, far = (target, source) if out else (source, target)
    account.sound = False
    account.say(
        f"They are in different LANs, and no prefix in that of {near.port} holds {far.address}. "
        "List its router under edges, with next_hop."
    )
    return []


def walk_path(
    sources: End,
    targets: End,
    config: Config,
    seen: Observation,
    tables: Tables,
    costs: Mapping[Port, SetCost],
) -> Account:
    """``costs`` are those that the hook has set."""
    source, target = _likeliest(sources, targets)
    account = _opening(source, target, "as the switches' rules forward it now")
    if source.port == target.port:
        account.say("Both are behind one port, so their traffic does not enter the network.")
        return account
    if config.legacy:
        account.say("  (What a legacy router does is worked out from the OSPF costs in force.)")
        seen, tables = _with_routers(LiveNetwork(config), seen, tables, costs)
    wiring = _wiring(seen, {edge.port for edge in config.edges})
    depths = {name: each.max_label_depth for name, each in config.switches.items() if each.max_label_depth}
    walker = Walker(tables, wiring, config.max_label_depth, depths)
    for leg, (entry, goal) in enumerate(_legs(source, target, config, account)):
        if leg:
            account.say(f"That is a router's port. If the router sends the packet on, it enters at {entry}:")
        if seen.port(entry) is None and not is_router(entry.switch):
            account.sound = False
            account.say(f"The controller does not show {entry}, so its rules cannot be read.")
            break
        packet = Packet(goal.target.eth_type, goal.address)
        traces = sorted(walker.walk(entry, packet), key=lambda trace: -trace.share)
        for trace in traces:
            if len(traces) > 1:
                account.say(f"{trace.share:.0%} of the flows:")
            account.say(*_lines(trace, entry, goal.port, wiring.peers))
        account.facts["paths"] += [
            _as_json(trace, goal.port, wiring.peers) | {"leg": leg + 1} for trace in traces
        ]
        if not all(trace.reaches(goal.port) for trace in traces):
            account.sound = False
            break
    return account


def _with_routers(
    site: LiveNetwork, seen: Observation, tables: Tables, costs: Mapping[Port, SetCost]
) -> tuple[Observation, Tables]:
    site.legacy.follow(costs, 0.0)
    seen = site.legacy.added_to(seen)
    view = LinkTracker(site.edge_ports).update(seen, Asleep(), 0)
    return seen, site.legacy.with_routers(tables, site.fabric(view))


def _opening(source: Place, target: Place, how: str) -> Account:
    facts = {"src": str(source.port), "dst": str(target.port), "address": str(target.address), "paths": []}
    return Account([f"From {source.port} to {target.address}, behind {target.port}, {how}:"], facts)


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
    return ", ".join(f"{label} ({label_kind(label) or 'of another layout'})" for label in labels) or "none"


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


def planned_path(sources: End, targets: End, config: Config, cycle: SavedCycle) -> Account | None:
    """For a dry run, which installs nothing. None if the plan has no route for the pair."""
    plan = cycle.decision.memory.active if cycle.decision else None
    routes = {(route.src, route.dst): route for route in plan.routes} if plan else {}
    source, target = _likeliest(sources, targets)
    account = _opening(source, target, "as the dry run's plan WOULD forward it; no rule is installed")
    for entry, goal in _legs(source, target, config, account):
        route = routes.get((entry.switch, goal.port.switch))
        for path in route.paths if route else ():
            account.say(f"{path.share:.0%} of the flows:")
            account.say(*(f"  {node}: over {link}" for link, node in path.arcs()))
            account.say(f"  {goal.port.switch}: out {goal.port.number}")
            account.facts["paths"].append({"share": path.share, "planned": True, "links": list(path.links)})
    return account if account.facts["paths"] else None
