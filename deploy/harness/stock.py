"""Mininet's stock topologies, one after another, on one controller."""

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from deploy.harness.errors import LabError
from deploy.harness.lab import Lab
from deploy.harness.startup import HERE, start_lab
from deploy.harness.waiting import wait_for
from odl_green.forwarding.steps import Write
from odl_green.model.network import Network, Node
from odl_green.odl.controller import Controller
from odl_green.odl.settings import ControllerSettings

_FIRST_HOST = 101


class Host(NamedTuple):
    number: int
    """For ``Lab.run`` and ``Lab.spawn``."""
    address: str
    port: str


class Stock(NamedTuple):
    hosts: list[Host]
    bridges: dict[str, str]
    """By switch id."""
    core: list[str]
    """The interfaces at both ends of the links between switches."""


@contextmanager
def empty_lab(folder: Path | None) -> Iterator[Lab]:
    """A controller and Open vSwitch. A lab starts with at least one switch, which is then taken away."""
    with start_lab(Network("one", (Node("1"),), ()), folder=folder) as lab:
        lab.run("ovs-vsctl", "del-br", "s1")
        lab.run("ip", "link", "delete", "s1-eth1")
        yield lab


@contextmanager
def stock_network(lab: Lab, spec: str) -> Iterator[Stock]:
    """As ``mn --topo SPEC``, with stock addresses, MTUs and IPv6 chatter. The controller forgets the last."""
    with Controller(ControllerSettings(url=tuple(lab.urls))) as controller:
        wait_for("the last switches to go", lambda: not controller.observe().switches)
        controller.delete_records(controller.records())
        controller.store(
            Write(switch, entry, remove=True)
            for switch, tables in controller.configured().items()
            for entries in (tables.rules, tables.groups)
            for entry in entries.values()
        )
        command = ("/usr/bin/python3", "-I", HERE / "mininet_stock.py", spec, _FIRST_HOST)
        process = lab.spawn(*lab.entrance, *command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        try:
            if not (process.stdout and (line := process.stdout.readline())):
                raise LabError(f"Mininet did not build {spec}")
            built = json.loads(line)
            stock = Stock([Host(**host) for host in built["hosts"]], built["bridges"], built["core"])
            ports = len(stock.hosts) + len(stock.core)
            wait_for(
                "the controller to list every port",
                lambda: sum(len(each.ports) for each in controller.observe().switches.values()) == ports,
            )
            yield stock
        finally:
            process.communicate(timeout=60)
