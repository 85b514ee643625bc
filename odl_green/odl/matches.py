"""Matches and port numbers, to and from YANG."""

from ipaddress import IPv4Network, IPv6Network
from typing import Any, TypeVar

from odl_green.forwarding.rules import CONTROLLER, IN_PORT, Match, shared_prefix
from odl_green.model.fabric import Prefix
from yang_models import opendaylight_match_types as yang
from yang_models.base import UINT64_MAX

_PrefixT = TypeVar("_PrefixT", IPv4Network, IPv6Network)

_GROUP_BIT, _NO_BITS = "01:00:00:00:00:00", "00:00:00:00:00:00"
_PORT_NAMES = {
    IN_PORT: "INPORT",
    0xFFFFFFF9: "TABLE",
    0xFFFFFFFA: "NORMAL",
    0xFFFFFFFB: "FLOOD",
    0xFFFFFFFC: "ALL",
    CONTROLLER: "CONTROLLER",
    0xFFFFFFFE: "LOCAL",
}
_PORT_NUMBERS = {name: number for number, name in _PORT_NAMES.items()} | {"IN_PORT": IN_PORT}


def port_to_yang(number: int) -> str:
    return _PORT_NAMES.get(number, str(number))


def port_from_yang(text: str | None) -> int | None:
    """Reads ``2``, ``openflow:1:2`` and reserved names alike. None for anything else."""
    last = (text or "").rpartition(":")[2]
    return int(last) if last.isascii() and last.isdigit() and len(last) <= 10 else _PORT_NUMBERS.get(last)


def match_to_yang(match: Match) -> yang.Match:
    fields: dict[str, Any] = {}
    if match.eth_type is not None or match.multicast is not None:
        group = yang.MacAddressFilter(address=_GROUP_BIT if match.multicast else _NO_BITS, mask=_GROUP_BIT)
        fields["ethernet_match"] = yang.EthernetMatch(
            ethernet_type=None if match.eth_type is None else yang.EthernetType(type=match.eth_type),
            ethernet_destination=None if match.multicast is None else group,
        )
    if match.in_port is not None:
        fields["in_port"] = port_to_yang(match.in_port)
    if match.metadata is not None:
        fields["metadata"] = yang.Metadata(metadata=match.metadata)
    if match.ip_proto is not None:
        fields["ip_match"] = yang.IpMatch(ip_protocol=match.ip_proto)
    if match.mpls_label is not None or match.mpls_bos is not None:
        bos = None if match.mpls_bos is None else int(match.mpls_bos)
        fields["protocol_match_fields"] = yang.ProtocolMatchFields(mpls_label=match.mpls_label, mpls_bos=bos)
    return yang.Match(
        ipv4_source=_prefix_to_yang(match.ipv4_src),
        ipv4_destination=_prefix_to_yang(match.ipv4_dst),
        ipv6_destination=_prefix_to_yang(match.ipv6_dst),
        arp_target_transport_address=_prefix_to_yang(match.arp_target),
        tcp_source_port=match.tcp_src,
        tcp_destination_port=match.tcp_dst,
        **fields,
    )


def match_from_yang(found: yang.Match | None) -> tuple[Match, bool]:
    """The fields that we know, and whether they are all that the flow matches on."""
    if found is None:
        return Match(), True
    ethernet, mpls = found.ethernet_match, found.protocol_match_fields
    match = Match(
        eth_type=ethernet.ethernet_type.type if ethernet and ethernet.ethernet_type else None,
        in_port=port_from_yang(found.in_port),
        ipv4_dst=_prefix_from_yang(found.ipv4_destination, IPv4Network),
        arp_target=_prefix_from_yang(found.arp_target_transport_address, IPv4Network),
        mpls_label=mpls.mpls_label if mpls else None,
        mpls_bos=bool(mpls.mpls_bos) if mpls and mpls.mpls_bos is not None else None,
        metadata=found.metadata.metadata if found.metadata else None,
        ip_proto=found.ip_match.ip_protocol if found.ip_match else None,
        ipv4_src=_prefix_from_yang(found.ipv4_source, IPv4Network),
        tcp_src=found.tcp_source_port,
        tcp_dst=found.tcp_destination_port,
        ipv6_dst=_prefix_from_yang(found.ipv6_destination, IPv6Network),
        multicast=_group_bit(ethernet.ethernet_destination) if ethernet else None,
    )
    return match, _is_whole(found, match)


def _is_whole(found: yang.Match, match: Match) -> bool:
    ethernet = found.ethernet_match
    parts = (found, ethernet, found.ip_match, found.protocol_match_fields)
    texts = (
        (found.in_port, match.in_port),
        (found.ipv4_source, match.ipv4_src),
        (found.ipv4_destination, match.ipv4_dst),
        (found.arp_target_transport_address, match.arp_target),
        (found.ipv6_destination, match.ipv6_dst),
        (ethernet and ethernet.ethernet_destination, match.multicast),
    )
    return not (
        any(part.model_extra for part in parts if part)
        or any(text and value is None for text, value in texts)
        or (ethernet and ethernet.ethernet_source)
        or (found.metadata and found.metadata.metadata_mask not in (None, UINT64_MAX))
    )


def _group_bit(found: yang.MacAddressFilter | None) -> bool | None:
    return (
        {_GROUP_BIT: True, _NO_BITS: False}.get(found.address) if found and found.mask == _GROUP_BIT else None
    )


def _prefix_to_yang(prefix: Prefix | None) -> str | None:
    """A switch keeps no field for 0.0.0.0/0 or ::/0, so none is sent."""
    return str(prefix) if prefix is not None and prefix.prefixlen else None


def _prefix_from_yang(text: str | None, family: type[_PrefixT]) -> _PrefixT | None:
    try:
        prefix = shared_prefix(text) if text else None
    except ValueError:
        return None
    return prefix if isinstance(prefix, family) else None
