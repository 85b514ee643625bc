"""The daemon with a hook that sets OSPF costs. The hook is a real program, and the routers are embedded."""

import json

import pytest

from odl_green.config.schema import Config
from odl_green.daemon.sleep.restore import restore
from odl_green.model.network import Demand, Link, Network, Node
from odl_green.model.ospf import MAX_COST
from odl_green.odl.controller import Controller
from tests.hybrid.test_live import Rig

# Each router has links to two switches, and uses both.
LINKS = ["ab", "ac", "bc", "xa", "xb", "yb", "yc", "zc", "za", "xy"]
NETWORK = Network(
    "hybrid",
    tuple(Node(name, sdn=name in "abc") for name in "abcxyz"),
    tuple(Link(a + b, a, b, 100) for a, b in LINKS),
    tuple(Demand(a, b, 0.5) for a in "abcxyz" for b in "abcxyz" if a != b),
)
BORDERS = set(LINKS[3:-1])
SWITCHES = ["openflow:1", "openflow:2", "openflow:3"]
CONVERGE_S = 8
SCRIPT = """\
cd "$(dirname "$0")"
[ ! -e "refuse-$1" ] || exit 1
case "$*" in *65535*) [ ! -e refuse-drain ] || exit 1 ;; esac
echo "$@" >>calls
"""


class HookRig(Rig):
    """Costs reach the routers ``delay_s`` after the hook has set them."""

    def __init__(self, folder, delay_s=CONVERGE_S - 2, **settings):
        self.folder, self.delay_s, self.hooked = folder, delay_s, True
        (folder / "hook").write_text(SCRIPT)
        (folder / "calls").touch()
        self.read, self.under_way, self.stated = 0, [], None
        planning = {"protection": "none", "max_stretch": "none"}
        super().__init__(folder, NETWORK, "abcxyz", **{"planning": planning, **settings})

    def config(self):
        given = self.sim.config() | self.settings
        self.stated = self.stated or given["legacy"]["ospf_costs"]
        given["legacy"] |= {
            "ospf_costs": self.stated,
            "interfaces": {port: {"name": f"eth{port.rpartition(':')[2]}"} for port in self.stated},
            "hook": {"command": ["sh", str(self.folder / "hook")], "converge_s": CONVERGE_S},
        }
        if not self.hooked:
            del given["legacy"]["hook"]
        return Config.model_validate(given)

    def run(self, cycles):
        for _ in range(cycles):
            self.records.append(self.daemon.cycle())
            self.pass_time(self.records[-1].next_in_s)
        return self.records[-1]

    def run_until(self, done, most=80):
        for _ in range(most):
            self.run(1)
            if done():
                return
        pytest.fail(f"not reached: {self.records[-1]}")

    def pass_time(self, seconds):
        calls = [line.split() for line in (self.folder / "calls").read_text().splitlines()]
        for action, node, *words in calls[self.read :]:
            if action == "cost":
                costs = {
                    f"{node}:{name[3:]}": int(cost)
                    for name, cost in zip(words[::2], words[1::2], strict=True)
                }
                self.under_way.append((self.clock.now() + self.delay_s, costs))
        self.read = len(calls)
        self.clock.sleep(seconds)
        while self.under_way and self.under_way[0][0] <= self.clock.now():
            self.sim.set_ospf_costs(self.under_way.pop(0)[1])

    def costs(self):
        return self.sim.config()["legacy"]["ospf_costs"]

    def drained(self):
        return {port for port, cost in self.costs().items() if cost == MAX_COST}

    def on_record(self):
        costs = json.loads((self.folder / "state.json").read_text())["sleeping"].get("costs", [])
        return {each["port"] for each in costs if MAX_COST in (each["cost"], each["asked"])}

    def refuse(self, what, on=True):
        (self.folder / f"refuse-{what}").touch() if on else (self.folder / f"refuse-{what}").unlink()

    def keep_awake(self):
        self.settings["never_sleep"] = SWITCHES
        self.daemon.reconfigure(self.config())

    def restore(self):
        config = self.config()
        with Controller(config.controller, transport=self.sim.transport(), clock=self.clock) as controller:
            return restore(config, controller, clock=self.clock)

    def errors(self):
        return [error for record in self.records for error in record.errors]


@pytest.fixture
def rig(tmp_path):
    rig = HookRig(tmp_path)
    yield rig
    rig.daemon.close()


def test_links_that_routers_use_are_drained_before_they_sleep_and_return_after_they_wake(rig):
    rig.run_until(rig.drained)
    assert not rig.sim.asleep()
    blamed = len(rig.sim.violations)
    rig.run_until(rig.sim.asleep)
    record, asleep = rig.run(4), rig.sim.asleep()
    assert asleep & BORDERS
    assert len(rig.drained()) == 2 * len(asleep)
    assert rig.drained() == rig.on_record()
    assert (record.writes, record.doubts, record.next_in_s) == (0, [], 3)
    assert len(rig.daemon.observer.latest.routes) == len(NETWORK.demands)

    rig.keep_awake()
    for _ in range(20):
        rig.run(1)
        assert rig.sim.verdict().ok
    assert not rig.sim.asleep()
    assert not rig.drained()
    assert not rig.on_record()
    assert not rig.errors()
    assert rig.records[-1].to_json()["link_states"] == {"awake": len(LINKS)}
    assert len(rig.sim.violations) == blamed


def test_an_idle_link_is_not_shut_until_the_routers_have_had_time_to_leave_it(rig):
    rig.sim.offer([])
    rig.run_until(lambda: "65535" in (rig.folder / "calls").read_text())
    set_at = rig.records[-1].time
    rig.run_until(rig.sim.asleep)
    assert rig.records[-1].time - set_at >= CONVERGE_S


def test_without_the_hook_those_links_stay_awake(tmp_path):
    rig = Rig(tmp_path, NETWORK, "abcxyz", planning={"protection": "none", "max_stretch": "none"})
    rig.converge()
    rig.daemon.close()
    assert not rig.sim.asleep() & BORDERS


def test_a_woken_link_carries_nothing_to_a_router_until_ospf_has_a_neighbour_on_it(rig):
    rig.settings["wake_timeout_s"] = 8
    rig.run_until(rig.sim.asleep)
    asleep, drained = rig.sim.asleep(), rig.drained()
    rig.refuse("adjacent")
    rig.keep_awake()
    record = rig.run(15)
    assert not rig.sim.asleep()
    assert rig.drained() == drained
    assert not any(mbps for arc, mbps in rig.sim.verdict().loads.items() if arc.link in asleep & BORDERS)
    assert record.to_json()["link_states"]["waking"] == len(asleep) == len(rig.errors())
    assert "no OSPF neighbour" in record.held_out[0].cause

    rig.refuse("adjacent", on=False)
    record = rig.run(18)
    assert not rig.drained()
    assert not record.held_out
    assert all(mbps for arc, mbps in rig.sim.verdict().loads.items() if arc.link in BORDERS)


def test_a_hook_that_will_not_drain_is_held_out_and_its_links_stay_awake(rig):
    rig.refuse("drain")
    rig.run_until(rig.errors)
    assert rig.on_record()
    record = rig.run(30)
    assert not rig.sim.asleep()
    assert not rig.drained()
    assert not rig.on_record()
    assert len(rig.errors()) == len(set(rig.errors())) == len(record.held_out)
    assert "ended with status 1" in record.held_out[0].cause
    assert rig.sim.verdict().ok


def test_while_the_hook_cannot_set_the_plans_costs_traffic_follows_those_in_force(rig):
    rig.refuse("cost")
    record = rig.run(20)
    assert rig.sim.verdict().ok
    assert not rig.sim.asleep()
    assert len(rig.errors()) == len(record.held_out) == len(NETWORK.nodes)
    assert any("waits for the hook" in doubt for doubt in record.doubts)


@pytest.mark.parametrize("disk", [True, False])
def test_restore_undoes_a_drain_whose_daemon_died_with_the_hook_running(rig, disk):
    rig.run_until(lambda: "65535" in (rig.folder / "calls").read_text())
    rig.daemon.close()
    rig.pass_time(rig.delay_s)
    assert rig.drained() == rig.on_record() != set()
    if not disk:
        (rig.folder / "state.json").unlink()
    assert not rig.restore().errors
    # Any sooner, and the dead daemon's hook could still have had the last word.
    assert rig.clock.now() - rig.records[-1].time >= rig.config().legacy.hook.timeout_s
    rig.pass_time(rig.delay_s)
    assert not rig.drained()
    assert not rig.on_record()
    assert rig.sim.verdict().ok


@pytest.mark.parametrize("fault", ["refuses", "is gone"])
def test_restore_names_the_costs_that_it_cannot_undo_and_keeps_them_on_record(rig, fault):
    rig.run_until(rig.sim.asleep)
    rig.daemon.close()
    rig.refuse("cost")
    rig.hooked = fault != "is gone"
    (error,) = rig.restore().errors
    assert not rig.sim.asleep()
    assert rig.drained() == rig.on_record()
    assert all(port in error for port in rig.drained())
    rig.refuse("cost", on=False)
    rig.hooked = True
    assert not rig.restore().errors
    rig.pass_time(rig.delay_s)
    assert not rig.drained()


def test_a_restart_changes_nothing_and_a_stop_leaves_the_plans_costs(rig):
    rig.run_until(rig.sim.asleep)
    rig.run(3)
    before = rig.sim.asleep(), len(rig.sim.changes), rig.costs()
    rig.daemon.close()
    rig.start()
    rig.run(10)
    assert (rig.sim.asleep(), len(rig.sim.changes), rig.costs()) == before
    assert not rig.daemon.stop().errors
    rig.pass_time(rig.delay_s)
    assert not rig.sim.asleep()
    assert not rig.drained()
    assert not rig.on_record()
    assert rig.sim.verdict().ok


def test_a_cut_wakes_a_drained_link_and_traffic_returns(rig):
    rig.run_until(rig.sim.asleep)
    asleep = rig.sim.asleep()
    rig.sim.faults.cut(({"zc", "za"} - asleep).pop())
    rig.run_until(lambda: rig.sim.verdict().ok, most=20)
    assert asleep - rig.sim.asleep()


def test_a_dry_run_never_runs_the_hook(tmp_path):
    rig = HookRig(tmp_path, dry_run=True)
    rig.sim.discover_links()
    rig.run(8)
    assert rig.changes("ospf-cost")
    assert not (tmp_path / "calls").read_text()
