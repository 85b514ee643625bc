"""No sleeping port is forgotten, whoever stops, dies, stalls or interferes."""

import httpx
import pytest

from odl_green.daemon.leadership import Lease, NotLeaderError
from odl_green.daemon.sleep.hooks import Hook
from odl_green.daemon.sleep.restore import restore
from odl_green.daemon.sleep.store import RECORD_SIZE, SLEEPING, Store
from odl_green.daemon.state import ShutPort, StateDir, StoredWire
from odl_green.model.fabric import Port
from tests.scenarios.rig import Killed, actions
from tests.scenarios.test_hooks import PowerStrip

HOOKS = {"url": "http://power.invalid/"}


def test_a_stop_just_after_the_controller_lost_its_records_wakes_every_link(asleep):
    other = asleep.bystander()
    other.delete_records(other.records())
    assert not asleep.stop().errors
    assert not asleep.sim.asleep()


def test_a_dead_daemons_request_that_lands_after_the_restart_is_still_ours(routed):
    def die(request):
        if "update-port" in request.url.path:
            late.append(request)
            routed.main.tap.kill()

    late = []
    routed.main.tap.answer = die
    with pytest.raises(Killed):
        routed.run(60)
    routed.restart()
    routed.cycle()
    routed.sim.transport().handle_request(late[0])
    assert routed.sim.asleep()
    routed.run(2)
    routed.stop()
    assert not routed.sim.asleep()


def test_restore_keeps_on_record_what_a_daemon_shuts_meanwhile(asleep):
    def meanwhile(request):
        if "update-port" in request.url.path:
            rescuer.tap.before = lambda request: None
            asleep.main.daemon.reconfigure(asleep.main.config.model_copy(update={"planning": unprotected}))
            asleep.until(lambda: len(asleep.sim.asleep()) > 2)
            asleep.kill()

    unprotected = asleep.main.config.planning.model_copy(update={"protection": "none", "max_stretch": "none"})
    rescuer = asleep.start("elsewhere")
    asleep.kill(rescuer)
    rescuer.tap.before = meanwhile
    restore(rescuer.config, rescuer.controller, clock=asleep.clock)
    assert asleep.sim.asleep()
    restore(rescuer.config, asleep.bystander(), clock=asleep.clock)
    assert not asleep.sim.asleep()


def test_restore_can_leave_another_leaders_links_alone(asleep):
    standby = asleep.start("elsewhere")
    asleep.kill(standby)
    record = restore(standby.config, asleep.bystander(), clock=asleep.clock, unless_led=True)
    assert (record.mode, len(asleep.sim.asleep())) == ("standby", 2)
    asleep.kill()
    restore(asleep.main.config, asleep.bystander(), clock=asleep.clock, unless_led=True)
    assert not asleep.sim.asleep()


def test_a_stop_tries_a_failed_hook_again(new_rig):
    strip = PowerStrip(boot_s=1)
    rig = strip.rig = new_rig(hook=strip, hooks=HOOKS)
    rig.until(lambda: strip.calls)
    strip.status = 503
    rig.sim.after(5, lambda: setattr(strip, "status", 200))
    assert not rig.stop().errors
    assert [call[0] for call in strip.calls] == ["off", "on", "on"]


def test_a_slow_hook_does_not_keep_the_daemon_from_looking(new_rig):
    strip = PowerStrip()
    rig = strip.rig = new_rig(hosts="b", offered=[], hook=strip, hooks=HOOKS)
    strip.then = lambda: rig.clock.sleep(8)
    rig.until(lambda: actions(rig.main.records).count("power-off") == 4)
    assert max(record.seconds for record in rig.main.records) < 4


def test_nothing_is_shut_on_what_a_stalled_cycle_saw(routed):
    def stall(request):
        if "odl-green" in request.url.path:
            routed.clock.sleep(20)

    routed.until(lambda: "drain" in actions(routed.main.records))
    routed.main.tap.before = stall
    routed.run(80)
    assert not routed.sim.asleep()


def test_a_record_that_the_controller_refuses_shuts_nothing_and_is_tried_again(routed):
    tap = routed.main.tap
    tap.answer = lambda request: httpx.Response(400) if SLEEPING.encode() in request.content else None
    routed.until(lambda: routed.main.last.errors)
    assert not routed.sim.asleep()
    tap.answer = lambda request: None
    routed.until_asleep(within_s=12)


def test_a_paused_leader_drops_its_cycle_although_its_successor_has_left(new_rig):
    rig = new_rig()
    first, second = (Lease(rig.bystander(), name, 30, rig.clock) for name in "12")
    records = rig.bystander().records
    assert first.renew(records())
    spell = first.spell
    while not second.renew(records()):
        rig.clock.sleep(15)
    second.release()
    with pytest.raises(NotLeaderError):
        first.check(spell)
    assert first.leading


def test_a_standby_is_answered_during_a_long_change(new_rig):
    rig = new_rig(habits={"install_s": 7}, takeover_after_s=12)
    rig.faults.drop_rpc("sal-flat-batch:process-flat-batch")
    rig.cycle()
    standby = rig.start("elsewhere")
    assert rig.until(lambda: rig.sim.verdict().ok) > 20
    assert {record.mode for record in standby.records} == {"standby"}


def test_a_switch_that_someone_else_turned_on_no_longer_counts_as_off(new_rig):
    strip = PowerStrip(boot_s=1)
    rig = strip.rig = new_rig(hook=strip, hooks=HOOKS)
    rig.until(lambda: strip.calls)
    hook = Hook(rig.main.config.hooks, rig.hook_transport)
    assert not restore(rig.main.config, rig.bystander(), clock=rig.clock, hook=hook).errors
    rig.until(lambda: rig.main.last.power_w == rig.main.last.power_all_on_w, 9)
    rig.until(lambda: [call[0] for call in strip.calls] == ["off", "on", "off"])


def test_thousands_of_sleeping_ports_are_recorded_and_none_changes_its_record(new_rig):
    switch = f"openflow:{2**64 - 1}"
    ports = [Port(switch, 60_000 + number) for number in range(2 * RECORD_SIZE + 5)]
    rig = new_rig()
    controller = rig.bystander()
    store = Store(StateDir(rig.main.config.state_dir), controller)
    store.ports = {
        port: ShutPort(port=port, link=StoredWire(a=port, b=port, speed_mbps=4e5), since=1767614433.8999994)
        for port in ports
    }
    store.wires = tuple(store.known_wires)
    store.commit()
    store.share_links()
    before = controller.records()
    del store.ports[ports[0]]
    store.commit()
    assert [key for key, text in controller.records().items() if text != before[key]] == [SLEEPING]

    elsewhere = Store(StateDir(rig.folder / "elsewhere"), controller)
    elsewhere.load(controller.records())
    assert (elsewhere.ports, elsewhere.wires) == (store.ports, store.wires)
