"""A lab whose switches reach the controller only through each other."""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from ipaddress import IPv4Address
from pathlib import Path

from deploy.harness.lab import Lab
from deploy.harness.startup import HERE, OPENFLOW_PORT
from deploy.harness.stock import empty_lab
from deploy.harness.waiting import wait_for
from deploy.harness.wiring import Cable, End, host_address, numbered_network, wire
from odl_green.errors import InputError
from odl_green.model.network import Network
from odl_green.odl.controller import Controller
from odl_green.odl.settings import ControllerSettings

WHEEL = numbered_network("wheel", [(1, 2), (1, 5), (2, 3), (3, 4), (4, 5), (2, 5), (2, 4), (3, 5)])
"""Five switches. Two of them are two links away from the first, which has the controller."""

CONTROLLER_ADDRESS = IPv4Address("192.168.255.254")


def switch_address(switch: int) -> IPv4Address:
    return IPv4Address("192.168.0.0") + switch


@dataclass(frozen=True)
class InBandLab(Lab):
    """Each switch has a network namespace of its own. The controller hangs on the first one's last port."""

    @property
    def controller_port(self) -> End:
        used = [end.number for cable in self.cables for end in (cable.a, cable.b) if end.switch == 1]
        return End(1, max(used, default=1) + 1)

    def write_config(self, name: str = "odl-green", **overrides: object) -> Path:
        port = self.controller_port.port
        in_band = {
            "controllers": [{"port": str(port), "address": str(CONTROLLER_ADDRESS)}],
            "switches": {f"openflow:{switch}": str(switch_address(switch)) for switch in self.hosts},
            "links": [[str(cable.a.port), str(cable.b.port)] for cable in self.cables],
        }
        given = overrides.pop("planning", {})
        assert isinstance(given, dict)
        planning = {"max_stretch": "none", "controllers": [port.switch], **given}
        return super().write_config(name, **{"in_band": in_band, "planning": planning, **overrides})

    def cut(self, cable: Cable) -> None:
        self.run(*self.entrance, "lab-link", "cut", cable.a.interface)

    def mend(self, cable: Cable) -> None:
        self.run(*self.entrance, "lab-link", "mend", cable.a.interface)

    def seed(self) -> None:
        command = sys.executable, "-m", "odl_green", "seeds", "--json", "--config", self.write_config()
        seeds = json.loads(self.run(*command))
        for switch in self.hosts:
            rules = self.folder / f"s{switch}.seeds"
            rules.write_text("".join(f"{rule}\n" for rule in seeds[f"openflow:{switch}"]))
            self.ofctl("add-flows", switch, rules)

    def connections(self) -> set[str]:
        """The switches' ends of the TCP connections that the controller holds, as address and port."""
        listing = self.run("ss", "-Htn", "state", "established", f"sport = :{OPENFLOW_PORT}")
        return set(re.findall(r"([\d.]+\]?:\d+)\s*$", listing, re.MULTILINE))


@contextmanager
def start_in_band_lab(
    network: Network = WHEEL, *, capacity_mbps: float = 20, folder: Path | None = None
) -> Iterator[InBandLab]:
    """As ``start_lab``, but the switches hold the rules that ``odl-green seeds`` prints."""
    if not all(node.sdn for node in network.nodes):
        raise InputError(f"{network.name}: in-band control cannot cross a node with sdn: false")
    with empty_lab(folder) as empty:
        parts = {each.name: getattr(empty, each.name) for each in fields(empty)}
        lab = InBandLab(**parts | {"wiring": wire(network, capacity_mbps)})
        with Controller(ControllerSettings(url=tuple(lab.urls))) as controller:
            wait_for("the first switch to go", lambda: not controller.observe().switches)
        script = lab.folder / "in-band.sh"
        script.write_text("\n".join(_commands(lab)))
        lab.run(*lab.entrance, "bash", "-eu", script, timeout_s=600)
        lab.seed()
        lab.wait_for_switches()
        yield lab


def _commands(lab: InBandLab) -> Iterator[str]:
    yield f"source '{HERE}/in_band.sh'"
    for number in lab.hosts:
        yield f"add_switch {number} {switch_address(number)} {host_address(number)}"
    for _, a, b, mbps in lab.cables:
        yield f"add_link {a.switch} {a.number} {b.switch} {b.number} {mbps:f}"
    yield f"add_controller 1 {lab.controller_port.number} {CONTROLLER_ADDRESS}"
    for number in lab.hosts:
        yield f"connect {number} tcp:{CONTROLLER_ADDRESS}:{OPENFLOW_PORT}"
