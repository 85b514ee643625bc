import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from odl_green.daemon.monitoring.saved import decode_cycle, encode_cycle
from odl_green.errors import InputError
from odl_green.model.network import Demand
from odl_green.odl.controller import Controller
from odl_green.operator.discovery import discover_links
from odl_green.operator.explain.decision import replay_cycle
from odl_green.operator.explain.gathering import explain_path
from odl_green.operator.explain.link import find_link
from tests.operator.rig import MESH, TRIANGLE, TWINS, UNPROTECTED, Rig, command, network, printed_json

BUSY = network("ab bc ac", ("ab", 50), ("bc", 50), ("ac", 50))


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """A mesh that sleeps, is overloaded and recovers, with every cycle's input."""
    with Rig(tmp_path_factory.mktemp("day"), MESH) as rig:
        rig.start()
        rig.cycles = []
        for mbps in (5, 190, 5):
            rig.sim.offer(
                [Demand("a", "c", mbps / 2), Demand("b", "d", mbps / 2), Demand("a", "d", mbps / 3)]
            )
            rig.cycles += [rig.run(1).service.monitor.snapshot.latest for _ in range(14)]
        yield rig


@pytest.mark.parametrize(
    ("scene", "planning", "limit", "words"),
    [
        (TRIANGLE, {}, "protection", "would have no way round it"),
        (TRIANGLE, UNPROTECTED | {"max_stretch": 1.5}, "delay", "at least 2 ms, over its bound of 1.5 ms"),
        (BUSY, UNPROTECTED, "overload", "over 80%"),
        (network("ab bc", ("ab", 5)), {}, "connectivity", "could not reach"),
    ],
)
def test_the_limit_that_keeps_a_link_awake_is_named(make, scene, planning, limit, words):
    text, facts = make(scene, planning=planning).start().run(8).explain("a-b")
    assert (facts["limits"], facts["proven"]) == ([limit], limit != "overload")
    assert words in text
    assert (facts["demands"][0]["src"], facts["demands"][0]["dst"]) == ("openflow:1", "openflow:2")
    assert facts["demands"][0]["mbps"] == pytest.approx(scene.demands[0].mbps, rel=0.05)


def test_the_cut_that_keeps_a_link_awake_is_named(make):
    rig = make(replace(TWINS, demands=(Demand("a", "b", 120),))).start().run(50)
    awake = [link.id for link in TWINS.links if link.id not in rig.sim.asleep()]
    assert len(awake) == 3
    text, facts = rig.explain(awake[0])
    assert facts["limits"] == ["cut"]
    assert any(
        f"planning.failure_utilization: cutting link {rig.name(link)} takes" in text for link in awake[1:]
    )


def test_a_link_that_could_sleep_says_what_it_waits_for(make):
    rig = make(sleep_after_s=600).start().run(6)
    text, facts = rig.explain("a-b")
    assert facts["limits"] == []
    assert "every limit holds" in text
    assert "sleep_after_s is 600" in text
    rig.sim.faults.freeze_counters()
    assert "counters are missing, frozen" in rig.run(7).explain("a-b")[0]


def test_pinned_failed_and_foreign_links_say_so(make):
    rig = make(never_sleep=["openflow:1:2"])
    rig.sim.faults.foreign_traffic("a-b#2", "b", 7)
    rig.start().run(8).sim.faults.cut("a-b#3")
    rig.run(2)
    assert "the config says that it never sleeps" in rig.explain("a-b")[0]
    assert "7 Mbit/s that none of our rules sent" in rig.explain("a-b#2")[0]
    assert "has no carrier" in rig.explain("a-b#3")[0]


def test_what_is_said_of_a_sleeping_link_comes_true(make):
    rig = make(network("ab bc ac", ("ab", 10), ("bc", 10), ("ac", 10)), planning=UNPROTECTED).start().run()
    (link,) = rig.sim.asleep()
    text, facts = rig.explain(link)
    assert facts["state"] == "asleep"
    assert "at 4.5 times the present demand" in text
    assert "this link would wake" in text
    for factor, asleep in ((4.3, {link}), (4.7, set())):
        rig.sim.offer(Demand(*pair, 10 * factor) for pair in ("ab", "bc", "ac"))
        assert rig.run(4).sim.asleep() == asleep


def test_a_link_has_many_names():
    one, two, three = "openflow:1:2-openflow:2:2", "openflow:1:3-openflow:12:2", "openflow:2:3-legacy:a-b:1"
    names = ("openflow:2:2-openflow:1:2", "openflow:1:2", "openflow:2-openflow:1")
    assert {find_link(name, [one, two, three]) for name in names} == {one}
    assert find_link("legacy:a-b:1", [one, two, three]) == three
    with pytest.raises(InputError, match="could be any of"):
        find_link("openflow:1", [one, two])
    with pytest.raises(InputError, match=f"did you mean '{two}'"):
        find_link("openflow:1:3-openflow:12:9", [one, two])


@pytest.mark.parametrize(
    "ends", [("openflow:1", "openflow:3"), ("10.0.0.1", "10.0.0.3/32"), ("openflow:1:1", "10.0.0.3")]
)
def test_a_path_is_the_one_that_packets_take(day, capsys, ends):
    assert command("explain", "--config", day.path, "--json", *ends) == 0
    (path,), (truth,) = printed_json(capsys)["paths"], day.sim.trace("a", "c")
    assert path["delivered"]
    assert [(hop["from"], hop["labels"]) for hop in path["hops"]] == [
        (str(hop.port), list(hop.labels)) for hop in truth.hops
    ]


def test_a_path_shows_a_backup_in_use_and_where_packets_are_lost(make):
    rig = make(TRIANGLE).start().run(6)
    rig.sim.faults.cut("a-b")
    detour = explain_path(rig.config(), "10.0.0.1", "10.0.0.2", rig.clock)
    assert (detour.sound, detour.facts["paths"][0]["backup"], len(detour.facts["paths"][0]["hops"])) == (
        True,
        True,
        2,
    )
    rig.sim.faults.wipe("c")
    lost = explain_path(rig.config(), "10.0.0.1", "10.0.0.2", rig.clock)
    assert not lost.sound
    assert "openflow:3: in 3, dropped: no rule" in lost.lines[2]


@pytest.mark.parametrize(
    ("name", "cause"), [("10.9.9.9", "no prefix under edges"), ("opneflow:3", "'openflow:3'")]
)
def test_an_unknown_end_is_refused(day, name, cause):
    with pytest.raises(InputError, match=cause):
        command("explain", "--config", day.path, "openflow:1", name)


def test_every_cycle_survives_saving_and_replays_to_the_same_decision(day):
    cycles = list(filter(None, day.cycles))
    reasons = " ".join(str(cycle.decision.reason) for cycle in cycles)
    assert "threshold" in reasons
    assert "fits on fewer links" in reasons
    for cycle in cycles:
        again = decode_cycle(encode_cycle(cycle), "cycle")
        assert (again.memory, again.situation) == (cycle.memory, cycle.situation)
        assert replay_cycle(again).sound


def test_a_change_is_kept_saved_and_replayed_by_another_process(day, tmp_path):
    change, file = day.service.monitor.snapshot.changes[-1], tmp_path / "cycle.json"
    command("explain", "--config", day.path, "--cycle", change.number, "--save", file)
    done = subprocess.run(
        [sys.executable, "-m", "odl_green", "explain", "--replay", file, "--json"],
        env=os.environ | {"PYTHONHASHSEED": "7"},
        capture_output=True,
        check=True,
    )
    replayed = json.loads(done.stdout)
    assert (replayed["same"], replayed["reason"]) == (True, str(change.decision.reason))
    with pytest.raises(InputError, match=f"keeps only these: .*{change.number}"):
        day.cycle(9999)


def test_a_replay_that_decides_otherwise_fails(day, tmp_path, capsys):
    change = next(each for each in day.cycles if each and "fewer links" in str(each.decision.reason))
    (tmp_path / "c").write_text(
        encode_cycle(replace(change, situation=replace(change.situation, certain=False)))
    )
    assert command("explain", "--replay", tmp_path / "c") == 1
    assert "DIFFERS" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version":2', '"version":3', "another version"),
        ("odl-green cycle", "plan", "is not a cycle"),
        ('"situation":', '"situation"', "line 1: is not valid JSON"),
        ('"searching":', '"searching":[],"x":', "cycle.situation.searching"),
        ('"interim":null', '"interim":{"$same":"gaol"}', "damaged"),
        ('"capacity_mbps":100.0', '"capacity_mbps":0', "cannot be replayed"),
    ],
)
def test_a_damaged_file_is_refused_by_name(day, tmp_path, old, new, cause):
    (tmp_path / "bad.json").write_text(encode_cycle(day.cycles[-1]).replace(old, new))
    with pytest.raises(InputError, match=rf"bad\.json.*{cause}"):
        command("explain", "--replay", tmp_path / "bad.json")


def test_without_a_daemon_or_with_a_blind_one_the_source_is_named(make):
    rig = make().start().run()
    link = min(rig.sim.asleep())
    rig.sim.faults.unreachable()
    rig.run(1).explain(link)
    assert rig.notes.pop().startswith("NOT CURRENT: this is from cycle 12")
    rig.sim.faults.reachable()
    rig.kill()
    assert "The plan does not need it" in rig.explain(link)[0]
    assert rig.notes.pop().startswith("no daemon runs here")


def test_a_path_goes_on_through_legacy_routers(make):
    line = network("ab bc cd")
    rig = make(replace(line, nodes=tuple(replace(node, sdn=node.id in "bd") for node in line.nodes)))
    account = explain_path(rig.start().run(5).config(), "10.0.0.1", "10.0.0.4", rig.clock)
    hops = [hop["from"] for hop in account.facts["paths"][0]["hops"]]
    assert (account.sound, hops) == (True, ["legacy:1:2", "openflow:2:3", "legacy:3:3"])


def test_beside_a_dry_run_the_planned_path_is_shown_as_such(make):
    rig = make(TRIANGLE, dry_run=True)
    with Controller(rig.config().controller, clock=rig.clock) as controller:
        discover_links(controller, rig.clock)
    account = explain_path(rig.start().run(2).config(), "10.0.0.1", "10.0.0.2", rig.clock)
    assert "no rule is installed" in account.lines[0]
    assert account.facts["paths"] == [{"share": 1, "planned": True, "links": [rig.name("a-b")]}]


@pytest.mark.parametrize("name", ["saving", "relief"])
def test_a_cycle_saved_in_format_1_opens_and_is_decided_alike(name):
    file = Path(__file__).with_name(f"cycle-format-1-{name}.json")
    saved = decode_cycle(file.read_text(), name)
    assert bool(saved.decision.memory.interim) == (name == "relief")
    assert str(saved.decision.reason) == json.loads(file.read_text())["cycle"]["decision"][1]
    assert len(replay_cycle(saved).facts["awake"]) == len(saved.decision.memory.wanted)


def test_a_cycle_saved_in_format_2_opens_whole():
    saved = decode_cycle(Path(__file__).with_name("cycle-format-2.json").read_text(), "sample")
    assert saved.decision.worst_cut.utilization == pytest.approx(1.02)
    assert len(replay_cycle(saved).facts["awake"]) == len(saved.decision.memory.wanted)
