"""The daemon's config for the embedded controller."""

from pathlib import Path
from typing import Any

import yaml

from odl_green.sim.simulator import Simulator
from yang_models.base import UINT32_MAX

_FASTEST_PORT_MBPS = UINT32_MAX / 1000


def config_text(simulator: Simulator, url: str, path: Path) -> str:
    """A whole config, to be written to ``path``."""
    given = simulator.config(url)
    config = {
        "controller": given.pop("controller"),
        "state_dir": str(path.absolute().with_name(f"{path.stem}-state")),
        "interval_s": 3,
        "sleep_after_s": 10,
        **given,
        "ports": link_settings(simulator),
    }
    text = yaml.safe_dump(config, sort_keys=False, default_flow_style=None)
    return f"# For the embedded controller. On a real network, let sleep_after_s be minutes.\n{text}"


def link_settings(simulator: Simulator) -> list[dict[str, Any]]:
    """The ``ports`` of a config: what the network file knows of its links, and a controller cannot."""
    settings = []
    network = simulator.layout.network
    for link in network.links:
        if not (network.node_by_id[link.a].sdn and network.node_by_id[link.b].sdn):
            continue
        known = {"port": str(simulator.layout.ends(link.id)[0]), "delay_ms": round(link.delay_ms, 3)}
        reportable = 1 <= link.capacity_mbps <= _FASTEST_PORT_MBPS
        settings.append(known if reportable else known | {"capacity_mbps": link.capacity_mbps})
    return settings
