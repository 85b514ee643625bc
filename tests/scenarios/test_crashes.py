"""Crashes are harmless."""

import json
import shutil
from itertools import count
from pathlib import Path

import pytest

from odl_green.daemon.sleep.restore import restore
from odl_green.daemon.sleep.store import SLEEPING
from odl_green.model.network import Arc
from tests.scenarios.rig import HOLD_S, SURGE, Killed, said, writes


def kill_at(rig, number, when):
    """Before or after the daemon's write of that number, counting from now."""
    tap, seen = rig.main.tap, count(1)

    def check(request, response=None):
        if writes(request) and next(seen) == number:
            tap.kill()
        return response

    setattr(tap, when, check)


def killed_on_the_way(rig, goal):
    try:
        rig.until(goal)
    except Killed:
        return True
    return False


def assert_knows_its_ports(rig):
    rig.restart()
    rig.cycle()
    assert {rig.state(link) for link in rig.sim.asleep()} <= {"asleep", "waking"}


def assert_nothing_is_left_over(rig):
    controller = rig.bystander()
    assert controller.configured() == controller.installed()
    assert rig.survives_any_cut()


def test_killed_after_every_write_from_the_first_rule_to_sleep(new_rig):
    for number in count(1):
        rig = new_rig()
        kill_at(rig, number, "after")
        if not killed_on_the_way(rig, lambda rig=rig: len(rig.sim.asleep()) == 2 and rig.is_quiet()):
            break
        assert_knows_its_ports(rig)
        rig.until_asleep()
        assert_nothing_is_left_over(rig)
    assert number > 10


def test_killed_after_every_write_of_a_wake(new_rig):
    def relieved():
        return rig.sim.verdict().ok and rig.is_quiet()

    for number in count(1):
        rig = new_rig().until_asleep()
        rig.sim.offer(SURGE)
        kill_at(rig, number, "after")
        if not killed_on_the_way(rig, relieved):
            break
        assert_knows_its_ports(rig)
        rig.until(relieved)
        assert not rig.sim.asleep()
        assert_nothing_is_left_over(rig)
    assert number > 6


@pytest.mark.parametrize("number", [5, 7])
def test_killed_while_a_slow_controller_is_still_installing(new_rig, number):
    """The real one takes 5 s over a large batch."""
    rig = new_rig(habits={"install_s": 5}).until_routed()
    tap, patches = rig.main.tap, count(1)
    tap.after = lambda request, reply: (
        tap.kill() if request.method == "PATCH" and next(patches) == number else reply
    )
    assert killed_on_the_way(rig, rig.sim.asleep)
    rig.restart()
    rig.until_asleep(within_s=180)
    rig.run(HOLD_S)
    assert_nothing_is_left_over(rig)


@pytest.mark.parametrize("resource", ["network-topology", "update-port"])
def test_killed_between_recording_a_sleep_and_doing_it(routed, resource):
    tap = routed.main.tap
    tap.before = lambda request: writes(request) and resource in request.url.path and tap.kill()
    assert killed_on_the_way(routed, routed.sim.asleep)
    assert json.loads((routed.folder / "state/state.json").read_text())["sleeping"]["ports"]
    assert_knows_its_ports(routed)
    routed.until_asleep()


def test_a_restart_on_a_converged_network_writes_nothing(asleep):
    asleep.restart()
    records = asleep.run(5 * HOLD_S)
    assert not asleep.main.tap.writes, asleep.story()
    assert {record.links_asleep for record in records} == {2}


def test_a_restart_under_load_keeps_the_splits(new_rig):
    rig = new_rig(offered=SURGE)
    rig.until(lambda: rig.sim.verdict().ok and rig.is_quiet())
    rig.run(HOLD_S)
    rig.restart()
    rig.run(3 * HOLD_S)
    assert not rig.main.tap.writes, rig.story()


needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


@needs_full_device
def test_a_full_disk_gives_a_clear_error_and_no_sleep(routed):
    state = routed.folder / "state/state.json"
    before = state.read_text()
    state.with_suffix(".json.new").symlink_to("/dev/full")
    errors = said(routed.run(4 * HOLD_S), "errors")
    assert "No space left" in errors
    assert str(state) in errors
    assert not routed.sim.asleep()
    assert state.read_text() == before

    state.with_suffix(".json.new").unlink()
    routed.until_asleep()


@needs_full_device
def test_a_full_disk_does_not_stop_a_wake(asleep):
    (asleep.folder / "state/state.json.new").symlink_to("/dev/full")
    asleep.sim.offer(SURGE)
    asleep.until(lambda: asleep.sim.verdict().ok, 30)


@pytest.mark.parametrize(
    ("text", "word"), [('{"version": 1, "slee', "damaged"), ("", "damaged"), ('{"version": 99}', "newer")]
)
def test_a_damaged_file_gives_a_clear_error_and_no_sleep(routed, text, word):
    state = routed.folder / "state/state.json"
    state.write_text(text)
    routed.restart()
    errors = said(routed.run(3 * HOLD_S), "errors")
    assert word in errors
    assert str(state) in errors
    assert not routed.sim.asleep()
    assert state.read_text() == text


def test_a_damaged_file_does_not_stop_a_wake(asleep):
    (asleep.folder / "state/state.json").write_text("{")
    asleep.restart()
    asleep.sim.offer(SURGE)
    asleep.until(lambda: asleep.sim.verdict().ok, 40)


LOSSES = {
    "no folder": lambda rig: shutil.rmtree(rig.folder / "state"),
    "damaged file": lambda rig: (rig.folder / "state/state.json").write_text("{"),
    "empty datastore": lambda rig: rig.bystander().delete_records(rig.bystander().records()),
    "damaged record": lambda rig: rig.bystander().put_records({SLEEPING: "{"}),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_restore_needs_only_one_copy(asleep, loss):
    asleep.kill()
    LOSSES[loss](asleep)
    restore(asleep.main.config, asleep.bystander(), clock=asleep.clock)
    assert not asleep.sim.asleep()


@pytest.mark.parametrize("loss", ["no folder", "empty datastore"])
def test_a_restart_needs_only_one_copy_and_mends_the_other(asleep, loss):
    asleep.kill()
    LOSSES[loss](asleep)
    mark = asleep.mark()
    asleep.restart()
    asleep.until(asleep.is_quiet)
    assert asleep.main.last.links_asleep == 2
    assert not asleep.since(mark)
    assert len(json.loads(asleep.bystander().records()[SLEEPING])["ports"]) == 2
    assert len(json.loads((asleep.folder / "state/state.json").read_text())["sleeping"]["ports"]) == 2


def test_an_old_disk_copy_does_not_claim_a_port_that_an_operator_shut_later(asleep):
    link = min(asleep.sim.asleep())
    (node,) = (
        node
        for node in link.split("-")
        if asleep.bystander().read_port(asleep.layout.port[Arc(link, node)]).admin_down
    )
    asleep.kill()
    elsewhere = asleep.main.config.model_copy(update={"state_dir": asleep.folder / "elsewhere"})
    restore(elsewhere, asleep.bystander(), clock=asleep.clock)
    asleep.faults.shut_port(link, node)
    asleep.restart()
    asleep.run(6)
    asleep.stop()
    assert asleep.sim.asleep() == {link}
