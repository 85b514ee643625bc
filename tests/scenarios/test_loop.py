"""The loop when nothing is broken."""

import pytest

from odl_green.daemon.sleep.restore import restore
from odl_green.forwarding.rules import LLDP
from tests.scenarios.rig import HOLD_S, QUIET, SURGE, actions, demands, network, said


@pytest.mark.parametrize("draft02", [False, True])
def test_links_sleep_wake_and_sleep_again(new_rig, draft02):
    rig = new_rig(habits={"draft02": draft02}).until_asleep()
    assert rig.main.last.links_asleep == 2
    assert rig.main.last.power_all_on_w - rig.main.last.power_w == pytest.approx(4 * 0.52)
    assert rig.main.last.demand_mbps == pytest.approx(17, rel=0.01)

    rig.sim.offer(SURGE)
    assert rig.sim.verdict().overloaded
    rig.until(lambda: rig.sim.verdict().ok, 30)
    assert not rig.sim.asleep()

    rig.sim.offer(QUIET)
    rig.until_asleep()
    assert all(change.reason for record in rig.main.records for change in record.changes)
    assert not said(rig.main.records, "errors")


def test_a_quiet_cycle_writes_nothing_and_makes_three_requests(asleep):
    mark = asleep.mark()
    records = asleep.run(45)
    assert {(record.writes, len(record.changes)) for record in records} == {(0, 0)}
    assert max(record.requests for record in records) <= 3
    assert not asleep.since(mark)


def test_an_overload_is_relieved_within_15_seconds(asleep):
    asleep.sim.offer(demands(ac=75, ab=70, bc=70, cb=2) + demands(ac=20))
    asleep.until(lambda: asleep.sim.verdict().peak_utilization < 0.9, 15)


def test_nothing_sleeps_before_the_hold_time(new_rig):
    rig = new_rig(sleep_after_s=40).until_routed()
    assert rig.until(rig.sim.asleep) >= 40


@pytest.mark.parametrize("levels", [(88, 92), (78, 82)], ids=["wake threshold", "utilisation cap"])
def test_load_that_hovers_at_a_threshold_does_not_flap(new_rig, levels):
    rig = new_rig(network("a-b a-c b-c"), "ab", demands(ab=10), planning={"protection": "none"})
    rig.until_asleep()
    mark = rig.mark()
    for level in levels * 5:
        rig.sim.offer(demands(ab=level))
        rig.run(HOLD_S - 2)
    assert len(rig.since(mark, "port up")) == (2 if levels[1] > 90 else 0)
    assert not rig.since(mark, "port down")


def test_a_dry_run_decides_but_writes_nothing(asleep):
    asleep.stop()
    mark = asleep.mark()
    asleep.restart("untouched", dry_run=True)
    records = asleep.run(30)
    asleep.stop()
    assert "would-sleep" in actions(records)
    assert not asleep.main.tap.writes
    assert not asleep.since(mark)
    assert not (asleep.folder / "untouched").exists()


def test_a_dry_run_on_a_fresh_controller_says_why_it_sees_no_links(new_rig):
    rig = new_rig(dry_run=True)
    assert "LLDP" in said(rig.run(10), "doubts", "warnings")
    assert not rig.main.tap.writes


def test_stopping_wakes_our_links_and_leaves_forwarding(asleep):
    tables = asleep.sim.tables()
    assert not asleep.stop().errors
    assert not asleep.sim.asleep()
    assert asleep.sim.tables() == tables


def test_restore_does_the_same_without_the_daemon(asleep):
    tables = asleep.sim.tables()
    asleep.kill()
    assert not restore(asleep.main.config, asleep.bystander(), clock=asleep.clock).errors
    assert not asleep.sim.asleep()
    assert asleep.sim.tables() == tables


def test_a_declared_matrix_is_a_floor(new_rig):
    floor = [
        {"src": "openflow:1", "dst": "openflow:3", "mbps": 130},
        {"src": "10.0.0.1/32", "dst": "10.0.0.2/32", "mbps": 70},
    ]
    rig = new_rig(demands=floor).until_routed()
    rig.run(4 * HOLD_S)
    assert not rig.sim.asleep()


def test_a_link_that_must_never_sleep_is_planned_with(new_rig, asleep):
    link = min(asleep.sim.asleep())
    rig = new_rig(never_sleep=[str(asleep.layout.ends(link)[0])]).until_asleep()
    assert link not in rig.sim.asleep()


def test_links_sleep_only_inside_their_window(new_rig):
    rig = new_rig(sleep_windows=[{"start": "12:01", "end": "12:02"}])
    assert rig.until(rig.sim.asleep, 110) >= 60
    rig.until(lambda: not rig.sim.asleep(), 70)
    assert rig.clock.now() % 3600 == pytest.approx(123, abs=4)


def test_a_link_with_foreign_traffic_stays_awake(new_rig):
    rig = new_rig()
    rig.faults.foreign_traffic("a-x", "a", 0.5)
    rig.faults.foreign_traffic("c-y", "y", 0.5)
    rig.until_asleep(1)
    rig.run(2 * HOLD_S)
    assert rig.sim.asleep().isdisjoint({"a-x", "c-y"})


def test_foreign_traffic_takes_capacity(new_rig):
    rig = new_rig(offered=demands(ab=40)).until_asleep()
    rig.faults.foreign_traffic("a-b", "a", 55)
    rig.until(lambda: rig.sim.verdict().peak_utilization < 0.9, 30)


def test_a_split_that_hashes_unevenly_is_not_left_overloaded(new_rig):
    rig = new_rig(offered=demands(ac=10, ab=10)).until_asleep()
    rig.faults.skew_hash()
    rig.sim.offer(demands(ac=85, ab=85))
    rig.run(40)
    assert rig.sim.verdict().ok, rig.story()


def test_only_edge_switches_hold_rules_for_a_pair(asleep):
    keys = asleep.sim.tables()[asleep.layout.switch[asleep.working]].rules
    assert any(key.match.mpls_label for key in keys)
    assert not any(key.match.ipv4_dst or key.match.arp_target for key in keys)
    assert [key.match.eth_type for key in keys].count(LLDP) == 1


def test_it_works_without_direct_statistics(new_rig):
    rig = new_rig()
    for what in "flow", "group":
        rig.faults.drop_rpc(f"opendaylight-direct-statistics:get-{what}-statistics")
    rig.until_asleep(within_s=180)
    assert not said(rig.main.records, "errors")
