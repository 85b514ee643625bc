"""Links that silently lose packets, and switches that stop, as the tracker sees them in counters."""

from collections import Counter
from dataclasses import replace

import pytest

from odl_green.control.links.tracker import Asleep, LinkTracker
from odl_green.control.links.wires import LinkState
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation, PortView, Sample, SwitchView
from tests.control.test_links import EDGES, RING, SPUR, wire

LINK, ONE, TWO, THREE = RING[0], "openflow:1", "openflow:2", "openflow:3"
AWAKE, FAILED = LinkState.AWAKE, LinkState.FAILED


class Counting:
    """A ring of four with a spur, and edges on 1, 3 and 5. Counters are polled every three seconds."""

    def __init__(self, wires=(*RING, SPUR), edges=EDGES):
        self.wires, self.tracker, self.now = wires, LinkTracker(edges, wake_timeout_s=60), 0
        self.sent, self.arrived, self.since = Counter(), Counter(), Counter()
        self.run(9)

    def run(self, seconds, sending=None, arriving=None, routed=(), ours=(), asleep=None, proven=(), **faults):
        """``sending`` is in octets a poll, and ``arriving`` a share of them, each by the port that sends."""
        for _ in range(seconds // 3):
            self.now += 3
            for port in (port for each in self.wires for port in each.ends):
                octets = (sending or {}).get(port, 10_000)
                self.sent[port] += octets
                self.arrived[port] += int(octets * (arriving or {}).get(port, 1))
            seen = self.seen(shut=ours, **faults)
            self.view = self.tracker.update(seen, asleep or Asleep(ours), self.now, routed, proven)
        return self.view

    def seen(self, shut=(), dark=(), hidden=(), absent=(), frozen=(), removed=()):
        ports, adjacencies = {}, set()
        for each in self.wires:
            down = each in dark or any(port in shut for port in each.ends)
            for port, far in each.ends, each.ends[::-1]:
                age = self.now - self.since[port]
                counters = Sample(self.sent[port], age), Sample(self.arrived[far], age)
                view = PortView("", "", 100, port in shut, down, *counters)
                if port.switch in frozen:
                    view = self.last.port(port)
                ports.setdefault(port.switch, {}).update({} if port in removed else {port.number: view})
                if not (down or each in hidden or {*each.switches} & {*absent} or {*each.ends} & {*removed}):
                    adjacencies.add((port, far))
        switches = {switch: SwitchView(each) for switch, each in ports.items() if switch not in absent}
        self.last = Observation(switches, frozenset(adjacencies))
        return self.last

    def state(self, link=LINK):
        return self.view.status[link.id].state

    def stop(self, switch, seconds):
        """It leaves the controller and passes nothing on, while its neighbours keep carrier."""
        ports = [port for each in self.wires for port in each.ends if port.switch == switch]
        return self.run(seconds, dict.fromkeys(ports, 0), routed=ports, absent=[switch])


def test_a_healthy_network_raises_no_doubt():
    view = Counting().run(30, routed=LINK.ends)
    assert view.in_state(AWAKE) == view.wires.keys()
    assert not view.doubts
    assert not view.faltering
    assert not view.suspects
    assert not view.discovering
    assert not view.gone
    assert view.switches == tuple(f"openflow:{n}" for n in range(1, 6))
    assert view.status[LINK.id].since == 3


@pytest.mark.parametrize("port", LINK.ends)
@pytest.mark.parametrize(("share", "within_s"), [(0, 6), (0.4, 12), (0.5, 15)])
def test_a_link_that_loses_packets_one_way_is_held_out_within_fifteen_seconds(port, share, within_s):
    net = Counting()
    assert net.run(3, arriving={port: share}).faltering
    assert net.state() == AWAKE
    view = net.run(within_s - 3, arriving={port: share})
    assert view.in_state(FAILED) == view.suspects == {LINK.id}
    assert "loses packets" in view.status[LINK.id].reason


def test_a_slight_loss_or_two_lost_frames_are_not_held_against_a_link():
    for sending, share in (10_000, 0.91), (25, 0):
        assert not Counting().run(30, {LINK.a: sending}, {LINK.a: share}).suspects


@pytest.mark.parametrize("burst_at", range(3))
def test_a_burst_that_one_end_counts_a_poll_later_than_the_other_is_not_loss(burst_at):
    for first, second in ("sent", "arrived"), ("arrived", "sent"):
        net = Counting()
        net.run(3 * burst_at)
        for counter in first, second:
            getattr(net, counter)[LINK.a] += 10**7
            assert not net.run(3).suspects
        assert not net.run(39).suspects


def test_a_link_that_falls_silent_under_our_traffic_is_held_out_although_nothing_counts_as_sent():
    net = Counting()
    assert net.run(3, {LINK.a: 0}, routed=[LINK.a]).faltering
    assert net.state() == AWAKE
    assert net.run(3, {LINK.a: 0}, routed=[LINK.a]).suspects == {LINK.id}


def test_a_sharp_fall_in_what_arrives_calls_for_a_closer_look_and_a_slight_one_does_not():
    assert Counting().run(3, {LINK.a: 4000}, routed=[LINK.a]).faltering
    assert not Counting().run(3, {LINK.a: 6000}, routed=[LINK.a]).faltering


def test_an_idle_link_is_not_suspected_even_as_traffic_is_first_routed_onto_it():
    net = Counting()
    assert not net.run(30, {LINK.a: 0}).faltering
    assert not net.run(3, {LINK.a: 0}, routed=[LINK.a]).suspects
    assert not net.run(3, {LINK.a: 0}).suspects


@pytest.mark.parametrize("switch", LINK.switches)
def test_counters_that_freeze_at_one_end_and_thaw_are_not_loss(switch):
    net = Counting()
    for frozen in [[switch]] * 6 + [[]] * 6:
        assert not net.run(3, routed=LINK.ends, frozen=frozen).suspects


@pytest.mark.parametrize("counter", ["sent", "arrived"])
@pytest.mark.parametrize("port_is_new", [False, True])
def test_a_counter_that_is_reset_is_not_loss(counter, port_is_new):
    net = Counting()
    getattr(net, counter)[LINK.a] = 0
    if port_is_new:
        net.since[LINK.a if counter == "sent" else LINK.b] = net.now
    for _ in range(5):
        assert not net.run(3, routed=LINK.ends).suspects


def test_what_was_lost_while_a_link_had_no_carrier_is_not_held_against_it():
    net = Counting()
    net.run(12, arriving={LINK.a: 0}, routed=LINK.ends, dark=[LINK])
    assert not net.run(9).suspects


def test_a_lossy_link_is_let_back_after_a_minute_and_after_two_the_next_time():
    net = Counting()
    for pause_s in 60, 120:
        net.run(6, arriving={LINK.a: 0})
        assert net.run(pause_s - 3).suspects
        assert not net.run(3).suspects


def test_a_lossy_link_stays_out_until_frames_cross_it_both_ways():
    net = Counting()
    net.run(6, arriving={LINK.a: 0})
    assert net.run(90, {LINK.a: 0}).suspects
    net.tracker.pardon()
    assert net.run(3, {LINK.a: 0}).suspects
    assert not net.run(3).suspects


def test_when_traffic_is_lost_for_want_of_links_one_that_is_held_out_is_used_until_it_fails_again():
    net = Counting()
    net.run(6, arriving={LINK.a: 0})
    net.run(6)
    net.tracker.pardon()
    assert not net.run(3).suspects
    assert net.run(6, arriving={LINK.a: 0}).suspects


def test_a_lossy_link_is_kept_if_it_is_the_only_way_but_not_if_another_can_be_woken():
    assert not Counting().run(9, arriving={SPUR.a: 0}).suspects
    assert Counting().run(9, arriving={LINK.a: 0}, ours=[RING[3].a]).suspects == {LINK.id}


def test_a_switch_that_stops_is_routed_around_until_it_is_back():
    net = Counting()
    view = net.stop(TWO, 6)
    assert (view.stopped, view.in_state(FAILED)) == ({TWO}, {LINK.id, RING[1].id})
    assert "stopped forwarding" in view.status[LINK.id].reason
    assert not net.stop(TWO, 60).doubts
    assert not net.run(3).in_state(FAILED)


def test_a_stopped_switch_with_an_edge_keeps_one_link_and_an_awake_one_at_that():
    for ours in [], [RING[1].a], [RING[2].b]:
        net = Counting()
        ports = [RING[1].b, RING[2].a]
        view = net.run(9, dict.fromkeys(ports, 0), routed=ports, absent=[THREE], ours=ours)
        assert sorted(net.state(link) for link in RING[1:3]) == [AWAKE, FAILED]
        assert view.stopped == {THREE}


def test_a_switch_that_has_only_lost_its_controller_keeps_its_traffic():
    view = Counting().run(90, routed=LINK.ends, absent=[TWO])
    assert (view.unreachable, view.stopped, view.in_state(FAILED)) == ({TWO}, set(), set())
    assert f"does not show {TWO}" in view.doubts[0]


def test_a_stopped_switch_that_passes_traffic_again_is_used_although_it_has_no_controller():
    net = Counting()
    net.stop(TWO, 6)
    assert not net.run(6, absent=[TWO]).in_state(FAILED)


def test_a_missing_switch_with_no_edge_and_no_traffic_is_given_up_after_half_a_minute():
    for switch, failed in (TWO, 2), (THREE, 0):
        net = Counting()
        idle = dict.fromkeys((port for each in RING for port in each.ends), 100)
        assert not net.run(33, idle, absent=[switch]).in_state(FAILED)
        assert len(net.run(3, idle, absent=[switch]).in_state(FAILED)) == failed


def test_two_switches_that_go_missing_together_are_a_doubt_and_no_failure():
    idle = dict.fromkeys((port for each in RING for port in each.ends), 0)
    net = Counting(RING, {Port(ONE, 1)})
    assert not net.run(60, idle, absent=[TWO, THREE]).in_state(FAILED)
    assert not Counting().run(60, idle, absent=[TWO], hidden=[RING[2]]).in_state(FAILED)


def test_a_link_between_two_dead_switches_is_failed_and_gone():
    view = Counting().run(3, absent=[TWO, THREE], dark=[LINK, RING[2]])
    assert view.in_state(FAILED) == view.gone == {each.id for each in RING[:3]}
    assert not view.doubts


def test_a_link_that_is_out_of_sight_is_not_given_up_for_one_that_has_yet_to_wake():
    net = Counting()
    net.run(60, hidden=[LINK], ours=[RING[3].a])
    assert net.state() == AWAKE
    assert "no LLDP" in net.run(3, hidden=[LINK]).status[LINK.id].reason
    net.run(3)
    assert not net.run(3, hidden=[LINK]).suspects


def woken():
    net = Counting()
    net.run(6, ours=[LINK.a])
    net.tracker.expect_wake(LINK.id, net.now)
    return net


QUIET = dict.fromkeys(LINK.ends, 0)


def test_a_woken_link_is_used_only_with_carrier_and_once_frames_have_crossed_it():
    for evidence in {}, {"sending": QUIET, "proven": [LINK.id]}:
        net = woken()
        net.run(3, proven=[LINK.id], dark=[LINK])
        assert (net.state(), net.tracker.unproven(net.last)) == (LinkState.WAKING, [])
        net.run(6, {LINK.a: 0}, hidden=[LINK])
        assert (net.state(), net.tracker.awaited) == (LinkState.WAKING, {LINK.id})
        assert net.tracker.unproven(net.last) == [LINK]
        assert net.run(3, hidden=[LINK], **evidence).doubts
        assert (net.state(), net.tracker.awaited) == (AWAKE, set())


@pytest.mark.parametrize("way", [LINK.ends, LINK.ends[::-1]])
def test_one_lldp_frame_is_enough_for_a_woken_link(way):
    net = woken()
    seen = net.seen(hidden=[LINK])
    seen = Observation(seen.switches, seen.adjacencies | {way})
    assert not net.tracker.unproven(seen)
    assert net.tracker.update(seen, Asleep(), net.now).status[LINK.id].state == AWAKE


def test_the_wait_for_a_link_to_wake_is_not_prolonged_by_asking_again():
    net = woken()
    net.run(60, dark=[LINK])
    assert net.state() == LinkState.WAKING
    net.tracker.expect_wake(LINK.id, net.now)
    net.run(3, dark=[LINK])
    assert (net.state(), net.tracker.awaited) == (FAILED, {LINK.id})


def test_a_link_that_somebody_else_woke_is_waking_and_one_that_they_shut_is_no_longer_awaited():
    net = Counting()
    net.run(3, ours=[LINK.a])
    net.run(3, dark=[LINK])
    assert net.state() == LinkState.WAKING
    net.run(3, ours=[LINK.b], asleep=Asleep())
    assert (net.state(), net.tracker.awaited) == (LinkState.OPERATOR_DOWN, set())


def test_a_mended_link_is_used_once_frames_cross_it_and_not_on_carrier_alone():
    net = Counting()
    net.run(3, dark=[LINK])
    net.run(9, QUIET, hidden=[LINK])
    assert net.state() == FAILED
    net.run(3, hidden=[LINK])
    assert net.state() == AWAKE


def bounce(net, times, every_s=6):
    for _ in range(times):
        net.run(3, dark=[LINK])
        net.now += every_s - 6
        net.run(3)
    return net.state()


def test_a_link_flaps_if_it_falls_five_times_in_ten_minutes():
    assert [bounce(Counting(), *case) for case in ((4,), (5, 150), (5, 151))] == [AWAKE, FAILED, AWAKE]


def test_a_flapping_link_is_held_out_until_it_has_been_steady_for_five_minutes():
    net = Counting()
    bounce(net, 5, 150)
    assert bounce(net, 1, 300) == FAILED
    net.run(3)
    assert net.state() == AWAKE


def test_a_flapping_link_that_was_needed_is_used_until_it_falls_again():
    net = Counting()
    bounce(net, 5)
    net.run(3)
    net.tracker.pardon()
    assert not net.run(9).suspects
    assert bounce(net, 1) == FAILED


def test_a_sleeping_link_whose_switch_or_port_is_gone_is_not_asleep_unless_our_hook_turned_it_off():
    ours = [SPUR.a]
    for fault, hook in ({"absent": [SPUR.b.switch]}, "switches"), ({"removed": [SPUR.a]}, "cards_on"):
        view = Counting().run(3, ours=ours, **fault)
        assert view.in_state(FAILED) == view.gone == {SPUR.id}
        view = Counting().run(3, ours=ours, asleep=Asleep(ours, **{hook: SPUR.switches}), **fault)
        assert (view.in_state(LinkState.ASLEEP), view.gone) == ({SPUR.id}, set())


def test_a_link_whose_ports_are_gone_has_failed():
    assert Counting().run(3, removed=LINK.ends).in_state(FAILED) == {LINK.id}


def test_a_link_that_has_been_dead_for_a_week_is_forgotten_unless_it_leads_to_an_edge():
    net = Counting(RING, {Port(ONE, 1)})
    net.run(3, dark=RING[:2])
    net.now += 7 * 86400 - 3
    assert len(net.run(3, dark=RING[:2]).wires) == 4
    assert net.run(3, dark=RING[:2]).wires.keys() == {each.id for each in RING} - {RING[1].id}


def test_a_cable_that_is_moved_or_whose_port_becomes_an_edge_is_forgotten():
    net, moved = Counting(), LINK._replace(b=Port(THREE, 9))
    net.wires = (moved, *RING[1:], SPUR)
    assert net.run(3).wires.keys() == {each.id for each in net.wires}
    net.tracker.edge_ports = {*EDGES, moved.a}
    assert moved.id not in net.run(3).wires


def test_links_from_an_earlier_run_are_recalled_unless_their_ports_have_another_use():
    net, earlier = Counting(), wire(2, 4)
    net.tracker.recall([earlier, LINK._replace(b=Port(THREE, 9)), wire(1, 3)._replace(a=Port(ONE, 1))])
    assert net.run(3).wires.keys() == {each.id for each in (*net.wires, earlier)}


def test_an_empty_topology_and_an_edge_switch_that_was_never_seen_are_named():
    view = LinkTracker({Port("openflow:9", 1), *EDGES}).update(
        Counting().seen(hidden=[*RING, SPUR]), Asleep(), 0
    )
    assert (view.discovering, view.strangers) == (True, ("openflow:9",))
    assert "no links" in view.doubts[0]


def test_links_are_awaited_for_one_round_of_lldp_while_a_port_with_carrier_is_unexplained():
    seen, tracker = Counting().seen(hidden=[LINK]), LinkTracker(EDGES)
    assert [tracker.update(seen, Asleep(), now).discovering for now in (0, 5.9, 6)] == [True, True, False]
    assert not LinkTracker(EDGES).update(Counting().seen(dark=[LINK]), Asleep(), 0).discovering


def test_a_link_that_was_silent_for_less_than_a_round_of_lldp_is_not_suspected():
    net = Counting()
    for _ in range(5):
        net.now -= 2
        assert not net.run(3, {LINK.a: 0}, routed=[LINK.a]).suspects


def test_a_link_with_no_counters_yet_is_neither_heard_nor_faltering():
    seen, tracker = Counting().seen(hidden=[LINK]), LinkTracker(EDGES)
    tracker.recall([LINK])
    tracker.expect_wake(LINK.id, 0)
    bare = {s: SwitchView({n: PortView("") for n in view.ports}) for s, view in seen.switches.items()}
    view = tracker.update(Observation(bare, seen.adjacencies), Asleep(), 1)
    assert (view.status[LINK.id].state, view.faltering) == (LinkState.WAKING, False)


def test_of_two_flapping_links_that_each_back_the_other_up_one_is_kept():
    net, both = Counting(), [LINK, RING[3]]
    for _ in range(5):
        net.run(3, dark=both)
        net.run(3)
    net.wires = (*net.wires, extra := wire(1, 3))
    net.run(3)
    assert len(net.run(3, ours=[extra.a]).suspects) == 1


def test_a_lossy_link_to_a_switch_with_no_edge_is_held_out_although_it_is_the_only_way_there():
    assert Counting(edges={Port(ONE, 1), Port(THREE, 1)}).run(6, arriving={SPUR.a: 0}).suspects == {SPUR.id}


def test_a_link_whose_traffic_has_just_been_routed_away_is_not_suspected_for_its_silence():
    net = Counting()
    net.run(3, routed=[LINK.a])
    net.run(3, {LINK.a: 0}, routed=[LINK.a])
    assert not net.run(3, {LINK.a: 0}).suspects


def test_a_switch_that_stops_as_traffic_is_first_sent_through_it_is_noticed_in_two_polls():
    net = Counting()
    net.run(60)
    assert net.stop(TWO, 6).stopped == {TWO}


def test_a_stopped_switch_stays_out_although_no_traffic_is_sent_its_way_any_more():
    net = Counting()
    net.stop(TWO, 6)
    assert net.run(9, dict.fromkeys([LINK.b, RING[1].a], 0), absent=[TWO]).stopped == {TWO}


def test_a_link_that_is_let_back_is_not_blamed_again_for_what_it_lost_before():
    net = Counting()
    net.run(6, arriving={LINK.a: 0})
    net.run(6)
    net.tracker.pardon()
    assert not any(net.run(3).suspects for _ in range(5))


def test_of_two_suspect_ways_the_one_that_only_flaps_is_kept_and_the_lossy_one_is_not():
    for flapping, lossy in (LINK, RING[3]), (RING[3], LINK):
        net = Counting()
        for _ in range(5):
            net.run(3, dark=[flapping])
            net.run(3)
        assert net.run(6, arriving={lossy.a: 0}).suspects == {lossy.id}


def test_of_two_lossy_ways_the_one_that_is_held_out_already_stays_out():
    for first, second in (LINK, RING[3]), (RING[3], LINK):
        net = Counting()
        net.run(6, arriving={first.a: 0})
        assert net.run(6, arriving={second.a: 0}).suspects == {first.id}


def test_a_link_that_flaps_and_then_loses_packets_is_held_out_for_the_longer_of_the_two_pauses():
    net = Counting()
    bounce(net, 5)
    net.run(6, arriving={LINK.a: 0})
    assert "flapping" in net.run(66).status[LINK.id].reason


def test_a_link_has_the_speed_that_it_last_reported():
    net = Counting()
    for reported, known in (10, 10), (None, 10):
        seen = net.seen()
        ports = seen.switches[ONE].ports
        ports[LINK.a.number] = replace(ports[LINK.a.number], speed_mbps=reported)
        assert net.tracker.update(seen, Asleep(), net.now).wires[LINK.id].speed_mbps == known


def test_two_switches_with_no_link_are_a_doubt_and_a_lone_switch_is_not():
    for switches in [ONE], [ONE, TWO]:
        seen = Observation(dict.fromkeys(switches, SwitchView({})), frozenset())
        assert len(LinkTracker().update(seen, Asleep(), 0).doubts) == len(switches) - 1


def test_a_cable_between_two_ports_of_one_switch_is_no_link():
    loop = LINK._replace(a=Port(ONE, 8), b=Port(ONE, 9))
    assert Counting((LINK, loop)).view.wires.keys() == {LINK.id}


def test_when_all_switches_but_one_lose_power_none_of_their_links_counts_as_awake():
    view = Counting(RING, {Port(ONE, 1)}).run(3, absent=[TWO, THREE, "openflow:4"], dark=[LINK, RING[3]])
    assert not view.in_state(AWAKE)


def test_a_link_that_falls_silent_as_its_sender_misses_a_poll_is_held_out():
    net = Counting()
    net.run(3, arriving={LINK.a: 0}, routed=[LINK.a])
    assert net.run(3, arriving={LINK.a: 0}, routed=[LINK.a], frozen=[ONE]).suspects == {LINK.id}


def test_a_quiet_link_is_not_failed_for_traffic_that_was_routed_onto_it_just_now():
    network, silent = Counting(), dict.fromkeys(LINK.ends, 0)
    network.run(12, silent)
    network.run(3, silent, routed=LINK.ends)
    assert network.state() == AWAKE
    network.run(3, silent, routed=LINK.ends)
    assert network.state() == FAILED
