"""The part of OpenFlow 1.3 that we use, as plain values that compare by content."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import blake2b
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Literal, NamedTuple

from odl_green.model.cached import cached_property
from odl_green.model.fabric import Prefix

IPV4, ARP, IPV6, MPLS, LLDP = 0x0800, 0x0806, 0x86DD, 0x8847, 0x88CC
IN_PORT, CONTROLLER = 0xFFFFFFF8, 0xFFFFFFFD

COOKIE_MARK = 0x0D61 << 48
COOKIE_MASK = 0xFFFF << 48
"""A rule is ours when its cookie starts with the mark."""
GROUP_IDS = range(0x0D610000, 0x0D710000)
"""A group is ours when its id is in this range."""


def is_our_cookie(cookie: int) -> bool:
    return cookie & COOKIE_MASK == COOKIE_MARK


@lru_cache(maxsize=1 << 14)
def shared_prefix(text: str) -> Prefix:
    """One object for each prefix, so that rules that were read and that were compiled compare fast."""
    return ip_network(text, strict=False)


class Match(NamedTuple):
    """None matches anything."""

    eth_type: int | None = None
    in_port: int | None = None
    ipv4_dst: IPv4Network | None = None
    arp_target: IPv4Network | None = None
    mpls_label: int | None = None
    mpls_bos: bool | None = None
    metadata: int | None = None
    ip_proto: int | None = None
    ipv4_src: IPv4Network | None = None
    tcp_src: int | None = None
    tcp_dst: int | None = None
    ipv6_dst: IPv6Network | None = None
    multicast: bool | None = None
    """The group bit of the Ethernet destination, which broadcasts have too."""


@dataclass(frozen=True, slots=True)
class Push:
    """Push a label. On the wire this is push-mpls and then set-field."""

    label: int


@dataclass(frozen=True, slots=True)
class Swap:
    """Rewrite the outermost label: a set-field with no push before it."""

    label: int


@dataclass(frozen=True, slots=True)
class Pop:
    eth_type: int
    """Of what lies under the label."""


@dataclass(frozen=True, slots=True)
class DecrementTtl:
    """Of the IP header."""


@dataclass(frozen=True, slots=True)
class SetSourceMac:
    address: str


@dataclass(frozen=True, slots=True)
class SetDestinationMac:
    address: str


@dataclass(frozen=True, slots=True)
class Output:
    port: int


@dataclass(frozen=True, slots=True)
class ToGroup:
    group: int


@dataclass(frozen=True, slots=True)
class Unknown:
    """Something read from a switch that these values cannot express. It equals nothing that we compile."""

    text: str


Action = Push | Swap | Pop | DecrementTtl | SetSourceMac | SetDestinationMac | Output | ToGroup | Unknown


class RuleKey(NamedTuple):
    """What a switch identifies a rule by."""

    table: int
    priority: int
    match: Match

    @property
    def cookie(self) -> int:
        """Depends on the key alone, so that new actions replace a rule in place and with no gap."""
        return _cookie(self)


@lru_cache(maxsize=1 << 16)
def _cookie(key: RuleKey) -> int:
    fields = [f"{name}={value}" for name, value in key.match._asdict().items() if value is not None]
    text = " ".join((str(key.table), str(key.priority), *fields))
    return COOKIE_MARK | int.from_bytes(blake2b(text.encode(), digest_size=6).digest())


class Rule(NamedTuple):
    """Applies its actions, then writes the metadata and goes to the table, where those are given."""

    key: RuleKey
    actions: tuple[Action, ...] = ()
    write_metadata: int | None = None
    goto_table: int | None = None


class Bucket(NamedTuple):
    actions: tuple[Action, ...]
    weight: int = 0
    watch_port: int | None = None


class Group(NamedTuple):
    id: int
    kind: Literal["select", "failover", "indirect", "all"]
    buckets: tuple[Bucket, ...]


@dataclass(frozen=True)
class SwitchTables:
    rules: Mapping[RuleKey, Rule] = field(default_factory=dict)
    groups: Mapping[int, Group] = field(default_factory=dict)

    def actions(self) -> Iterator[Action]:
        """Of every rule and every bucket."""
        for rule in self.rules.values():
            yield from rule.actions
        for group in self.groups.values():
            for bucket in group.buckets:
                yield from bucket.actions

    @cached_property
    def ports(self) -> frozenset[int]:
        """Those that some rule or group sends to."""
        return frozenset(each.port for each in self.actions() if type(each) is Output and each.port < IN_PORT)


Tables = Mapping[str, SwitchTables]
"""By switch id."""
