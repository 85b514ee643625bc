"""The rules with which switches reach the controller before it has given them any."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from odl_green.forwarding.in_band.rules import KINDS, LOCAL, Endpoint, address_key, connections
from odl_green.forwarding.rules import ARP, Output, Rule
from odl_green.model.fabric import Port

SEED_COOKIE = 0x0D63 << 48
"""Not the mark of our own rules, so the daemon leaves seeds alone."""
_PRIORITY = 100
"""Below every rule that the daemon forwards by."""

Cable = tuple[Port, Port]


def uplinks(root: str, links: Iterable[Cable]) -> dict[str, Cable]:
    """For each other switch that the links join to the root, its link toward it, with its own end first."""
    leaving: dict[str, list[Cable]] = defaultdict(list)
    for a, b in sorted(map(sorted, links)):
        leaving[a.switch].append((a, b))
        leaving[b.switch].append((b, a))
    found: dict[str, Cable] = {}
    reached = [root]
    for switch in reached:
        for near, far in leaving[switch]:
            if far.switch != root and far.switch not in found:
                found[far.switch] = far, near
                reached.append(far.switch)
    return found


def seed_rules(
    endpoints: Sequence[Endpoint], links: Collection[Cable], edge_ports: Collection[Port]
) -> dict[str, list[Rule]]:
    """By switch. They follow one tree, which the links must span, and let no host at an edge in.

    A switch sends its own packets over all its links, since its link in the tree may be asleep.
    """
    tree = uplinks(next(each.port.switch for each in endpoints if each.is_controller), links)
    sends: dict[tuple[Port, Endpoint], list[int]] = {}
    for src, dst in connections(endpoints):
        at = src.port
        for near, far in _way(tree, src.port.switch, dst.port.switch):
            ports = [near] if at.number != LOCAL else sorted(end for link in links for end in link)
            sends[at, dst] = [port.number for port in ports if port.switch == at.switch]
            at = far
    rules: dict[str, list[Rule]] = defaultdict(list)
    for each in endpoints:
        rules[each.port.switch] += _rules(each, None, [each.port.number])
        for port in sorted(port for port in edge_ports if port.switch == each.port.switch):
            rules[port.switch] += _rules(each, port.number, [])
    for (at, dst), numbers in sends.items():
        rules[at.switch] += _rules(dst, at.number, numbers)
    return dict(rules)


def _way(tree: Mapping[str, Cable], src: str, dst: str) -> list[Cable]:
    up, down = list(_to_root(tree, src)), list(_to_root(tree, dst))
    return [link for link in up if link not in down] + [(b, a) for a, b in reversed(down) if (a, b) not in up]


def _to_root(tree: Mapping[str, Cable], switch: str) -> Iterator[Cable]:
    while switch in tree:
        yield tree[switch]
        switch = tree[switch][1].switch


def _rules(dst: Endpoint, in_port: int | None, ports: Iterable[int]) -> list[Rule]:
    priority, actions = _PRIORITY + (in_port is not None), tuple(map(Output, ports))
    return [
        Rule(address_key(kind, dst.address, in_port)._replace(priority=priority), actions) for kind in KINDS
    ]


def ofctl_text(rule: Rule) -> str:
    """A seed rule as ``ovs-ofctl add-flows`` reads it."""
    match = rule.key.match
    fields = [f"cookie={SEED_COOKIE:#x}", f"priority={rule.key.priority}"]
    fields += [] if match.in_port is None else [f"in_port={_port_text(match.in_port)}"]
    fields += [f"arp,arp_tpa={match.arp_target}" if match.eth_type == ARP else f"ip,nw_dst={match.ipv4_dst}"]
    outputs = [f"output:{_port_text(each.port)}" for each in rule.actions if isinstance(each, Output)]
    return f"{','.join(fields)},actions={','.join(outputs) or 'drop'}"


def _port_text(number: int) -> str:
    return "LOCAL" if number == LOCAL else str(number)
