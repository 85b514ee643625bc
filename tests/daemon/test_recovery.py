"""States that the daemon must find its own way out of."""

import math

import httpx

from tests.scenarios.rig import QUIET, SURGE, actions, demands, network, said, writes
from tests.scenarios.test_hooks import PowerStrip

TWO_WAYS = "a-x x-y y-b a-p p-q q-r r-b"


def test_two_neighbours_that_die_together_are_routed_around(new_rig):
    rig = new_rig(network(TWO_WAYS), "ab", demands(ab=5), planning={"max_stretch": "none"}).until_routed()
    for node in "xy":
        rig.faults.power(node, False)
    rig.run(4)
    assert rig.state("x-y") == "failed"
    rig.until(rig.is_quiet, 20)
    assert rig.path("a", "b") == {"a-p", "p-q", "q-r", "r-b"}


def test_a_state_dir_from_a_larger_network_does_not_hold_the_daemon(new_rig):
    old = new_rig(network("a-b b-c a-c c-x x-y"), "ab", []).until_routed()
    old.run(3)
    old.stop()
    rig = new_rig(network("a-b b-c a-c"), "ab", demands(ab=5))
    rig.restart(old.folder / "state")
    rig.until(rig.is_quiet, 30)
    assert rig.sim.verdict().ok


def test_a_restart_with_links_that_stay_out_of_sight_still_relieves_an_overload(new_rig):
    rig = new_rig(interval_s=10).until_asleep(within_s=120)
    rig.faults.hide_links(["a-b", "b-c"])
    rig.restart()
    rig.sim.offer(SURGE)
    rig.until(lambda: rig.sim.verdict().ok, 180)


def test_a_sleeping_port_that_becomes_an_edge_is_woken(asleep):
    link = f"a-{asleep.resting}"
    edge = {"port": str(asleep.layout.ends(link)[0]), "prefix": "192.0.2.0/24"}
    asleep.restart(edges=[*asleep.settings["edges"], edge])
    asleep.until(lambda: link not in asleep.sim.asleep(), 6)
    assert "wake" in actions(asleep.main.records)


def test_links_wake_although_the_controller_refuses_our_record(asleep):
    def refuse(request):
        if writes(request) and b"sleeping" in request.content:
            return httpx.Response(400)
        return None

    asleep.main.tap.answer = refuse
    asleep.sim.offer(SURGE)
    asleep.until(lambda: asleep.sim.verdict().ok, 30)
    assert "400" in said(asleep.main.records, "errors")


def test_a_woken_link_is_used_once_lldp_has_crossed_it_one_way(asleep):
    asleep.faults.hide_links(asleep.sim.asleep(), one_way=True)
    asleep.sim.offer(SURGE)
    asleep.until(lambda: asleep.sim.verdict().ok, 20)


def test_a_link_that_never_wakes_does_not_keep_other_switches_on(new_rig):
    strip = PowerStrip(boot_s=1)
    settings = {"hooks": {"url": "http://power.invalid/"}, "wake_timeout_s": 10, "interval_s": 5}
    rig = strip.rig = new_rig(network("a-b b-c a-x c-x a-y c-y a-c"), hook=strip, **settings)
    rig.until(lambda: len(strip.calls) == 2)
    rig.faults.slow_wake("a-x", math.inf)
    rig.sim.offer(demands(ac=320))
    rig.until(lambda: rig.state("a-x") == "failed" and rig.state("a-y") == "awake")
    rig.sim.offer(QUIET)
    rig.until(lambda: strip.calls.count(("off", "chassis", "y", None)) == 2)


def test_foreign_traffic_is_remembered_between_samples_however_short_the_wait(new_rig):
    rig = new_rig(sleep_after_s=0, interval_s=1)
    for link in "a-x", "a-y":
        rig.faults.foreign_traffic(link, "a", 5)
    rig.run(30)
    assert not sum(record.writes for record in rig.run(9))


def test_counters_that_froze_early_in_a_long_interval_are_stale(new_rig):
    rig = new_rig(interval_s=60)
    rig.until(rig.is_quiet, 300)
    rig.clock.sleep(7)
    rig.bystander().observe()
    rig.faults.freeze_counters()
    assert "frozen" in said([rig.cycle()], "doubts")


def test_a_saving_that_cannot_be_installed_leaves_no_link_draining(routed):
    for node in "abc":
        routed.faults.refuse_rules(node)
    routed.until(lambda: routed.main.last.errors)
    assert {link.state for link in routed.main.last.links.values()} == {"awake"}


def test_green_steps_in_where_a_strategy_would_overload_a_link(new_rig):
    rig = new_rig(planning={"strategy": "desra"}).until_routed()
    rig.sim.offer(demands(ac=190, ab=70))
    rig.until(lambda: rig.sim.verdict().ok, 30)
    assert "desra would overload a link" in said(rig.main.records, "warnings")
    rig.forgive_guesses()


def test_a_relief_is_judged_by_the_demand_that_was_measured(new_rig):
    rig = new_rig(network("a-b a-x x-b"), "ab", demands(ab=5)).until_routed()
    rig.run(7)
    rig.sim.offer(demands(ab=140))
    rig.until(lambda: rig.sim.verdict().ok, 30)
    reasons = [change.reason for record in rig.main.records for change in record.changes]
    assert any("with a margin" in reason for reason in reasons)
    assert not said(rig.main.records, "warnings")


def test_a_dry_run_that_sees_no_links_says_how_to_get_them(new_rig):
    record = new_rig(dry_run=True).cycle()
    assert "doctor --discover" in said([record], "warnings")
    assert not record.writes
