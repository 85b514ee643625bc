"""Judges tables and updates with the walker alone. It knows nothing of how they were made."""

from collections import defaultdict
from functools import cache

from odl_green.forwarding.edges import destinations, flooded, lans
from odl_green.forwarding.pipeline import flood_probe
from odl_green.forwarding.rules import IPV4, MPLS, Group, Push, Rule, SwitchTables, ToGroup
from odl_green.forwarding.steps import Write, after
from odl_green.forwarding.update import plan_update
from odl_green.forwarding.walker import Walker, Wiring
from odl_green.model.fabric import Port
from odl_green.model.graphs import components


def traffic(intent):
    """Each edge port with each destination that it has a way to."""
    network = intent.fabric.network
    part = components(network.node_by_id, network.links)
    return [
        (port, target)
        for port, lan in {
            edge.port: edge.lan for edge in intent.fabric.edges if edge.port.switch in part
        }.items()
        for target in destinations(intent.fabric.edges)
        if target.port != port and target.lan == lan and part.get(target.port.switch) == part[port.switch]
    ]


def wiring_of(intent):
    return Wiring.of(intent.fabric, intent.draining)


def walker_of(tables, intent, wiring=None):
    return Walker(tables, wiring or wiring_of(intent), intent.max_depth, intent.depth_by_switch)


def fates(tables, intent, wiring=None):
    """How packets end, as a set; {"delivered"} when all is well."""
    walker = walker_of(tables, intent, wiring)
    return {
        "misdelivered" if trace.fate == "delivered" and not trace.reaches(target.port) else trace.fate
        for port, target in traffic(intent)
        for trace in walker.walk(port, target.probe)
    }


class Unfolding:
    """Every way in which a packet can meet an update.

    At each switch a packet may find any subset of the current step's writes, and any number of steps may
    pass while it crosses a link, short of one that waits for packets to settle.
    """

    def __init__(self, installed, steps, intent, wiring=None):
        self.intent, self.steps = intent, steps
        self.wiring = wiring or wiring_of(intent)
        self.before = [installed]
        self.writes = []
        for step in steps:
            self.before.append(after(self.before[-1], step.writes))
            self.writes.append(defaultdict(list))
            for write in step.writes:
                self.writes[-1][write.switch].append(write)
        self.tables, self.walker, self.results = map(cache, (self._tables, self._walker, self._results))

    def _tables(self, moment, switch, subset):
        return after({switch: self.before[moment].get(switch, SwitchTables())}, subset)[switch]

    def _walker(self, moment, switch, subset):
        return walker_of({switch: self.tables(moment, switch, subset)}, self.intent, self.wiring)

    def _results(self, moment, port, packet):
        """Under every subset. Two are in one class unless a write between them can alter the result."""
        writes = self.writes[moment][port.switch]
        if moment and not writes and not self.writes[moment - 1][port.switch]:
            return self.results(moment - 1, port, packet)
        found, pending = {}, [frozenset()]
        while pending:
            subset = pending.pop()
            if subset not in found:
                results = found[subset] = self.walker(moment, port.switch, subset).forward(port, packet)
                rules = self.tables(moment, port.switch, subset).rules
                hit = [rules[key] for result in results for key in result.rules]
                pending += [
                    subset | {write} for write in writes if _may_alter(write, hit, results, port, packet)
                ]
        return {tuple(results) for results in found.values()}

    def faults(self, port, target):
        """What can go wrong for a packet, whenever it sets out."""
        found, done = set(), set()

        def visit(moment, at, packet, trail):
            if (at, packet) in trail:
                found.add("loop")
            elif (moment, at, packet) not in done:
                done.add((moment, at, packet))
                if moment + 1 < len(self.steps) and not self.steps[moment + 1].settle:
                    visit(moment + 1, at, packet, frozenset())
                for result in {each for results in self.results(moment, at, packet) for each in results}:
                    out = Port(at.switch, result.port)
                    if result.fate:
                        found.add(result.fate)
                    elif out in self.wiring.peers:
                        visit(moment, self.wiring.peers[out], result.packet, trail | {(at, packet)})
                    elif out != target.port or result.packet.labels:
                        found.add("misdelivered")

        for moment in range(len(self.steps)):
            visit(moment, port, target.probe, frozenset())
        return found

    def peak_loads(self):
        """The most that each link port can carry at once, each demand meeting the writes at its worst."""
        demand = {(route.src, route.dst): route.mbps for route in self.intent.routes}
        peak, pending = defaultdict(float), defaultdict(dict)
        for moment, step in enumerate(self.steps):
            if step.settle:
                pending = defaultdict(dict)
            for port, target in traffic(self.intent):
                pair = port.switch, target.port.switch
                if target.eth_type == IPV4 and demand.get(pair):
                    for out, share in self._shares(moment, port, target.probe).items():
                        pending[out][pair] = max(pending[out].get(pair, 0), share * demand[pair])
            for out, loads in pending.items():
                peak[out] = max(peak[out], sum(loads.values()))
        return peak

    def _shares(self, moment, at, packet):
        worst = defaultdict(float)
        for results in self.results(moment, at, packet):
            shares = defaultdict(float)
            for result in results:
                out = Port(at.switch, result.port)
                if not result.fate and out in self.wiring.peers:
                    shares[out] += result.share
                    for later, share in self._shares(moment, self.wiring.peers[out], result.packet).items():
                        shares[later] += result.share * share
            for out, share in shares.items():
                worst[out] = max(worst[out], share)
        return worst


def _may_alter(write, hit, results, port, packet):
    """Errs toward yes."""
    entry = write.entry
    if isinstance(entry, Group):
        return any(each.fate == "no group" or entry.id in dict(each.buckets) for each in results)
    if any(entry.key == rule.key for rule in hit):
        return True
    match = entry.key.match
    prefix = match.ipv4_dst or match.arp_target or match.ipv6_dst
    pushed = (action.label for rule in hit for action in rule.actions if isinstance(action, Push))
    return (
        not write.remove
        and entry.key.table in {0, *(rule.goto_table for rule in hit)}
        and match.in_port in (None, port.number)
        and match.mpls_label in (None, *packet.labels, *pushed)
        and (prefix is None or packet.dst in prefix)
        and match.eth_type in (None, packet.eth_type, MPLS)
        and match.metadata in {None, 0, *(rule.write_metadata for rule in hit)}
    )


def faults(installed, steps, intent, wiring=None):
    """What can go wrong during the steps. Traffic that was being lost may go on being lost, but not loop."""
    unfolding = Unfolding(installed, steps, intent, wiring)
    walker = walker_of(installed, intent, wiring)
    found = set(_order_faults(unfolding))
    for port, target in traffic(intent):
        traces = walker.walk(port, target.probe)
        seen = unfolding.faults(port, target)
        if not all(trace.reaches(target.port) for trace in traces):
            seen = (seen & {"loop"}) - {trace.fate for trace in traces}
        found |= seen
    return found


def _order_faults(unfolding):
    """A switch refuses what names a missing group, and one that is deleted takes its rules along."""
    for before, following, step in zip(unfolding.before, unfolding.before[1:], unfolding.steps, strict=False):
        for switch, entry, remove in step.writes:
            have = before.get(switch, SwitchTables())
            if not remove:
                holders = [entry] if isinstance(entry, Rule) else entry.buckets
                named = {
                    each.group for holder in holders for each in holder.actions if isinstance(each, ToGroup)
                }
                if not named <= have.groups.keys() & following[switch].groups.keys():
                    yield "group comes too late"
                if isinstance(entry, Group) and entry.id in have.groups:
                    yield "group changed in place"
            elif (
                isinstance(entry, Group)
                and ToGroup(entry.id)
                in after(before, [Write(switch, entry._replace(buckets=()))])[switch].actions()
            ):
                yield "group goes too early"


def check_update(installed, intent):
    """Plans an update and holds it to every promise that needs no further knowledge."""
    update = plan_update(installed, intent)
    assert update.refused is None
    assert faults(installed, update.steps, intent) == set()
    reached = installed
    for step in update.steps:
        reached = after(reached, step.writes)
    assert reached == update.target
    assert fates(reached, intent, Wiring.of(intent.fabric)) <= {"delivered"}
    assert plan_update(reached, intent).steps == ()
    return update


def floods(intent):
    """Each edge port with each frame that it may flood, and the ports that must get it."""
    ports = lans(intent.fabric.edges)
    return [
        (port, flood_probe(service.eth_type), [each for each in ports[service.lan] if each != port])
        for service in flooded(intent.fabric.edges, intent.broadcast)
        for port in ports[service.lan]
    ]


def flood_faults(tables, intent, wiring=None):
    """Empty if every flooded frame comes out unaltered, once at each other port of its LAN alone."""
    walker, found = walker_of(tables, intent, wiring), set()
    for port, frame, others in floods(intent):
        traces = walker.walk(port, frame)
        found |= {trace.fate for trace in traces} & {"loop", "bad action", "too many labels"}
        if sorted((each.at, each.packet) for each in traces if each.fate == "delivered") != [
            (each, frame) for each in others
        ]:
            found.add("not once each")
    return found
