from odl_green.control.links.suspects import LOST_AFTER_S
from odl_green.control.links.tracker import Asleep, LinkTracker
from odl_green.control.links.wires import LinkState, Wire
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation, PortView, SwitchView


def wire(a, b):
    return Wire(Port(f"openflow:{a}", 10 + b), Port(f"openflow:{b}", 10 + a), 100)


RING = [wire(1, 2), wire(2, 3), wire(3, 4), wire(1, 4)]
SPUR = wire(4, 5)
EDGES = {Port(f"openflow:{n}", 1) for n in (1, 3, 5)}


def seen(hidden=(), dark=(), shut=(), absent=()):
    ports, adjacencies = {}, set()
    for each in (*RING, SPUR):
        down = each in dark or any(port in shut for port in each.ends)
        for port in each.ends:
            view = PortView("mac", speed_mbps=100, admin_down=port in shut, link_down=down)
            ports.setdefault(port.switch, {})[port.number] = view
        if not down and each not in hidden:
            adjacencies |= {(each.a, each.b), (each.b, each.a)}
    return Observation(
        {s: SwitchView(p) for s, p in ports.items() if s not in absent}, frozenset(adjacencies)
    )


def settled():
    tracker = LinkTracker(EDGES, wake_timeout_s=60)
    assert tracker.update(seen(hidden=RING[:1]), Asleep(), -51).doubts == (
        "links are still being discovered",
    )
    assert not tracker.update(seen(), Asleep(), -50).doubts
    return tracker


def test_links_that_vanish_alike_are_told_apart():
    ours, theirs = RING[0].a, RING[1].a
    view = settled().update(seen(shut=[ours, theirs], dark=[RING[2]]), Asleep([ours]), 0)
    states = [view.status[each.id].state for each in RING]
    assert states == [LinkState.ASLEEP, LinkState.OPERATOR_DOWN, LinkState.FAILED, LinkState.AWAKE]
    assert not view.doubts


def test_many_links_out_of_sight_stay_in_use_and_in_doubt():
    tracker = settled()
    for now in (0, 1000):
        view = tracker.update(seen(hidden=RING[:2]), Asleep(), now)
        assert view.in_state(LinkState.AWAKE) == view.wires.keys()
        assert "missing from the topology" in view.doubts[0]


def test_a_lone_silent_link_fails_in_time_unless_it_is_the_only_way():
    for silent, state in ((RING[0], LinkState.FAILED), (SPUR, LinkState.AWAKE)):
        tracker = settled()
        assert tracker.update(seen(hidden=[silent]), Asleep(), 0).status[silent.id].state == LinkState.AWAKE
        for now in (LOST_AFTER_S + 1, LOST_AFTER_S + 2):
            assert tracker.update(seen(hidden=[silent]), Asleep(), now).status[silent.id].state == state


def test_a_missing_switch_is_dead_only_if_its_neighbours_lose_carrier():
    lost = settled().update(seen(absent=["openflow:5"]), Asleep(), 0)
    assert lost.unreachable == {"openflow:5"}
    dead = settled().update(seen(absent=["openflow:5"], dark=[SPUR]), Asleep(), 0)
    assert not dead.doubts
    assert "openflow:5" not in dead.switches


def test_five_bounces_hold_a_link_out_but_our_own_sleep_does_not():
    link = RING[0]
    for ours, state in ((True, LinkState.AWAKE), (False, LinkState.FAILED)):
        tracker = settled()
        for now in range(0, 50, 10):
            tracker.update(seen(dark=[link]), Asleep([link.a] if ours else ()), now)
            view = tracker.update(seen(), Asleep(), now + 5)
        assert view.status[link.id].state == state
    assert tracker.update(seen(), Asleep(), 400).status[link.id].state == LinkState.AWAKE


def test_a_link_that_does_not_wake_fails_but_is_used_when_it_comes():
    tracker, link = settled(), RING[0]
    tracker.expect_wake(link.id, 0)
    states = [tracker.update(seen(dark=[link]), Asleep(), now).status[link.id].state for now in (1, 61)]
    assert states == [LinkState.WAKING, LinkState.FAILED]
    assert tracker.update(seen(), Asleep(), 300).status[link.id].state == LinkState.AWAKE
