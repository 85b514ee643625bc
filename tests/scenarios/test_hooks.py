"""Chassis and line cards that a hook really turns off."""

import json
import sys

import httpx
import pytest

from odl_green.daemon.sleep.hooks import Hook
from odl_green.daemon.sleep.restore import restore
from tests.scenarios.rig import HOLD_S, SURGE, Killed, said

CHASSIS_W = 118.3
WEBHOOK = {"url": "http://power.invalid/"}


class PowerStrip:
    """The webhook. A switch takes its time to boot."""

    def __init__(self, boot_s=5):
        self.rig, self.boot_s, self.calls, self.status = None, boot_s, [], 200
        self.then = lambda: None

    def __call__(self, request):
        call = json.loads(request.content)
        sim = self.rig.sim
        node = sim.layout.node[call["switch"]]
        self.calls.append((call["action"], call["unit"], node, call["card"]))
        if self.status == 200 and call["unit"] == "chassis":
            if call["action"] == "off":
                sim.power(node, False)
            else:
                sim.after(self.boot_s, lambda: sim.power(node, True))
        self.then()
        return httpx.Response(self.status)


@pytest.fixture
def strip():
    return PowerStrip()


@pytest.fixture
def hooked(new_rig, strip):
    strip.rig = new_rig(hook=strip, hooks=WEBHOOK)
    return strip.rig


def saved_w(rig):
    return rig.main.last.power_all_on_w - rig.main.last.power_w


def until_off(rig, strip):
    rig.until(lambda: strip.calls and rig.is_quiet())
    return rig.resting


def test_without_a_hook_no_chassis_counts_as_saved(asleep):
    assert 0 < saved_w(asleep) < CHASSIS_W


def test_a_switch_that_the_hook_turned_off_is_asleep_and_not_failed(hooked, strip):
    node = until_off(hooked, strip)
    records = hooked.run(70)
    assert strip.calls == [("off", "chassis", node, None)]
    assert not said(records, "doubts", "warnings", "errors")
    assert {hooked.state(f"{end}-{node}") for end in "ac"} == {"asleep"}
    assert saved_w(hooked) > CHASSIS_W


@pytest.mark.parametrize("boot_s", [5, 80])
def test_it_is_woken_and_reprogrammed_before_use(hooked, strip, boot_s):
    node, strip.boot_s = until_off(hooked, strip), boot_s
    assert not hooked.sim.tables()[hooked.layout.switch[node]].rules
    hooked.sim.offer(SURGE)
    hooked.until(lambda: hooked.sim.verdict().ok, boot_s + 40)
    assert f"a-{node}" in hooked.path("a", "c") | hooked.path("a", "b")
    assert [action for action, *_ in strip.calls] == ["off", "on"]
    assert saved_w(hooked) == 0


def test_a_restarted_daemon_knows_what_is_off(hooked, strip):
    until_off(hooked, strip)
    hooked.restart()
    records = hooked.run(3 * HOLD_S)
    assert not hooked.main.tap.writes, hooked.story()
    assert {record.links_asleep for record in records} == {2}
    assert len(strip.calls) == 1


def test_killed_while_the_hook_runs(hooked, strip):
    strip.then = hooked.main.tap.kill
    with pytest.raises(Killed):
        hooked.run(60)
    strip.then = lambda: None
    hooked.restart()
    hooked.sim.offer(SURGE)
    hooked.until(lambda: hooked.sim.verdict().ok, 60)


@pytest.mark.parametrize("how", ["stop", "restore"])
def test_stopping_turns_everything_on(hooked, strip, how):
    until_off(hooked, strip)
    if how == "stop":
        record = hooked.stop()
    else:
        hooked.kill()
        config = hooked.main.config.model_copy(update={"state_dir": hooked.folder / "elsewhere"})
        record = restore(
            config, hooked.bystander(), clock=hooked.clock, hook=Hook(config.hooks, hooked.hook_transport)
        )
    hooked.clock.sleep(2)
    assert not record.errors
    assert not hooked.sim.dark()


def test_a_hook_that_fails_is_reported_and_saves_nothing(hooked, strip):
    strip.status = 500
    hooked.until(lambda: strip.calls)
    hooked.run(HOLD_S)
    assert "500" in said(hooked.main.records, "errors")
    assert saved_w(hooked) < CHASSIS_W
    strip.status = 200
    hooked.sim.offer(SURGE)
    hooked.until(lambda: hooked.sim.verdict().ok, 40)


def test_a_line_card_goes_off_after_its_links_and_on_before_them(new_rig, strip):
    cards = [{"port": f"openflow:1:{number}", "card": f"slot {number}"} for number in (2, 3, 4)]
    rig = strip.rig = new_rig(
        hook=strip, hooks={"url": "http://power.invalid/", "chassis": False}, ports=cards
    )
    asleep_at_call = []
    strip.then = lambda: asleep_at_call.append(len(rig.sim.asleep()))
    card = {"x": "slot 3", "y": "slot 4"}[until_off(rig, strip)]
    rig.sim.offer(SURGE)
    rig.until(lambda: rig.sim.verdict().ok, 40)
    assert strip.calls == [("off", "line-card", "a", card), ("on", "line-card", "a", card)]
    assert asleep_at_call == [2, 2]


def test_a_command_gets_arguments_and_no_shell(new_rig, tmp_path):
    log, trap = tmp_path / "arguments", f"; touch {tmp_path / 'trapped'} $(id)"
    script = "import sys; print(sys.argv[2:], file=open(sys.argv[1], 'a'))"
    rig = new_rig(hooks={"command": [sys.executable, "-S", "-c", script, str(log), trap]})
    rig.until(log.exists)
    assert log.read_text().strip() == str([trap, "off", "chassis", rig.layout.switch[rig.resting]])
    assert not (tmp_path / "trapped").exists()
