"""A port goes down only once both copies of the record name it, and only what we shut is ever woken."""

import httpx
import pytest

from odl_green.control.links.wires import Wire
from odl_green.daemon.leadership import Guard, StoppingError
from odl_green.daemon.report import CycleReport
from odl_green.daemon.sleep.ports import Ports
from odl_green.daemon.sleep.store import Store, Unit
from odl_green.daemon.state import StateDir, StateError
from odl_green.odl.errors import ControllerError
from tests.scenarios.rig import network


def is_port_request(request):
    return "update-port" in request.url.path


class Bench:
    """The ports and the record of two links, with no daemon running."""

    def __init__(self, rig):
        self.rig, self.tap, self.controller = rig, rig.main.tap, rig.main.controller
        self.wires = {link: Wire(*rig.layout.ends(link)) for link in ("a-b", "b-c")}
        self.port, self.folder = self.wires["a-b"].a, StateDir(rig.main.config.state_dir)
        self.guard, self.report = Guard(), CycleReport(0, 0)
        self.restart()

    def restart(self):
        self.store = self.read(self.folder, self.controller.records())
        self.ports = Ports(self.controller, self.store, self.rig.clock, self.guard)
        self.ports.inherit()

    def read(self, folder, records):
        store = Store(folder, self.controller)
        store.load(records)
        return store

    def on_disk(self):
        return set(self.read(self.folder, {}).ports)

    def in_controller(self):
        return set(self.read(StateDir(self.rig.folder / "elsewhere"), self.rig.bystander().records()).ports)

    def shut(self, *links):
        ends = {self.wires[link].a: self.wires[link] for link in links or ["a-b"]}
        return self.ports.shut(ends, self.controller.observe_ports())

    def wake(self, *ports):
        return self.ports.wake(ports or [self.port], self.controller.observe_ports())

    def look(self, after_s):
        """Whether the port is still on our record then."""
        self.rig.clock.sleep(after_s)
        self.ports.reconcile(self.controller.observe_ports(), self.report)
        return self.port in self.store.ports

    def answer_ports(self, status):
        """The request goes no further. With None, it reaches the switch again."""
        self.tap.answer = lambda request: status and is_port_request(request) and httpx.Response(status)

    def break_disk(self):
        self.folder.file.unlink(missing_ok=True)
        self.folder.file.mkdir()


@pytest.fixture
def bench(new_rig):
    return Bench(new_rig(network("a-b b-c"), "ac", [], audit=False))


def test_both_copies_of_the_record_name_a_port_before_it_is_told_to_go_down(bench):
    copies = []
    bench.tap.before = lambda r: (
        is_port_request(r) and copies.append((bench.on_disk(), bench.in_controller()))
    )
    assert bench.shut() == [bench.wires["a-b"]]
    assert copies == [({bench.port}, {bench.port})]
    assert bench.rig.sim.asleep() == {"a-b"}


def test_a_port_is_not_shut_twice(bench):
    bench.shut()
    writes = len(bench.tap.writes)
    assert bench.shut() == []
    assert len(bench.tap.writes) == writes


def test_a_daemon_that_may_not_write_neither_records_nor_shuts_nor_wakes(bench):
    bench.shut()
    bench.guard.stopping = True
    for attempt in lambda: bench.shut("b-c"), bench.wake:
        with pytest.raises(StoppingError):
            attempt()
    assert bench.on_disk() == bench.in_controller() == {bench.port}
    assert bench.rig.sim.asleep() == {"a-b"}


def test_a_disk_that_cannot_be_written_shuts_nothing_and_records_nothing(bench):
    bench.shut()
    bench.break_disk()
    with pytest.raises(StateError, match="cannot write"):
        bench.shut("b-c")
    assert bench.rig.sim.asleep() == {"a-b"}
    assert bench.in_controller() == set(bench.store.ports) == {bench.port}


def test_with_a_failed_disk_a_woken_port_is_still_struck_off_in_the_controller(bench):
    bench.shut()
    bench.break_disk()
    bench.wake()
    assert not bench.look(1)
    with pytest.raises(StateError):
        bench.store.commit()
    assert not bench.in_controller()


def test_a_controller_that_refuses_the_record_shuts_nothing_until_it_relents(bench):
    bench.tap.answer = lambda request: b"sleeping" in request.content and httpx.Response(400)
    with pytest.raises(ControllerError):
        bench.shut()
    assert not bench.rig.sim.asleep()
    bench.answer_ports(None)
    assert bench.shut()


@pytest.mark.parametrize("damaged", ["disk", "controller"])
def test_a_damaged_copy_stops_sleep_and_is_left_for_the_operator(bench, damaged):
    if damaged == "disk":
        bench.folder.file.write_text("{")
    else:
        bench.controller.put_records({"sleeping": "{"})
    bench.restart()
    with pytest.raises(StateError, match="damaged"):
        bench.shut()
    assert not bench.rig.sim.asleep()
    assert (
        bench.folder.file.read_text() if damaged == "disk" else bench.controller.records()["sleeping"]
    ) == "{"


def test_an_unchanged_record_is_not_written_again(bench):
    bench.store.commit()
    assert not bench.tap.writes
    bench.shut()
    writes, file = len(bench.tap.writes), bench.folder.file.stat().st_ino
    bench.store.commit()
    assert (len(bench.tap.writes), bench.folder.file.stat().st_ino) == (writes, file)


def test_links_options_and_units_that_are_off_outlive_the_daemon(bench):
    wires, units = tuple(bench.wires.values()), {Unit("openflow:2"): True}
    bench.store.wires, bench.store.options, bench.store.units = wires, "digest", dict(units)
    bench.store.commit()
    disk = bench.read(bench.folder, {})
    assert (disk.wires, disk.options, disk.units) == (wires, "digest", units)
    assert bench.read(StateDir(bench.rig.folder / "elsewhere"), bench.controller.records()).units == units


def test_only_a_port_that_we_shut_is_woken(bench):
    bench.shut()
    bench.rig.faults.shut_port("b-c", "b")
    assert bench.wake(bench.port, bench.wires["b-c"].a) == [bench.port]
    assert bench.wake() == []
    assert not bench.look(1)
    assert bench.rig.sim.asleep() == {"b-c"}
    assert not bench.report.changes
    assert not bench.report.errors


def test_a_port_that_somebody_else_woke_is_no_longer_ours(bench):
    bench.shut()
    bench.rig.faults.open_port("a-b", "a")
    assert not bench.look(1)
    assert [change.action for change in bench.report.changes] == ["release"]
    assert not bench.report.errors


def test_a_port_stays_ours_while_it_is_down_or_out_of_sight(bench):
    bench.shut()
    assert bench.look(100)
    bench.rig.faults.disconnect("a")
    assert bench.look(100)
    assert not bench.report.errors


def test_a_port_that_takes_a_moment_is_waited_for_and_one_that_stays_up_is_not(bench):
    bench.answer_ports(204)
    began = bench.rig.clock.now()
    bench.rig.sim.after(1, lambda: bench.rig.faults.shut_port("a-b", "a"))
    assert bench.shut("a-b", "b-c") == [bench.wires["a-b"]]
    assert bench.rig.clock.now() - began <= 3


@pytest.mark.parametrize("restart", [False, True])
def test_a_request_to_shut_a_port_may_land_late_and_the_port_is_still_ours(bench, restart):
    bench.answer_ports(204)
    assert not bench.shut()
    if restart:
        bench.restart()
    assert bench.look(15)
    bench.rig.faults.shut_port("a-b", "a")
    assert bench.look(60)
    bench.rig.faults.open_port("a-b", "a")
    assert not bench.look(1)
    assert not bench.report.errors


@pytest.mark.parametrize("restart", [False, True])
def test_a_request_that_has_not_landed_in_twenty_seconds_is_given_up(bench, restart):
    bench.answer_ports(204)
    bench.shut()
    assert bench.look(10)
    if restart:
        bench.restart()
    assert not bench.look(10)


@pytest.mark.parametrize(("status", "cause"), [(204, "nothing happened"), (400, "400")])
def test_a_port_that_will_not_go_down_is_named_once_and_tried_less_and_less(bench, status, cause):
    bench.answer_ports(status)
    pauses = []
    for _ in range(3):
        assert not bench.shut()
        assert not bench.look(21)
        pauses.append(bench.ports.will_not_shut[bench.port].pause_s)
    assert pauses == [30, 120, 480]
    (error,) = bench.report.errors
    assert str(bench.port) in error
    assert cause in error
    bench.answer_ports(None)
    assert bench.shut()
    bench.look(1)
    assert not list(bench.ports.will_not_shut)


@pytest.mark.parametrize("status", [204, 400])
def test_a_port_that_will_not_come_up_is_named_once_and_asked_again_at_least_every_half_minute(bench, status):
    bench.shut()
    bench.answer_ports(status)
    asked = []
    bench.tap.before = lambda request: is_port_request(request) and asked.append(bench.rig.clock.now())
    for _ in range(32):
        bench.wake()
        assert bench.look(4)
    assert 20 <= asked[-1] - asked[-2] <= 30
    assert len(bench.report.errors) == 1
    assert ("400" in (bench.ports.will_not_wake[bench.port].cause)) == (status == 400)
    bench.rig.faults.open_port("a-b", "a")
    assert not bench.look(1)
    assert not list(bench.ports.will_not_wake)
    assert not bench.report.changes


def test_a_port_whose_switch_has_gone_is_no_longer_shown_as_refusing(bench):
    bench.shut()
    bench.answer_ports(400)
    bench.wake()
    bench.look(5)
    bench.rig.faults.disconnect("a")
    bench.look(1)
    assert not list(bench.ports.will_not_wake)


def test_a_wake_that_could_not_be_sent_is_sent_as_soon_as_the_switch_is_back(bench):
    bench.shut()
    bench.rig.faults.disconnect("a")
    assert bench.wake() == []
    bench.rig.faults.reconnect("a")
    bench.rig.clock.sleep(3)
    assert bench.wake() == [bench.port]


def test_a_port_that_is_woken_before_it_was_seen_down_is_not_blamed(bench):
    bench.answer_ports(204)
    bench.shut()
    bench.answer_ports(None)
    bench.wake()
    assert not bench.look(1)
    assert not bench.report.errors


def test_a_port_that_goes_down_at_once_does_not_hold_the_cycle_up(bench):
    began = bench.rig.clock.now()
    assert bench.shut()
    assert bench.rig.clock.now() - began < 1


def test_with_a_failed_disk_the_controller_still_learns_that_a_unit_is_on_again(bench):
    bench.store.units = {Unit("openflow:2"): True}
    bench.shut()
    bench.break_disk()
    bench.store.units = {}
    with pytest.raises(StateError):
        bench.store.commit()
    assert not bench.read(StateDir(bench.rig.folder / "elsewhere"), bench.controller.records()).units
