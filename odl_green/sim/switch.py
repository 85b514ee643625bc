"""One OpenFlow switch: its ports, what it holds, and what it refuses."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from odl_green.forwarding.lookup import Lookup
from odl_green.forwarding.rules import (
    ARP,
    IPV4,
    IPV6,
    MPLS,
    Action,
    Group,
    Match,
    Rule,
    RuleKey,
    SwitchTables,
    ToGroup,
)
from odl_green.sim.counters import Counters
from odl_green.sim.entries import SentFlow, SentGroup

TCP = 6


class SwitchError(Exception):
    """The switch answers with an OpenFlow error."""


@dataclass(slots=True)
class SwitchPort:
    speed_mbps: float
    sent: int
    received: int
    """Counter slots, like ``sent``."""
    admin_down: bool = False
    carrier: bool = True


class HeldFlow(NamedTuple):
    sent: SentFlow
    slot: int


class HeldGroup(NamedTuple):
    sent: SentGroup
    slot: int
    bucket_slots: tuple[int, ...]


class Switch:
    def __init__(self, name: str, speeds: dict[int, float], counters: Counters) -> None:
        self.name = name
        self.ports = {
            number: SwitchPort(speed, counters.new(), counters.new()) for number, speed in speeds.items()
        }
        self.flows: dict[tuple[RuleKey, str], HeldFlow] = {}
        self.lookup = Lookup(())
        """The flows that a simulated packet can match."""
        self.groups: dict[int, HeldGroup] = {}
        self.version = 0
        """Goes up whenever the flows or groups change."""
        self.powered = True
        self.max_rules: int | None = None
        self.refuses: Callable[[Rule | Group], bool] | None = None
        self._counters = counters

    def tables(self) -> SwitchTables:
        rules = {key: flow.sent.rule for (key, strange), flow in self.flows.items() if not strange}
        return SwitchTables(rules, {number: group.sent.group for number, group in self.groups.items()})

    def add_flow(self, flow: SentFlow) -> None:
        """Over an existing flow, the counters carry on and the duration restarts."""
        old = self.flows.get(flow.place)
        rule = flow.rule
        self._check(rule, rule.actions)
        if not _has_prerequisites(rule.key.match):
            raise SwitchError("BADMATCH code BADPREREQ")
        if rule.goto_table is not None and rule.goto_table <= rule.key.table:
            raise SwitchError("BADINSTRUCTION code BADTABLEID")
        if old is None and self.max_rules is not None and len(self.flows) >= self.max_rules:
            raise SwitchError("FLOWMODFAILED code TABLEFULL")
        slot = old.slot if old else self._counters.new()
        self._counters.restart_duration(slot)
        self.flows[flow.place] = HeldFlow(flow, slot)
        if not flow.strange_match:
            self.lookup.put(rule)
        self.version += 1

    def remove_flow(self, flow: SentFlow) -> list[int]:
        """Returns the counters of what is gone."""
        held = self.flows.get(flow.place)
        if held is None or (held.sent.cookie ^ flow.cookie) & flow.cookie_mask:
            return []
        self._counters.release(self.flows.pop(flow.place).slot)
        if not flow.strange_match:
            self.lookup.remove(flow.rule.key)
        self.version += 1
        return [held.slot]

    def put_group(self, sent: SentGroup, *, modify: bool) -> None:
        group = sent.group
        old = self.groups.get(group.id)
        if modify != (old is not None):
            raise SwitchError(f"GROUPMODFAILED code {'UNKNOWNGROUP' if modify else 'GROUPEXISTS'}")
        self._check(group, ())
        if group.kind != "select" and any(bucket.weight for bucket in group.buckets):
            raise SwitchError("GROUPMODFAILED code INVALIDGROUP")
        for slot in old.bucket_slots if old else ():
            self._counters.release(slot)
        buckets = tuple(self._counters.new() for _ in group.buckets)
        self.groups[group.id] = HeldGroup(sent, old.slot if old else self._counters.new(), buckets)
        self.version += 1

    def remove_group(self, number: int) -> list[int]:
        """The flows that use it go with it. Returns the counters of what is gone."""
        old = self.groups.pop(number, None)
        if old is None:
            return []
        gone = [old.slot, *old.bucket_slots]
        for slot in gone:
            self._counters.release(slot)
        use = ToGroup(number)
        for flow in [held.sent for held in self.flows.values() if use in held.sent.rule.actions]:
            gone += self.remove_flow(flow)
        self.version += 1
        return gone

    def wipe(self) -> None:
        for flow in list(self.flows.values()):
            self.remove_flow(flow.sent)
        for number in list(self.groups):
            self.remove_group(number)

    def reset_counters(self) -> None:
        slots = [slot for port in self.ports.values() for slot in (port.sent, port.received)]
        slots += [flow.slot for flow in self.flows.values()]
        slots += [slot for group in self.groups.values() for slot in (group.slot, *group.bucket_slots)]
        for slot in slots:
            self._counters.reset(slot)

    def _check(self, entry: Rule | Group, actions: Iterable[Action]) -> None:
        if self.refuses and self.refuses(entry):
            raise SwitchError("BADREQUEST code EPERM")
        if any(number not in self.groups for number in groups_named(actions)):
            raise SwitchError("BADACTION code BADOUTGROUP")


def groups_named(actions: Iterable[Action]) -> list[int]:
    return [action.group for action in actions if isinstance(action, ToGroup)]


def _has_prerequisites(match: Match) -> bool:
    needs = (
        (match.eth_type == IPV4, (match.ipv4_dst, match.ipv4_src)),
        (match.eth_type == IPV6, (match.ipv6_dst,)),
        (match.eth_type in (IPV4, IPV6), (match.ip_proto,)),
        (match.eth_type == ARP, (match.arp_target,)),
        (match.eth_type == MPLS, (match.mpls_label, match.mpls_bos)),
        (match.ip_proto == TCP, (match.tcp_src, match.tcp_dst)),
    )
    return all(met or all(value is None for value in values) for met, values in needs)
