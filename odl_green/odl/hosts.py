"""The hosts that a host tracker has put in the topology."""

from contextlib import suppress
from ipaddress import ip_address

from odl_green.model.fabric import Address, Port
from odl_green.odl.dialects import FLOW_TOPOLOGY
from odl_green.odl.restconf import Restconf
from yang_models.host_tracker_service import HostTopologyDocument


def tracked_hosts(restconf: Restconf) -> dict[Address, set[Port]]:
    """The ports of the host that last had each address. Empty where no tracker runs."""
    found = restconf.get(FLOW_TOPOLOGY, "operational", HostTopologyDocument)
    nodes = [node for topology in (found.topology if found else ()) for node in topology.node]
    sightings = [(address, node) for node in nodes for address in node.addresses]
    hosts: dict[Address, set[Port]] = {}
    for address, node in sorted(sightings, key=lambda each: each[0].last_seen):
        with suppress(ValueError):
            ports = {Port.parse(point.tp_id) for point in node.attachment_points if point.active}
            hosts[ip_address(address.ip or "")] = ports
    return hosts
