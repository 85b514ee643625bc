"""Clusters, lost replies and restarts of the controller."""

import httpx
import pytest

from tests.scenarios.rig import HOLD_S, QUIET, SURGE, said, writes


@pytest.mark.parametrize("fate", ["kill_member", "hang_member"])
def test_the_member_in_use_is_lost(new_rig, fate):
    rig = new_rig(habits={"members": 3}).until_asleep()
    used = rig.main.controller.member
    getattr(rig.faults, fate)(rig.sim.urls.index(used))
    rig.sim.offer(SURGE)
    rig.until(lambda: rig.sim.verdict().ok, 70)
    assert rig.main.controller.member != used
    rig.forgive_guesses()
    rig.sim.offer(QUIET)
    rig.until_asleep()


@pytest.mark.parametrize("step", [1, 3, 5])
def test_a_member_dies_in_the_middle_of_a_change(new_rig, step):
    rig = new_rig(habits={"members": 3}).until_routed()
    member = rig.sim.urls.index(rig.main.controller.member)
    rig.main.tap.once_after(step, lambda: rig.faults.kill_member(member))
    rig.until_asleep(within_s=150)
    assert rig.main.controller.member != rig.sim.urls[member]
    assert rig.survives_any_cut()


def test_a_cluster_with_no_majority_changes_nothing(new_rig):
    rig = new_rig(habits={"members": 3}).until_routed()
    mark = rig.mark()
    rig.faults.kill_member(0)
    rig.faults.kill_member(1)
    assert {record.mode for record in rig.run(3 * HOLD_S)} == {"unreachable"}
    assert not rig.since(mark)
    rig.faults.revive_member(1)
    rig.until_asleep()


def test_every_write_times_out_after_it_is_made(new_rig):
    rig = new_rig(controller={"url": "http://member-0.invalid:8181", "timeout_s": 1})
    rig.faults.lose_replies(1000)
    rig.until_asleep()
    assert not said(rig.main.records, "errors")
    assert rig.stop().errors == []
    assert not rig.sim.asleep()


def test_every_write_times_out_once_before_it_is_made(new_rig):
    rig = new_rig()
    seen = set()

    def lose(request):
        if writes(request) and request.content not in seen:
            seen.add(request.content)
            raise httpx.ReadTimeout("timed out", request=request)

    rig.main.tap.before = lose
    rig.until_asleep()
    assert not said(rig.main.records, "errors")


def test_a_request_to_shut_a_port_that_lands_late_is_still_ours(routed):
    tap, transport = routed.main.tap, routed.sim.transport()

    def delay(request):
        if "update-port" in request.url.path:
            routed.sim.after(12, lambda: transport.handle_request(request))
            raise httpx.ReadTimeout("timed out", request=request)

    tap.before = delay
    routed.until(routed.sim.asleep)
    tap.before = lambda request: None
    routed.run(HOLD_S)
    assert routed.main.last.links_asleep == 2
    routed.stop()
    assert not routed.sim.asleep()


def test_a_controller_restart_changes_nothing(asleep):
    tables, before = asleep.sim.tables(), len(asleep.main.tap.writes)
    asleep.faults.restart()
    records = asleep.run(60)
    assert asleep.main.tap.writes[before:] == [], asleep.story()
    assert asleep.sim.tables() == tables
    assert {record.links_asleep for record in records} == {2}
    assert asleep.is_quiet()


@pytest.mark.parametrize("step", [1, 3, 5])
def test_the_controller_restarts_in_the_middle_of_a_change(routed, step):
    routed.main.tap.once_after(step, routed.faults.restart)
    routed.until_asleep(within_s=150)
    assert routed.survives_any_cut()


def test_stopping_with_no_controller_says_so_and_keeps_the_record(asleep):
    asleep.faults.unreachable()
    assert "restore" in asleep.stop().errors[0]
    asleep.faults.reachable()
    asleep.restart()
    asleep.cycle()
    assert asleep.main.last.links_asleep == 2
