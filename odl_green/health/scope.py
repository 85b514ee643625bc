"""What the checks need to know of a config."""

from collections.abc import Iterable
from ipaddress import IPv4Network
from typing import NamedTuple

from odl_green.config.schema import LABEL_BYTES, Config
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation
from odl_green.odl.flows import Prefix


class Scope(NamedTuple):
    ports: set[Port]
    """Edges and the ends of links."""
    prefixes: list[Prefix]
    edge_mtu: int
    core_mtu: int
    """What a link needs for the deepest stack on a full-size packet."""


def scope_of(config: Config | None, seen: Observation, links: Iterable[tuple[Port, Port]]) -> Scope:
    if config is None:
        mtu, depth = (Config.model_fields[key].default for key in ("edge_mtu", "max_label_depth"))
        every = {Port(name, number) for name, each in seen.switches.items() for number in each.ports}
        return Scope(every, [IPv4Network("0.0.0.0/0")], mtu, mtu + LABEL_BYTES * depth)
    legacy = [(link.a, link.b) for link in config.legacy.links] if config.legacy else []
    depth = max([config.max_label_depth, *(each.max_label_depth or 0 for each in config.switches.values())])
    return Scope(
        {edge.port for edge in config.edges}.union(*links, *legacy),
        [edge.prefix for edge in config.edges],
        config.edge_mtu,
        config.edge_mtu + LABEL_BYTES * depth,
    )
