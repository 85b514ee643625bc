"""Mininet's stock networks, from ``init --discover`` to every ping, and the faults that users meet there."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from deploy.harness import wait_for
from deploy.harness.stock import empty_lab, stock_network
from odl_green.config.sources import load_config
from odl_green.forwarding.pipeline import EXIT
from odl_green.odl.controller import Controller
from odl_green.odl.settings import ControllerSettings
from odl_green.odl.versions import speaks_only_1_0
from tests.lab.fixtures import require_lab
from tests.operator.rig import command

pytestmark = pytest.mark.lab

COUNTING = "cookie=0xd62"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    require_lab()
    with empty_lab(tmp_path_factory.mktemp("stock")) as running:
        yield running


class User:
    def __init__(self, lab, folder, capsys):
        self.lab, self.config, self._capsys = lab, folder / "odl-green.yaml", capsys

    def ask(self, *arguments):
        self._capsys.readouterr()
        status = command(*arguments, "--config", self.config, "--json")
        return json.loads(self._capsys.readouterr().out) | {"exit": status}

    def failures(self, *arguments):
        findings = self.ask("doctor", *arguments)["findings"]
        return {each["check"]: each for each in findings if each["level"] == "fail"}

    def is_told(self, words):
        wait_for(f"status to say {words!r}", lambda: words in " ".join(self.ask("status")["problems"]), 30)

    def ofctl(self, *arguments):
        return self.lab.run("ovs-ofctl", "-O", "OpenFlow13", *arguments)

    def held(self, stock):
        kinds = ("dump-flows", "dump-groups")
        return "".join(self.ofctl(kind, bridge) for bridge in stock.bridges.values() for kind in kinds)

    @contextmanager
    def talking(self, hosts):
        """Each pings the next, at ping's own pace."""
        pings = [
            self.lab.spawn("ping", to.address, host=host.number, stdout=subprocess.DEVNULL)
            for host, to in zip(hosts, [*hosts[1:], hosts[0]], strict=True)
        ]
        try:
            yield
        finally:
            for ping in pings:
                ping.kill()

    def init(self, stock):
        with self.talking(stock.hosts):
            assert self.ask("init", "--url", self.lab.urls[0], "--discover")["guessed"] == []
        edges = {(str(edge.port), str(edge.prefix)) for edge in load_config(self.config).edges}
        assert edges == {(host.port, f"{host.address}/32") for host in stock.hosts}
        assert COUNTING not in self.held(stock)

    @contextmanager
    def live(self, stock):
        text = self.config.read_text().replace("dry_run: true", "dry_run: false")
        self.config.write_text(text.replace("interval_s: 5", "interval_s: 1"))
        with self.config.with_suffix(".log").open("w") as log:
            daemon = self.lab.spawn(
                sys.executable, "-m", "odl_green", "run", "--config", self.config, stdout=log
            )
        try:
            wait_for("every host to answer every other", lambda: not self.unanswered(stock.hosts), 90)
            yield
        finally:
            daemon.terminate()
            daemon.wait(60)

    def unanswered(self, hosts, size=56):
        script = f"for to; do ping -q -c1 -W1 -s{size} -Mdo $to >/dev/null || echo $to & done; wait"
        addresses = [host.address for host in hosts]
        return any(self.lab.run("sh", "-c", script, "-", *addresses, host=host.number) for host in hosts)


@pytest.fixture
def user(lab, tmp_path, capsys):
    return User(lab, tmp_path, capsys)


def test_linear_with_a_foreign_rule_and_an_interrupted_init(lab, user):
    with stock_network(lab, "linear,3,2") as stock:
        user.init(stock)
        arguments = ("init", "--url", lab.urls[0], "--discover", "--config", user.config.with_name("no.yaml"))
        init = lab.spawn(sys.executable, "-m", "odl_green", *arguments)
        wait_for("counting rules", lambda: COUNTING in user.held(stock))
        init.send_signal(signal.SIGTERM)
        assert init.wait(30) != 0
        assert COUNTING not in user.held(stock)

        for interface in stock.core:
            lab.run("ip", "link", "set", interface, "mtu", 1512)
        with user.live(stock):
            user.ofctl("add-flow", "s2", "priority=0,actions=controller")
            user.ofctl("add-flow", "s2", "priority=5000,dl_type=0x88cc,actions=controller")
            assert user.failures() == {}
            assert user.ask("status")["problems"] == []
            user.ofctl("add-flow", "s2", "actions=drop")
            assert user.unanswered(stock.hosts)
            (named,) = user.failures().values()
            assert "a foreign rule on openflow:2 outranks ours" in named["detail"]
            assert "priority 32768" in named["detail"]
            user.is_told("outranks ours")
            path = user.ask("explain", stock.hosts[0].address, stock.hosts[2].address)
            assert (path["exit"], path["losses"][0]["cause"]) == (1, named["detail"])


def test_tree_at_the_stock_mtu(lab, user):
    with stock_network(lab, "tree,2") as stock:
        user.init(stock)
        with user.live(stock):
            assert user.unanswered(stock.hosts, size=1472)
            user.is_told("mtu 1512")
            for interface in stock.core[:2]:
                lab.run("ip", "link", "set", interface, "mtu", 1512)
            (named,) = user.failures().values()
            assert named["detail"].endswith("are lost on openflow:1:2-openflow:3:3")
            assert "mtu 1512" in named["remedy"]
            for interface in stock.core:
                lab.run("ip", "link", "set", interface, "mtu", 1512)
            assert not user.unanswered(stock.hosts, size=1472)


def test_torus(lab, user):
    with stock_network(lab, "torus,3,3") as stock:
        user.init(stock)
        with user.live(stock):
            assert user.ask("explain", stock.hosts[0].address, stock.hosts[-1].address)["paths"][0][
                "delivered"
            ]


def go_back_to_openflow_1_0(lab, bridge, switch):
    """It leaves first, so that nothing which the controller shows is from the old connection."""
    target = lab.run("ovs-vsctl", "get-controller", bridge).split()
    with Controller(ControllerSettings(url=tuple(lab.urls))) as controller:
        lab.run("ovs-vsctl", "del-controller", bridge)
        wait_for(f"{bridge} to leave", lambda: switch not in controller.observe().switches)
        lab.run("ovs-vsctl", "set", "Bridge", bridge, "protocols=OpenFlow10")
        lab.run("ovs-vsctl", "set-controller", bridge, *target)
        wait_for(f"{bridge} to come back", lambda: speaks_only_1_0(controller.restconf, switch))


def test_the_trial_names_a_switch_with_no_room_and_one_that_is_too_old(lab, user, capsys):
    with stock_network(lab, "linear,3") as stock:
        limit = "--id=@table create Flow_Table flow_limit=0 overflow_policy=refuse"
        lab.run("ovs-vsctl", "--", *limit.split(), "--", "set", "Bridge", "s2", f"flow_tables:{EXIT}=@table")
        go_back_to_openflow_1_0(lab, "s3", "openflow:3")
        command("doctor", "--url", lab.urls[0], "--trial", "--json")
        findings = json.loads(capsys.readouterr().out)["findings"]
        failed = [(each["check"], each["detail"]) for each in findings if each["level"] == "fail"]
        assert [check for check, _ in failed] == ["OpenFlow", "link discovery", "trial"]
        assert failed[0][1].startswith("openflow:3 speaks only OpenFlow 1.0")
        assert failed[2][1].startswith("openflow:2 did not take matching metadata:")
        del stock.bridges["openflow:3"]
        assert "cookie" not in user.held(stock)
        assert "group_id" not in user.held(stock)
