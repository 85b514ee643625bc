"""A daemon with its endpoints, a config file and the embedded controller over HTTP, on a manual clock."""

import json
from contextlib import ExitStack, closing
from functools import cache

import yaml
from prometheus_client.parser import text_string_to_metric_families
from typer.main import get_command

from odl_green.cli.app import build_app
from odl_green.daemon.daemon import Daemon
from odl_green.daemon.service import Service
from odl_green.model.clock import ManualClock
from odl_green.model.network import Demand, Link, Network, Node
from odl_green.odl.controller import Controller
from odl_green.odl.settings import ControllerSettings
from odl_green.operator.checking import check_config
from odl_green.operator.explain.gathering import live_cycle
from odl_green.operator.explain.link import explain_link
from odl_green.operator.status import find_status
from odl_green.sim.server import serve
from odl_green.sim.simulator import Simulator

MONDAY_NOON = 1_704_715_200.0


def network(links, *demands):
    """Nodes are letters, numbered in the order of the alphabet. Every link carries 100 Mbit/s."""
    ends = links.split()
    return Network(
        "test",
        tuple(map(Node, sorted(set("".join(ends))))),
        tuple(Link(f"{a}-{b}", a, b, 100) for a, b in ends),
        tuple(Demand(*pair, mbps) for pair, mbps in demands),
    )


MESH = network("ab bc cd ad ac bd", ("ac", 5))
TWINS = Network(
    "twins",
    (Node("a"), Node("b")),
    tuple(Link(name, "a", "b", 100) for name in ("a-b", "a-b#2", "a-b#3", "a-b#4")),
    (Demand("a", "b", 5),),
)
"""The least network in which two links sleep and two protect each other."""
TRIANGLE = network("ab bc ac", ("ab", 5))
UNPROTECTED = {"protection": "none", "max_stretch": "none"}


class Rig(ExitStack):
    def __init__(self, folder, network=TWINS, habits=None, clock=None, **settings):
        super().__init__()
        self.clock = clock or ManualClock(MONDAY_NOON)
        self.sim = Simulator(network, clock=self.clock, habits=habits, audit=True)
        self.url = self.enter_context(serve(self.sim))
        self.path, self.state_dir = folder / "config.yaml", folder / "state"
        self.settings = self.sim.config(self.url) | {"state_dir": "state", "listen": "none"}
        self.write(**{"interval_s": 3, "sleep_after_s": 6} | settings)
        self.log, self.notes = [], []

    def write(self, **settings):
        self.settings |= settings
        self.path.write_text(yaml.safe_dump(self.settings))

    def config(self):
        return check_config(self.path, {}, self.notes.append)

    def start(self):
        config, self._running = self.config(), self.enter_context(ExitStack())
        direct = ControllerSettings(url=self.sim.urls)
        controller = self._running.enter_context(
            Controller(direct, transport=self.sim.transport(), clock=self.clock, read_only=config.dry_run)
        )
        self.daemon = Daemon(config, controller, clock=self.clock, log=self.log.append)
        self._running.callback(self.daemon.close)
        self.service = Service(self.daemon, self.clock, self.log.append, lambda record: None, self.config)
        self._running.enter_context(closing(self.service)).serve(self.notes.append)
        return self

    def kill(self):
        self._running.close()

    def run(self, cycles=12):
        for _ in range(cycles):
            self.clock.sleep(self.service.cycle())
        assert [entry["traceback"] for entry in self.log if entry["event"] == "bug"] == []
        return self

    def name(self, link):
        """The daemon's id for one of the network's links."""
        return "-".join(map(str, self.sim.layout.ends(link)))

    def status(self, **options):
        return find_status(self.config(), self.clock, **options)

    def cycle(self, number=None):
        return live_cycle(self.config(), number, self.clock, self.notes.append)

    def explain(self, link):
        account = explain_link(self.cycle(), self.name(link))
        return "\n".join(account.lines), account.facts

    def metrics(self):
        """By name, with the label's value in brackets."""
        families = text_string_to_metric_families(self.service.pages.public("/metrics").text)
        return {
            sample.name.removeprefix("odl_green_")
            + "".join(f"[{v}]" for v in sample.labels.values()): sample.value
            for family in families
            for sample in family.samples
        }


@cache
def _program():
    return get_command(build_app())


def command(*arguments):
    """Runs in this process, and gives the exit status. Our errors are raised."""
    return _program().main(list(map(str, arguments)), standalone_mode=False) or 0


def printed_json(capsys):
    return json.loads(capsys.readouterr().out)
