"""Links that lose packets with their carrier up, switches that stop, and hardware that is gone."""

import pytest

from odl_green.daemon.sleep.forget import forget
from odl_green.daemon.sleep.restore import restore
from odl_green.errors import InputError, OdlGreenError
from tests.scenarios.rig import HOLD_S, QUIET, SURGE, actions, demands, network, said

PRISM = network("a-b b-c a-c d-e e-f d-f a-d b-e c-f")
MESH = network("a-b a-c a-d b-c b-d c-d")


def delivered(rig, *pairs):
    return rig.sim.verdict().lost.isdisjoint(map(tuple, pairs))


@pytest.mark.parametrize("sender", ["a", None])
@pytest.mark.parametrize(("mbps", "phase_s"), [(10, 0), (10, 2), (0.002, 4)])
def test_a_link_that_silently_loses_packets_is_routed_around_and_let_back(new_rig, sender, mbps, phase_s):
    rig = new_rig(offered=demands(ab=mbps), interval_s=5).until_asleep()
    rig.clock.sleep(phase_s)
    rig.faults.lose_packets("a-b", sender)
    rig.until(lambda: rig.sim.verdict().ok, 15)
    rig.run(80)
    assert rig.state("a-b") == "failed"
    rig.faults.lose_packets("a-b", sender, on=False)
    rig.until(lambda: rig.state("a-b") != "failed", 20)


def test_a_link_that_loses_packets_stays_in_use_if_it_is_the_only_way(new_rig):
    rig = new_rig(network("a-b"), "ab", demands(ab=5, ba=5)).until_routed()
    rig.faults.lose_packets("a-b", "a")
    rig.run(40)
    assert delivered(rig, "ba")


def test_a_second_link_with_no_lldp_fails_like_the_first(new_rig):
    rig = new_rig(PRISM, "abcdef", demands(ab=10, ef=10), sleep_after_s=1e6, audit=False).until_routed()
    for link in "a-b", "e-f":
        rig.faults.hide_links([link])
        rig.until(lambda link=link: rig.state(link) == "failed", 40)


@pytest.fixture
def through_d(new_rig):
    """A ring of four, in which a reaches b through d, and their direct link sleeps."""
    probe = new_rig(MESH)
    port = {link: str(probe.layout.ends(link)[0]) for link in MESH.link_by_id}
    ports = [{"port": port[link], "delay_ms": 0.1} for link in ("a-d", "b-d")]
    ring = [port[link] for link in ("a-c", "b-c", "a-d", "b-d")]
    rig = new_rig(MESH, "abcd", demands(ab=5, ba=5, ad=1), ports=ports, never_sleep=ring, interval_s=5)
    assert rig.until_asleep().path("a", "b") == {"a-d", "b-d"}
    return rig


@pytest.mark.parametrize("restart", [False, True])
def test_a_switch_that_stops_while_its_neighbours_keep_carrier_is_routed_around(through_d, restart):
    through_d.faults.stop("d")
    if restart:
        through_d.restart()
    through_d.until(lambda: delivered(through_d, "ab", "ba", "ac", "cb"), 15)
    assert "stopped forwarding" in through_d.story()
    through_d.faults.reconnect("d")
    through_d.until(lambda: through_d.sim.verdict().ok, 20)


def test_a_switch_that_has_only_lost_its_controller_keeps_its_traffic(through_d):
    through_d.faults.disconnect("d")
    mark = through_d.mark()
    through_d.run(50)
    assert not through_d.since(mark)
    through_d.run(60)
    assert through_d.sim.verdict().ok


def test_a_transit_switch_that_has_only_lost_its_controller_keeps_its_traffic(new_rig):
    rig = new_rig(offered=demands(ac=70, ab=70), planning={"failure_utilization": "none"}).until_asleep()
    rig.faults.disconnect(node := rig.working)
    rig.run(50)
    assert rig.path("a", "c") == {f"a-{node}", f"c-{node}"}


def test_an_edge_switch_that_has_been_dead_for_a_week_does_not_stop_sleep(new_rig):
    rig = new_rig(network("a-b b-c a-x c-x a-y c-y b-s"), "abcs", audit=False).until_asleep()
    rig.faults.power("s", False)
    rig.run(9)
    rig.clock.sleep(8 * 86400)
    rig.sim.offer(SURGE)
    rig.until(lambda: not rig.sim.asleep())
    rig.sim.offer(QUIET)
    rig.until(rig.sim.asleep, 120)


@pytest.fixture
def dismantled(new_rig):
    """The switches x and y are gone, and with them a port that we had shut."""
    rig = new_rig(network("a-b b-c a-c a-x x-y c-y")).until_asleep(3)
    for node in "xy":
        rig.faults.power(node, False)
    rig.run(6)
    return rig


def test_hardware_that_is_gone_is_not_asleep_saves_nothing_and_fails_no_stop(dismantled):
    last = dismantled.main.last
    assert (last.links_asleep, last.power_w) == (0, last.power_all_on_w)
    stopped = dismantled.stop()
    assert not stopped.errors
    assert "odl-green forget" in said([stopped], "warnings")
    assert not dismantled.sim.asleep()
    assert not restore(dismantled.main.config, dismantled.bystander(), clock=dismantled.clock).errors


def test_a_shut_port_on_a_switch_that_has_only_lost_its_controller_does_fail_a_stop(asleep):
    asleep.faults.disconnect("a")
    assert "not seen awake: openflow:1:" in said([asleep.stop()], "errors")


@pytest.mark.parametrize("running", [False, True])
def test_what_is_gone_can_be_forgotten(dismantled, running):
    rig = dismantled
    if not running:
        rig.kill()
    report = forget(rig.main.config, rig.bystander(), (), rig.clock)
    assert actions([report]) == ["forget"] * 3
    if running:
        rig.run(3)
    rig.restart()
    rig.until(rig.is_quiet)
    assert rig.main.last.links_total == 3
    assert not rig.sim.asleep()
    assert {"openflow:4", "openflow:5"}.isdisjoint(
        s for s, t in rig.bystander().configured().items() if t.rules
    )
    assert not rig.stop().warnings


def test_what_is_still_there_or_unknown_cannot_be_forgotten(dismantled):
    def forgetting(*names):
        return forget(dismantled.main.config, dismantled.bystander(), names, dismantled.clock)

    dismantled.kill()
    with pytest.raises(InputError, match="still shows openflow:1"):
        forgetting("openflow:1")
    with pytest.raises(InputError, match="known as 'openflow:44'"):
        forgetting("openflow:44")
    dismantled.faults.restart(0, 0, HOLD_S)
    with pytest.raises(OdlGreenError, match="may only be starting"):
        forgetting()
    assert len(forgetting("openflow:4").changes) == 2
