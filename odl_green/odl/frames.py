"""Test frames of a chosen size, and the counter that sees them arrive.

They are LLDP frames, since every switch with a known link already has a rule that counts those, apart from
all other traffic. They name no switch, so the controller takes no link from them.
"""

from typing import NamedTuple

from odl_green.forwarding.rules import LLDP
from odl_green.odl.deadline import Deadline
from odl_green.odl.flows import ask_flows
from odl_green.odl.restconf import Restconf

_HEADER = bytes.fromhex("012300000001 02000d610000") + LLDP.to_bytes(2)
"""To the address that the controller's own LLDP goes to, so that it passes wherever that does."""
_TLVS = b"\x02\x0a\x07odl-green" + b"\x04\x04\x07mtu" + b"\x06\x02\x00\x00" + b"\x00\x00"
"""Chassis, port, a lifetime of zero, and the end."""


class Count(NamedTuple):
    packets: int
    octets: int


def padded_lldp(octets: int) -> bytes:
    return (_HEADER + _TLVS).ljust(octets, b"\0")


def count_lldp(restconf: Restconf, switch: str, deadline: Deadline) -> Count:
    """Over all of the switch's ports."""
    counted = ask_flows(restconf, switch, deadline, LLDP)
    return Count(sum(flow.packets for flow in counted), sum(flow.octets for flow in counted))
