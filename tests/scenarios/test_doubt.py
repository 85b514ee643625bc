"""Doubt never causes sleep."""

import pytest

from tests.scenarios.rig import HOLD_S, SURGE, actions, said

DOUBTS = {
    "frozen counters": (lambda faults: faults.freeze_counters(), "thaw_counters"),
    "one frozen switch": (lambda faults: faults.freeze_counters("a"), "thaw_counters"),
    "empty topology": (lambda faults: faults.empty_topology(), "true_topology"),
    "halved topology": (lambda faults: faults.halve_topology(), "true_topology"),
    "no controller": (lambda faults: faults.unreachable(), "reachable"),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_in_doubt_forwarding_stays_and_the_daemon_keeps_trying(routed, doubt):
    begin, end = DOUBTS[doubt]
    routed.run(4)
    mark = routed.mark()
    begin(routed.faults)
    records = routed.run(70)
    assert not routed.since(mark), routed.story()
    assert said(records[-1:], "doubts", "errors")

    getattr(routed.faults, end)()
    routed.until_asleep()


@pytest.mark.parametrize("doubt", DOUBTS)
def test_doubt_between_draining_and_sleeping_shuts_no_port(routed, doubt):
    routed.until(lambda: "drain" in actions(routed.main.records))
    DOUBTS[doubt][0](routed.faults)
    routed.run(3 * HOLD_S)
    assert not routed.sim.asleep()


def test_frozen_counters_are_not_taken_for_idle_links(new_rig):
    rig = new_rig(offered=SURGE)
    rig.until(lambda: rig.sim.verdict().ok and rig.is_quiet())
    rig.faults.freeze_counters()
    mark = rig.mark()
    rig.run(6 * HOLD_S)
    assert not rig.since(mark)


def test_a_switch_that_the_controller_has_lost_stops_all_sleep(routed):
    routed.faults.disconnect("b")
    mark = routed.mark()
    assert "openflow:2" in said(routed.run(60), "doubts")
    assert not routed.since(mark)


def test_a_restart_on_a_halved_topology_changes_nothing(asleep):
    asleep.faults.halve_topology()
    asleep.restart()
    mark = asleep.mark()
    asleep.run(60)
    assert not asleep.since(mark)


def test_a_failure_is_repaired_although_counters_are_frozen(asleep):
    asleep.faults.freeze_counters()
    asleep.run(20)
    asleep.faults.cut(f"a-{asleep.working}")
    asleep.until(lambda: not asleep.sim.asleep(), 10)
    asleep.run(15)
    assert asleep.survives_any_cut()


def test_a_failure_is_repaired_although_another_link_is_hidden(new_rig):
    rig = new_rig(planning={"protection": "none"}).until_asleep(4)
    rig.faults.hide_links(["b-c"])
    rig.run(6)
    rig.faults.cut("a-b")
    assert rig.sim.verdict().lost
    rig.until(lambda: rig.sim.verdict().ok, 20)


def test_an_edge_port_that_is_missing_does_not_hide_the_other_traffic_of_its_switch(new_rig):
    rig = new_rig()
    rig.restart(edges=[*rig.settings["edges"], {"port": "openflow:1:77", "prefix": "10.9.0.0/16"}])
    rig.until_routed().run(12)
    assert rig.main.last.demand_mbps == pytest.approx(17, rel=0.1)
