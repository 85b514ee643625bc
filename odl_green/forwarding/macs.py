"""The MAC addresses that a switch writes into a frame as it routes it."""

from collections.abc import Mapping
from typing import NamedTuple

from odl_green.forwarding.rules import Action, SetDestinationMac, SetSourceMac
from odl_green.model.fabric import Port, Prefix


class Macs(NamedTuple):
    """An address that is not known is left as the frame has it."""

    ports: Mapping[Port, str]
    """Of switches and routers."""
    edges: Mapping[Prefix, str]
    """Of the host or the next hop that each prefix is delivered to."""

    def between(self, near: Port, far: Port) -> tuple[Action, ...]:
        return _rewrites(self.ports.get(near), self.ports.get(far))

    def delivering(self, port: Port, prefix: Prefix) -> tuple[Action, ...]:
        return _rewrites(self.ports.get(port), self.edges.get(prefix))


def _rewrites(source: str | None, destination: str | None) -> tuple[Action, ...]:
    return (
        *([SetSourceMac(source)] if source else []),
        *([SetDestinationMac(destination)] if destination else []),
    )
