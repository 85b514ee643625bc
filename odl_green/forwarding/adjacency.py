"""Each switch's links, ports and neighbours, for quick look-up."""

from collections import defaultdict
from collections.abc import Iterable

from odl_green.model.fabric import Fabric
from odl_green.model.network import Link


class Adjacency:
    """Every mapping is by switch first."""

    def __init__(self, fabric: Fabric, draining: Iterable[Link] = ()) -> None:
        self.usable = _neighbours(fabric.network.links)
        """Where each link leads that new paths may take."""
        self.up = _neighbours((*fabric.network.links, *draining))
        self.known: dict[str, dict[str, str]] = defaultdict(dict)
        """The same with the links that are down, whose detours still lead to their far ends."""
        self.port: dict[str, dict[str, int]] = defaultdict(dict)
        self.link_at: dict[str, dict[int, str]] = defaultdict(dict)
        first_end: dict[str, str] = {}
        for (link, switch), port in sorted(
            fabric.ports.items(), key=lambda item: item[0].link in self.up[item[0].src]
        ):
            self.port[switch][link] = port
            # A cable may have been moved, so a link that is up comes later and takes the port.
            self.link_at[switch][port] = link
            if (other := first_end.setdefault(link, switch)) != switch:
                self.known[switch][link], self.known[other][link] = other, switch

    def beyond(self, switch: str, port: int) -> str | None:
        return self.known[switch].get(self.link_at[switch].get(port, ""))


def _neighbours(links: Iterable[Link]) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for link in links:
        found[link.a][link.id], found[link.b][link.id] = link.b, link.a
    return found
