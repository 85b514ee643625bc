"""From endpoints and routes to control rules.

A path is a chain of labels, each named by all that lies ahead of it, so none is ever changed in place: a new
path goes in beside the old one, and one write moves the traffic. Packets enter and arrive with no label, so
a switch that holds only its seed rules can use the paths too.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from odl_green.forwarding.adjacency import Adjacency
from odl_green.forwarding.groups import Groups
from odl_green.forwarding.in_band.rules import (
    KINDS,
    LABELS,
    ControlWalker,
    Endpoint,
    Hops,
    address_key,
    connections,
    is_control,
    label_key,
)
from odl_green.forwarding.labels import LocalLabels
from odl_green.forwarding.rules import (
    IN_PORT,
    MPLS,
    Action,
    Bucket,
    Group,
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
from odl_green.model.fabric import Fabric
from odl_green.model.network import Arc
from odl_green.model.paths import ShortestPaths
from odl_green.model.plan import Route

_NOTHING = SwitchTables()
Placed = tuple[str, Rule]


@dataclass(frozen=True)
class ControlIntent:
    fabric: Fabric
    """The links that control traffic may take, and the ports of all known links."""
    endpoints: Sequence[Endpoint]
    routes: Sequence[Route] = ()
    """The planner's. A connection with no usable one keeps its path, or else takes the shortest."""
    frozen: frozenset[str] = frozenset()
    complete: bool = True
    """False where some endpoint may be missing, so that no rule for an address may be removed."""


class Compiler:
    def __init__(self, installed: Tables, held: Tables, intent: ControlIntent) -> None:
        self._intent, self._held = intent, held
        self._network, self._adjacency = intent.fabric.network, Adjacency(intent.fabric)
        self._walker = ControlWalker(held, intent.fabric, intent.endpoints)
        self._planned = {
            (route.src, route.dst): tuple(max(route.paths, key=lambda path: path.share).arcs())
            for route in intent.routes
            if route.paths
        }
        switches = {*installed, *self._network.node_by_id}
        self._groups = {switch: Groups(installed.get(switch, _NOTHING).groups) for switch in switches}
        self._pool = {switch: dict(held.get(switch, _NOTHING).rules) for switch in switches}
        """All that is installed or was compiled. Only what some packet can reach is kept."""
        others = [
            (switch, label)
            for switch, each in installed.items()
            for key in each.rules
            if (label := key.match.mpls_label) is not None and label in LABELS and not is_control(key)
        ]
        self._labels = LocalLabels(LABELS, self._installed_meaning, others)
        self._shortest: dict[Hashable, ShortestPaths] = {}
        self._compiled: dict[Hashable, int] = {}
        self.unprotected: set[str] = set()

    def tables(self) -> dict[str, SwitchTables]:
        entries: dict[tuple[str, RuleKey], Rule] = {}
        listed = set()
        for src, dst, ports in self._entrances():
            switch = src.port.switch
            keys = [address_key(kind, dst.address, port) for port in ports for kind in KINDS]
            listed |= {(switch, key) for key in keys}
            entries |= {(switch, rule.key): rule for rule in self._entry_rules(src, dst, keys)}
        for switch, held in self._held.items():
            stays = not self._intent.complete or switch in self._intent.frozen
            for key, rule in held.rules.items():
                if key.match.eth_type != MPLS and (stays or (switch, key) in listed):
                    entries.setdefault((switch, key), rule)
        rules = self._reached((switch, rule) for (switch, _), rule in entries.items())
        return {s: SwitchTables(each, self._groups[s].used_by(each.values())) for s, each in rules.items()}

    def _entrances(self) -> Iterator[tuple[Endpoint, Endpoint, list[int]]]:
        """For each switch and destination: one of the senders there, and the ports that packets come in by.

        Links bring those for the switch's own endpoints, and those of a neighbour that has only its seeds.
        """
        senders: dict[tuple[str, Endpoint], list[Endpoint]] = defaultdict(list)
        for src, dst in connections(self._intent.endpoints):
            senders[src.port.switch, dst].append(src)
        for dst in self._intent.endpoints:
            senders.setdefault((dst.port.switch, dst), [])
        for (switch, dst), found in senders.items():
            ports = [each.port.number for each in found]
            if dst.is_controller or dst.port.switch == switch:
                ports += sorted(self._adjacency.link_at[switch])
            yield found[0] if found else dst, dst, ports

    def _entry_rules(self, src: Endpoint, dst: Endpoint, keys: Sequence[RuleKey]) -> list[Rule]:
        """None at all where no path can be installed, so that those in force stay."""
        switch, frozen = src.port.switch, self._intent.frozen
        if not {switch, dst.port.switch} <= self._network.node_by_id.keys():
            return []
        if switch == dst.port.switch:
            return [] if switch in frozen else [Rule(key, (Output(dst.port.number),)) for key in keys]
        for avoided in dict.fromkeys((frozenset[str](), frozen)):
            if hops := self._path(src, dst, avoided):
                rules = [Rule(key, self._enter(hops, key, avoided)) for key in keys]
                if not frozen or self._spares_the_frozen((switch, rule) for rule in rules):
                    return rules
        return []

    def _spares_the_frozen(self, entries: Iterable[Placed]) -> bool:
        return all(
            rules.items() <= self._held.get(switch, _NOTHING).rules.items()
            for switch, rules in self._reached(entries).items()
            if switch in self._intent.frozen
        )

    def _path(self, src: Endpoint, dst: Endpoint, avoided: frozenset[str]) -> Hops:
        ends, usable = (src.port.switch, dst.port.switch), self._adjacency.usable
        trace = self._walker.arrival(src, dst)
        for hops in self._planned.get(ends), self._walker.hops(trace) if trace and not trace.backup else None:
            if hops and all(link in usable[switch] and switch not in avoided for link, switch in hops):
                return hops
        return self._avoiding(avoided).path(*ends)

    def _detour(self, hops: Hops, avoided: frozenset[str]) -> Hops:
        """To the path's end without its first link, and if it can, without the switch beyond that."""
        (link, switch), end = hops[0], self._adjacency.usable[hops[-1].src][hops[-1].link]
        found = self._avoiding(avoided | {hops[1].src}).path(switch, end) if hops[1:] else ()
        return found or self._avoiding(avoided, link).path(switch, end)

    def _avoiding(self, switches: frozenset[str], link: str | None = None) -> ShortestPaths:
        """Paths may still end at those switches."""
        if (switches, link) not in self._shortest:
            closed = {Arc(each, switch) for switch in switches for each in self._adjacency.usable[switch]}
            closed.update(self._network.link_by_id[link].arcs if link else ())
            self._shortest[switches, link] = ShortestPaths(self._network, closed)
        return self._shortest[switches, link]

    def _enter(self, hops: Hops, key: RuleKey, avoided: frozenset[str]) -> tuple[Action, ...]:
        assert key.match.eth_type
        return self._forward(hops, key.match.eth_type, key.match.in_port, avoided, labelled=False)

    def _forward(
        self, hops: Hops, kind: int, in_port: int | None, avoided: frozenset[str] | None, *, labelled: bool
    ) -> tuple[Action, ...]:
        """At the first switch of the hops. With ``avoided`` None they are a detour, and get none."""
        first = self._send(hops, kind, in_port, avoided, labelled)
        if avoided is None:
            return first.actions
        if not (detour := self._detour(hops, avoided)):
            self.unprotected.add(hops[0].link)
            return first.actions
        backup = self._send(detour, kind, in_port, None, labelled)
        return (self._groups[hops[0].src].use(Group(0, "failover", (first, backup))),)

    def _send(
        self, hops: Hops, kind: int, in_port: int | None, avoided: frozenset[str] | None, labelled: bool
    ) -> Bucket:
        (link, switch), rest = hops[0], hops[1:]
        port = self._adjacency.port[switch][link]
        relabel: tuple[Action, ...] = (Pop(kind),) if labelled else ()
        if rest:
            label = self._label(link, rest, kind, avoided)
            relabel = (Swap(label) if labelled else Push(label),)
        return Bucket((*relabel, Output(IN_PORT if port == in_port else port)), watch_port=port)

    def _label(self, incoming: str, hops: Hops, kind: int, avoided: frozenset[str] | None) -> int:
        """The one under which the first switch of the hops sends a packet along them."""
        switch, name = hops[0].src, (incoming, hops, kind, avoided)
        if name not in self._compiled:
            actions = self._forward(
                hops, kind, self._adjacency.port[switch][incoming], avoided, labelled=True
            )
            label = self._compiled[name] = self._labels.of(switch, self._meaning(switch, actions))
            self._pool[switch][label_key(label)] = Rule(label_key(label), actions)
        return self._compiled[name]

    def _meaning(self, switch: str, actions: tuple[Action, ...]) -> Hashable:
        """Free of group ids, which depend on what else the switch holds."""
        return tuple(self._buckets(switch, actions))

    def _installed_meaning(self, switch: str, label: int) -> Hashable:
        rule = self._held.get(switch, _NOTHING).rules.get(label_key(label))
        return rule and self._meaning(switch, rule.actions)

    def _buckets(self, switch: str, actions: tuple[Action, ...]) -> Sequence[Bucket]:
        match actions:
            case (ToGroup(number),):
                group = self._groups[switch].used_by([Rule(label_key(0), actions)]).get(number)
                return group.buckets if group else ()
        return (Bucket(actions),)

    def _reached(self, entries: Iterable[Placed]) -> Mapping[str, Mapping[RuleKey, Rule]]:
        """The rules, and every one that their packets may meet."""
        found: dict[str, dict[RuleKey, Rule]] = defaultdict(dict)
        pending = list(entries)
        while pending:
            switch, rule = pending.pop()
            if rule.key in found[switch]:
                continue
            found[switch][rule.key] = rule
            for bucket in self._buckets(switch, rule.actions):
                match bucket.actions:
                    case (Push(label) | Swap(label), Output(port)):
                        back = bucket.watch_port or rule.key.match.in_port or 0
                        far = self._adjacency.beyond(switch, back if port == IN_PORT else port) or ""
                        if onward := self._pool.get(far, {}).get(label_key(label)):
                            pending.append((far, onward))
        return found
