"""The daemon on the embedded controller, with legacy routers that the controller cannot see."""

import pytest
import yaml

from odl_green.config.schema import Config
from odl_green.daemon.daemon import Daemon
from odl_green.forwarding.rules import MPLS, Push, SetDestinationMac, SetSourceMac
from odl_green.model.clock import ManualClock
from odl_green.model.network import Demand, Link, Network, Node
from odl_green.odl.controller import Controller
from odl_green.sim.simulator import Simulator

# A mesh of four switches, the routers x and y with hosts, and z, which only carries others' traffic.
# Two links join x and a.
LINKS = ["ab", "ac", "ad", "bc", "bd", "cd", "xa", "yb", "xy", "zc", "zd", "ax"]
QUIET = [Demand("x", "d", 5), Demand("c", "y", 4), Demand("a", "c", 3), Demand("x", "y", 2)]
NETWORK = Network(
    "hybrid",
    tuple(Node(name, sdn=name in "abcd") for name in "abcdxyz"),
    tuple(Link(a + b, a, b, 100) for a, b in LINKS),
    tuple(QUIET),
)


class Rig:
    def __init__(self, folder, network=NETWORK, hosts="abcdxy", **settings):
        self.clock = ManualClock(1.7e9)
        self.sim = Simulator(network, clock=self.clock, hosts=hosts, audit=True)
        self.settings = {"state_dir": folder, "interval_s": 3, "sleep_after_s": 9, **settings}
        self.export = folder / "ospf-costs.yaml"
        self.records = []
        self.start()

    def config(self):
        return Config.model_validate(self.sim.config() | self.settings)

    def start(self):
        config = self.config()
        controller = Controller(config.controller, transport=self.sim.transport(), clock=self.clock)
        self.daemon = Daemon(config, controller, clock=self.clock)

    def run(self, cycles):
        for _ in range(cycles):
            self.records.append(self.daemon.cycle())
            self.clock.sleep(self.records[-1].next_in_s)
        return self.records[-1]

    def make_the_changes(self):
        self.sim.set_ospf_costs(yaml.safe_load(self.export.read_text())["ospf_costs"])

    def converge(self):
        self.run(6)
        self.make_the_changes()
        self.daemon.reconfigure(self.config())
        return self.run(14)

    def changes(self, action):
        return [change for record in self.records for change in record.changes if change.action == action]


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path)
    yield rig
    rig.daemon.close()


def test_it_forwards_but_sleeps_nothing_until_the_config_shows_the_costs(rig):
    record = rig.run(15)
    assert rig.sim.verdict().ok
    assert not rig.sim.asleep()
    assert record.links_total == len(LINKS)
    assert any("OSPF cost changes" in doubt for doubt in record.doubts)

    exported = yaml.safe_load(rig.export.read_text())
    assert len(exported["ospf_costs"]) == 2 * len(LINKS)
    assert [change.subject for change in rig.changes("ospf-cost")] == [c["port"] for c in exported["changes"]]
    assert exported["ospf_costs"]["openflow:1:2"] == 55440 // 5

    rig.make_the_changes()
    rig.run(10)
    assert not rig.sim.asleep()


def test_the_changes_are_written_as_frr_configuration(rig):
    legacy = rig.sim.config()["legacy"] | {"interfaces": {"legacy:5:2": {"name": "ge-0/0/1"}}}
    rig.settings["legacy"] = legacy
    rig.daemon.reconfigure(rig.config())
    rig.run(6)
    costs = yaml.safe_load(rig.export.read_text())["ospf_costs"]
    blocks = rig.export.with_suffix(".frr").read_text().split("\n\n")
    (router,) = (block.splitlines() for block in blocks if block.startswith("! On legacy:5\n"))
    assert [line for line in router if not line.startswith("!")] == [
        "configure terminal",
        "interface ge-0/0/1",
        f" ip ospf cost {costs['legacy:5:2']}",
        "exit",
        "end",
        "write memory",
    ]
    assert any("legacy:5:3 needs cost" in line for line in router)
    name = rig.daemon.observer.latest.observation.switches["openflow:1"].ports[2].name
    assert f"interface {name}\n ip ospf cost {costs['openflow:1:2']}\n" in "".join(blocks)
    assert "costs" not in (rig.export.parent / "state.json").read_text()


def test_switches_route_from_their_own_addresses_and_nothing_sleeps_while_one_is_missing(rig):
    rig.converge()
    mac = "02:00:00:00:05:02"
    rig.settings["legacy"] = rig.sim.config()["legacy"] | {"interfaces": {"legacy:5:2": {"mac": mac}}}
    rig.settings["legacy"]["interfaces"]["legacy:5:4"] = {"mac": mac}
    rig.daemon.reconfigure(rig.config())
    record = rig.run(4)
    assert not record.writes
    assert any("no mac for legacy:6:2" in doubt for doubt in record.doubts)
    own = rig.daemon.observer.latest.observation.switches["openflow:1"].ports[1].hardware_address
    assert {SetSourceMac(own.lower()), SetDestinationMac(mac)} <= set(
        rig.sim.tables()["openflow:1"].actions()
    )


def test_one_cost_that_is_not_in_force_holds_the_plan_back(rig):
    rig.run(6)
    rig.make_the_changes()
    rig.sim.set_ospf_costs({"legacy:5:2": 7})
    rig.daemon.reconfigure(rig.config())
    rig.run(14)
    assert not rig.sim.asleep()
    assert [change["port"] for change in yaml.safe_load(rig.export.read_text())["changes"]] == ["legacy:5:2"]


def test_links_sleep_without_loss_once_the_costs_are_in_force(rig):
    record = rig.converge()
    asleep = rig.sim.asleep()
    assert asleep & {"ab", "ac", "ad", "bc", "bd", "cd"}
    assert len(asleep & {"xa", "ax"}) == 1
    assert not asleep & {"xy", "yb", "zc", "zd"}
    assert rig.sim.verdict().ok
    assert not rig.sim.violations
    assert (record.writes, record.doubts, record.errors) == (0, [], [])
    assert not yaml.safe_load(rig.export.read_text())["changes"]


def test_only_switches_are_programmed_and_with_no_labels(rig):
    rig.converge()
    assert {change.node for change in rig.sim.changes} == set("abcd")
    rules = [rule for tables in rig.sim.tables().values() for rule in tables.rules.values()]
    assert not any(rule.key.match.eth_type == MPLS for rule in rules)
    assert not any(isinstance(action, Push) for rule in rules for action in rule.actions)


def test_demand_from_behind_a_router_is_measured_where_it_meets_a_switch(rig):
    rig.converge()
    estimate = rig.daemon.observer.latest.estimate
    assert estimate.demands["legacy:5", "openflow:4"] == pytest.approx(5, rel=0.02)
    assert not estimate.foreign


def test_load_wakes_links_and_they_sleep_again(rig):
    rig.converge()
    before = rig.sim.asleep()
    rig.sim.offer([Demand(a, b, 48) for a in "abcd" for b in "abcd" if a != b])
    rig.run(12)
    assert rig.sim.asleep() < before
    assert rig.sim.verdict().ok
    rig.sim.offer(QUIET)
    rig.run(25)
    assert len(rig.sim.asleep()) == len(before)
    assert not [each for each in rig.sim.violations if each.kind != "overload"]


@pytest.mark.parametrize("link", ["yb", "ab"])
def test_a_failure_is_routed_round_and_asks_for_no_new_costs(rig, link):
    rig.converge()
    asked = len(rig.changes("ospf-cost"))
    rig.sim.faults.cut(link)
    rig.run(8)
    assert rig.sim.verdict().ok
    assert len(rig.changes("ospf-cost")) == asked


def test_a_restart_changes_nothing_and_a_stop_wakes_every_link(rig):
    rig.converge()
    asleep, written = rig.sim.asleep(), len(rig.sim.changes)
    rig.daemon.close()
    rig.start()
    rig.run(12)
    assert (rig.sim.asleep(), len(rig.sim.changes)) == (asleep, written)
    rig.daemon.stop()
    rig.clock.sleep(10)
    assert not rig.sim.asleep()
    assert rig.sim.verdict().ok
    assert not rig.sim.violations


def test_costs_that_drift_from_the_plan_wake_every_link(rig):
    rig.converge()
    rig.sim.set_ospf_costs({"legacy:5:2": 65535})
    rig.daemon.reconfigure(rig.config())
    rig.run(8)
    assert not rig.sim.asleep()
    assert rig.sim.verdict().ok


def test_a_dry_run_logs_the_changes_and_writes_no_file(rig, tmp_path):
    rig.run(6)
    rig.daemon.close()
    rig.export.unlink()
    rig.settings["dry_run"], rig.records = True, []
    rig.start()
    rig.run(5)
    assert len(rig.changes("ospf-cost")) == 2 * len(LINKS)
    assert not rig.export.exists()
