"""From the daemon to a study: the exported network, the recorded demands, and a dry run's estimates."""

import pytest

from odl_green.formats.network import load_network
from odl_green.formats.series import load_series
from odl_green.forwarding.rules import Match, Output, Rule, RuleKey
from odl_green.model.network import Demand
from tests.operator.rig import MESH, command, printed_json
from tests.scenarios.rig import Rig, actions, demands, said

SWITCHES = [f"openflow:{number}" for number in range(1, 6)]


def recorded(folder):
    return load_series(folder, SWITCHES, note=lambda _: None).intervals


def test_the_exported_network_and_the_recorded_demands_replay(make, tmp_path, capsys):
    rig = make(MESH, record={"interval_s": 12, "folder": "series"}).start().run(20)
    assert rig.sim.asleep()
    command("export", "--config", rig.path, "--output", tmp_path / "live.json")
    network = load_network(tmp_path / "live.json")
    assert {link.id for link in network.links} == {rig.name(link.id) for link in MESH.links}
    assert [each[:3] for each in network.demands if each.mbps] == [
        ("openflow:1", "openflow:3", pytest.approx(5))
    ]

    assert command("replay", tmp_path / "live.json", "--matrices", rig.path.parent / "series", "--json") == 0
    intervals = printed_json(capsys)["intervals"]
    assert len(intervals) >= 3
    assert [each["demand_mbps"] for each in intervals] == pytest.approx([5] * len(intervals))


def test_an_interval_holds_the_mean_and_an_outage_is_a_gap(tmp_path):
    rig = Rig(tmp_path, offered=demands(ab=10), record={"interval_s": 60}, audit=False)
    rig.run(87)
    rig.sim.offer(demands(ab=30))
    rig.run(95)
    rig.faults.unreachable()
    rig.run(60)
    rig.faults.reachable()
    rig.sim.offer([])
    rig.run(125)
    found = [
        (each.time.minute, sum(d.mbps for d in each.demands)) for each in recorded(tmp_path / "state/demands")
    ]
    assert [minute for minute, _ in found] == [0, 1, 2, 4, 5]
    assert [found[n][1] for n in (0, 1, 2, 4)] == pytest.approx([10, 20, 30, 0], abs=1.5)
    rig.kill()


def test_the_oldest_files_make_room_and_no_other_file_is_touched(tmp_path):
    folder = tmp_path / "series"
    folder.mkdir()
    (folder / "README").write_text("mine" * 1000)
    rig = Rig(tmp_path, record={"interval_s": 3, "max_mb": 0.002, "folder": folder}, audit=False)
    rig.run(90)
    assert 1500 < sum(file.stat().st_size for file in folder.glob("*.csv")) <= 2000
    assert rig.clock.now() - recorded(folder)[-1].time.timestamp() < 10
    assert (folder / "README").exists()
    rig.kill()


def test_a_folder_that_cannot_be_written_is_named_once_and_stops_nothing(tmp_path):
    (tmp_path / "file").touch()
    rig = Rig(tmp_path, record={"interval_s": 3, "folder": tmp_path / "file/series"}).until_asleep()
    assert said(rig.main.records, "warnings").count("not recorded") == 1
    rig.kill()


@pytest.mark.parametrize("asked", [False, True])
def test_a_dry_run_estimates_what_another_application_forwards_and_records_only_if_asked(tmp_path, asked):
    record = {"interval_s": 9, "dry_run": asked}
    rig = Rig(tmp_path, offered=demands(ac=12, ca=4), dry_run=True, record=record, audit=False)
    rig.sim.discover_links()
    there_by_x, back_by_y = [("a", 1, 3), ("x", 2, 3), ("c", 3, 1)], [("c", 1, 4), ("y", 3, 2), ("a", 4, 1)]
    for node, came_in, goes_out in there_by_x + back_by_y:
        rig.faults.plant(node, Rule(RuleKey(0, 5, Match(in_port=came_in)), (Output(goes_out),)), cookie=7)
    records = rig.run(45)
    assert (actions(records).count("estimate"), actions(records).count("would-sleep")) == (1, 2)
    assert not rig.main.tap.writes
    assert (tmp_path / "state").exists() == asked
    if asked:
        largest = max(recorded(tmp_path / "state/demands")[-1].demands, key=lambda each: each.mbps)
        assert largest == Demand("openflow:1", "openflow:3", pytest.approx(12, rel=0.05))
