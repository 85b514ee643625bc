"""The traffic that the checks are about: all that a config lists, or that of one path."""

from collections.abc import Collection, Iterable
from ipaddress import IPv4Network
from typing import NamedTuple

from odl_green.config.schema import LABEL_BYTES, Config
from odl_green.model.fabric import Port, Prefix
from odl_green.model.observation import Observation


class Scope(NamedTuple):
    ports: Collection[Port]
    """Edges and the ends of links."""
    edges: Collection[Port]
    prefixes: Collection[Prefix]
    edge_mtu: int
    core_mtu: int
    """What a link needs for the deepest stack on a full-size packet."""
    sends_frames: bool = True
    """False in a dry run, which puts nothing on a link, and labels no packet."""
    whole: bool = True
    """False where all that lies beyond ``ports`` is left out."""

    def along(self, ports: Collection[Port], prefixes: Collection[Prefix]) -> "Scope":
        return self._replace(ports=ports, edges=(), prefixes=prefixes, whole=False)


def scope_of(config: Config, links: Iterable[tuple[Port, Port]]) -> Scope:
    """``links`` are all that are known, working or not."""
    edges = {edge.port for edge in config.edges}
    legacy = [(link.a, link.b) for link in config.legacy.links] if config.legacy else []
    depth = max([config.max_label_depth, *(each.max_label_depth or 0 for each in config.switches.values())])
    prefixes = [edge.prefix for edge in config.edges]
    core_mtu = config.edge_mtu + LABEL_BYTES * depth
    ports = edges.union(*links, *legacy, config.controller_ports)
    return Scope(ports, edges, prefixes, config.edge_mtu, core_mtu, not config.dry_run)


def scope_without_config(seen: Observation) -> Scope:
    """Any port and any IPv4 address is taken to be ours."""
    mtu, depth = (Config.model_fields[key].default for key in ("edge_mtu", "max_label_depth"))
    ports = {Port(name, number) for name, each in seen.switches.items() for number in each.ports}
    return Scope(ports, (), [IPv4Network("0.0.0.0/0")], mtu, mtu + LABEL_BYTES * depth)
