"""A switch, port or hook that keeps refusing is held out with back-off, named once, and blocks nothing."""

import httpx
import pytest

from odl_green.daemon.monitoring.monitor import Monitor
from tests.scenarios.rig import HOLD_S, SURGE, actions, demands, network, said
from tests.scenarios.test_hooks import WEBHOOK, PowerStrip

THREE_WAYS = network("a-x c-x a-y c-y a-z c-z")
UNPROTECTED = {"protection": "none"}


def status(rig):
    monitor = Monitor(rig.main.daemon, rig.clock)
    monitor.saw(rig.main.last)
    return monitor.status()


def held_out(record):
    return [each.subject for each in record.held_out]


@pytest.fixture
def refused(new_rig):
    """The way in use is cut, and the switch that the repair would take has a full table."""
    trial, rig = (
        new_rig(THREE_WAYS, "ac", demands(ac=10), planning=UNPROTECTED).until_asleep(4) for _ in "12"
    )
    used = min(trial.path("a", "c"))
    trial.faults.cut(used)
    trial.until(lambda: trial.sim.verdict().ok, 30)
    rig.refuser = min(trial.path("a", "c"))[-1]
    rig.faults.limit_rules(rig.refuser, 1)
    rig.faults.cut(used)
    rig.until(lambda: rig.sim.verdict().ok, 30)
    return rig


def test_a_switch_that_refuses_rules_is_planned_around_named_once_and_shown_until_it_relents(refused):
    name = f"switch {refused.layout.switch[refused.refuser]}"
    records = refused.run(130)
    assert all(held_out(record) == [name] for record in records)
    assert said(refused.main.records, "errors").count(name) == 1
    assert sum(bool(record.writes) for record in records[len(records) // 2 :]) <= 2
    assert (status(refused).well, status(refused).held_out[0].subject) == (False, name)

    refused.faults.limit_rules(refused.refuser, None)
    refused.until(lambda: not refused.main.last.held_out, 300)
    assert "readmit" in actions(refused.main.records)


def test_a_switch_that_refused_gets_its_rules_as_soon_as_it_has_restarted(new_rig):
    rig = new_rig()
    rig.until_routed()
    rig.faults.refuse_rules("b")
    rig.faults.wipe("b")
    rig.run(60)
    rig.faults.refuse_rules("b", None)
    rig.until(lambda: rig.sim.verdict().ok, 20)


def test_links_sleep_elsewhere_while_a_switch_refuses(new_rig):
    rig = new_rig(network("a-b b-c a-c a-x c-x a-y c-y b-z c-z"), sleep_after_s=20).until_routed()
    rig.faults.refuse_rules("z")
    rig.faults.wipe("z")
    rig.until(lambda: held_out(rig.main.last), 30)
    rig.until(lambda: {"a-x", "c-x", "a-y", "c-y"} <= rig.sim.asleep(), 90)
    assert rig.sim.verdict().ok


def test_a_port_that_will_not_go_down_is_named_once_and_planned_as_awake(routed):
    def ignore(request):
        if "update-port" in request.url.path and b'"openflow:1' in request.content.replace(b"'", b'"'):
            tries.append(routed.elapsed())
            return httpx.Response(204)
        return None

    tries, routed.main.tap.answer = [], ignore
    routed.until(lambda: routed.main.last.held_out)
    (port,) = held_out(routed.main.last)
    records = routed.run(400)
    assert all(port in held_out(record) for record in records)
    assert said(routed.main.records, "errors").count(f"{port} ") == 1
    assert len(tries) <= 6
    assert "draining" not in {link.state for link in routed.main.last.links.values()}
    assert not status(routed).well


def test_a_port_that_will_not_come_up_is_asked_again_and_others_wake_in_its_place(new_rig):
    rig = new_rig(network("a-b b-c a-x c-x a-y c-y a-z c-z")).until_asleep(4)

    def ignore_the_first(request):
        if "update-port" in request.url.path:
            bodies.append(request.content)
            return httpx.Response(204) if request.content == bodies[0] else None
        return None

    bodies, rig.main.tap.answer = [], ignore_the_first
    rig.sim.offer(SURGE)
    rig.until(lambda: rig.sim.verdict().ok, 30)
    rig.run(HOLD_S)
    assert said(rig.main.records, "errors").count("still down") == len(rig.main.last.held_out) == 1
    rig.main.tap.answer = lambda request: None
    rig.until(lambda: not rig.main.last.held_out, 30)
    rig.forgive_guesses()


def test_a_hook_that_did_nothing_is_named_and_tried_again(new_rig):
    strip = PowerStrip(boot_s=1e9)
    rig = strip.rig = new_rig(hook=strip, hooks=WEBHOOK, wake_timeout_s=20)
    rig.until(lambda: strip.calls and rig.is_quiet())
    rig.sim.offer(SURGE)
    rig.until(lambda: rig.main.last.held_out, 40)
    assert "nothing came of it" in rig.main.last.held_out[0].cause
    strip.boot_s = 5
    rig.until(lambda: rig.sim.verdict().ok, 45)
    assert not rig.main.last.held_out
    rig.forgive_guesses()


def test_a_hook_that_turns_nothing_off_saves_no_watts(new_rig):
    rig = new_rig(hook=lambda request: httpx.Response(200), hooks=WEBHOOK, wake_timeout_s=20)
    rig.until_asleep().until(lambda: rig.main.last.held_out)
    assert max(record.power_all_on_w - record.power_w for record in rig.main.records) < 3


def test_a_hook_that_hangs_does_not_delay_a_repair(new_rig):
    strip, hung = PowerStrip(), []

    def hook(request):
        if not hung:
            return strip(request)
        hung.append(rig.elapsed())
        rig.clock.sleep(10)
        raise httpx.ReadTimeout("no answer")

    net = network("a-b b-c a-c " + " ".join(f"a-{n} c-{n}" for n in "pqr"))
    settings = {"planning": UNPROTECTED, "sleep_windows": [{"start": "12:00", "end": "12:01"}]}
    rig = strip.rig = new_rig(net, hook=hook, hooks=WEBHOOK, audit=False, **settings)
    rig.until(lambda: len(strip.calls) == 3, 55)
    hung.append(0)
    rig.until(lambda: hung[1:], 60)
    rig.faults.cut(min(rig.path("a", "b")))
    rig.until(lambda: rig.sim.verdict().ok, 8)
    rig.run(120)
    assert len(hung[1:]) <= 3 * 5
    assert said(rig.main.records, "errors").count("no answer") == len(rig.main.last.held_out) == 3


def test_no_link_comes_up_while_a_hook_is_still_turning_its_card_off(new_rig):
    strip = PowerStrip()
    strip.then = lambda: rig.clock.sleep(25 * (len(strip.calls) == 1))
    cards = [{"port": f"openflow:1:{number}", "card": f"slot {number}"} for number in (3, 4)]
    rig = strip.rig = new_rig(hook=strip, hooks=WEBHOOK | {"chassis": False}, ports=cards)
    rig.until(lambda: strip.calls)
    link = f"a-{rig.resting}"
    rig.sim.offer(SURGE)
    assert rig.until(lambda: link not in rig.sim.asleep(), 40) >= 24
    assert [call[0] for call in strip.calls] == ["off", "on"]
    rig.forgive_guesses()
