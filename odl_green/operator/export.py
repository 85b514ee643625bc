"""The live network as a network file, for the offline commands."""

from typing import Any

from odl_green.daemon.monitoring.saved import SavedCycle
from odl_green.daemon.network import UNKNOWN_CAPACITY_MBPS
from odl_green.model.network import Link


def network_document(cycle: SavedCycle) -> dict[str, Any]:
    """The links that are up or asleep, and the demands of that moment."""
    problem = cycle.situation.problem
    return {
        "name": "live",
        "nodes": [{"id": node.id} | ({} if node.sdn else {"sdn": False}) for node in problem.network.nodes],
        "links": [_link(link) for link in problem.network.links],
        "demands": [
            {"src": src, "dst": dst, "mbps": round(mbps, 6)} for src, dst, mbps, _ in problem.demands
        ],
    }


def _link(link: Link) -> dict[str, Any]:
    """A live link's id is made of its two ports."""
    port_a, _, number_b = link.id.rpartition(f"-{link.b}:")
    fields = {
        "id": link.id,
        "a": link.a,
        "b": link.b,
        "port_a": port_a,
        "port_b": f"{link.b}:{number_b}",
        "capacity_mbps": None if link.capacity_mbps == UNKNOWN_CAPACITY_MBPS else link.capacity_mbps,
        "delay_ms": link.delay_ms,
        "card_a": link.card_a,
        "card_b": link.card_b,
    }
    return {key: value for key, value in fields.items() if value is not None}
