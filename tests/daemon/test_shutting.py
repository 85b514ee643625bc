"""The last checks before a port is shut. Each holds although the plan has given the link up."""

from dataclasses import replace

import pytest

from odl_green.daemon.leadership import Guard
from odl_green.daemon.report import CycleReport
from odl_green.daemon.sleep.ports import Ports
from odl_green.daemon.sleep.sleeper import Sleeper
from odl_green.forwarding import pipeline
from odl_green.forwarding.rules import GROUP_IDS, Bucket, Group, Output, Rule, SwitchTables
from tests.scenarios.rig import actions, demands, network, said

IDLE_MBPS = 0.001


@pytest.fixture
def drained(new_rig):
    """Traffic has just been moved off one side of a triangle."""
    planning = {"protection": "none"}
    rig = new_rig(network("a-b b-c a-c"), offered=demands(ab=5), planning=planning, sleep_after_s=3)
    rig.until(lambda: "drain" in actions(rig.main.records))
    assert not rig.sim.asleep()
    return rig


def test_a_link_is_shut_only_if_no_rule_uses_it_and_both_counters_show_it_idle(drained):
    daemon, clock = drained.main.daemon, drained.clock
    store, survey = daemon.loop.store, daemon.observer.latest
    ports = Ports(drained.main.controller, store, clock, Guard())
    sleeper = Sleeper(daemon.live, store, ports, daemon.loop.actor.units, daemon.observer.links, clock)
    (link,) = survey.ready - daemon.loop.decider.memory.wanted
    there, back = survey.fabric.network.link_by_id[link].arcs
    idle = {there: IDLE_MBPS, back: 0.0}

    def shut(loads, tables):
        seen = replace(survey, estimate=replace(survey.estimate, settled=loads))
        return sleeper.shut([link], seen, tables, CycleReport(0, 0))

    for port in survey.view.wires[link].ends:
        out, key = (Output(port.number),), pipeline.label_key(123_456)
        backup = Group(GROUP_IDS[5], "failover", (Bucket((Output(1),)), Bucket(out)))
        assert not shut(idle, {port.switch: SwitchTables({key: Rule(key, out)})})
        assert not shut(idle, {port.switch: SwitchTables(groups={backup.id: backup})})
    assert not shut(idle | {back: 1.0005 * IDLE_MBPS}, {})
    assert not shut({there: 0.0}, {})
    assert not drained.sim.asleep()
    assert shut(idle, {}) == [link]
    assert len(drained.sim.asleep()) == 1


def test_a_drained_link_is_shut_and_reported_asleep_in_one_cycle(drained):
    drained.until(drained.sim.asleep, 12)
    (link,) = drained.sim.asleep()
    assert (drained.state(link), actions([drained.main.last])) == ("asleep", ["sleep"])


def test_a_drained_link_stays_up_while_anything_else_is_in_doubt(drained):
    drained.main.daemon.reconfigure(drained.main.config.model_copy(update={"never_sleep": ("openflow:9",)}))
    assert "never_sleep" in said(drained.run(15), "doubts")
    assert not drained.sim.asleep()


def test_a_drained_link_stays_up_while_the_rules_cannot_be_put_right(drained):
    drained.faults.refuse_rules("b")
    drained.faults.wipe("b")
    drained.until(lambda: drained.main.last.errors, 40)
    assert not drained.sim.asleep()


def test_a_cycle_that_took_too_long_shuts_nothing_and_says_so(drained):
    drained.main.daemon.reconfigure(drained.main.config.model_copy(update={"stale_after_s": 8}))
    drained.main.tap.before = lambda request: "odl-green" in request.url.path and drained.clock.sleep(9)
    assert "stale" in said(drained.run(50), "doubts")
    assert not drained.sim.asleep()


def test_a_link_that_was_shut_is_woken_when_it_is_needed(drained):
    drained.until(drained.sim.asleep, 12)
    drained.faults.cut(min({"a-b", "b-c", "a-c"} - drained.sim.asleep()))
    drained.until(lambda: not drained.sim.asleep(), 6)


def test_a_leader_that_cannot_reach_a_decision_wakes_every_link(new_rig):
    """After a restart it waits, because a rule of ours leads to a link that nobody has ever seen."""
    rig = new_rig(network("a-b b-c a-c c-d"), planning={"protection": "none"}, sleep_after_s=3)
    rig.faults.hide_links(["c-d"])
    rig.until(rig.sim.asleep)
    rig.faults.plant("c", Rule(pipeline.label_key(123_456), (Output(rig.layout.ends("c-d")[0].number),)))
    rig.restart()
    assert rig.until(lambda: not rig.sim.asleep(), 35) >= 25
    assert rig.main.last.mode == "holding"
