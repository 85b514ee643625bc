"""A new user's first ten minutes, on a controller that has no rules yet."""

import json
import signal
import sys
from urllib.request import ProxyHandler, build_opener

import pytest

from deploy.harness import numbered_network, start_lab, wait_for
from tests.lab.fixtures import require_lab
from tests.operator.rig import command

pytestmark = pytest.mark.lab

MESH = numbered_network("mesh", [(1, 2), (2, 3), (3, 4), (1, 4), (1, 3), (2, 4)])
EDITS = {
    "dry_run: true": "dry_run: false",
    "# capacity_mbps: 1000": "capacity_mbps: 20",
    "interval_s: 5": "interval_s: 1",
    "sleep_after_s: 600": "sleep_after_s: 2",
}


@pytest.fixture
def lab(tmp_path):
    require_lab()
    with start_lab(MESH, folder=tmp_path / "lab") as running:
        yield running


def test_init_check_doctor_run_status_explain_and_reload(lab, tmp_path, capsys):
    config = tmp_path / "odl-green.yaml"

    def ask(*arguments):
        capsys.readouterr()
        status = command(*arguments, "--config", config, "--json")
        return json.loads(capsys.readouterr().out) | {"exit": status}

    def asleep():
        return {link["id"] for link in ask("status")["links"] if link["state"] == "asleep"}

    assert ask("init", "--url", lab.urls[0])["links"] == 0
    assert "cookie" not in lab.ofctl("dump-flows", 1)
    assert ask("init", "--url", lab.urls[0], "--discover", "--listen", 0, "--force")["links"] == 6
    assert ask("check") == {
        "config": str(config),
        "edges": 4,
        "strategy": "green",
        "dry_run": True,
        "exit": 0,
    }
    doubtful = [each for each in ask("doctor")["findings"] if each["level"] != "ok"]
    assert [(each["level"], each["check"]) for each in doubtful] == [("warn", "port speeds")]

    for old, new in EDITS.items():
        config.write_text(config.read_text().replace(old, new))
    with (tmp_path / "log").open("w") as log:
        daemon = lab.spawn(sys.executable, "-m", "odl_green", "run", "--config", config, stdout=log)
    wait_for("two links to sleep", lambda: '"links_asleep": 2' in (tmp_path / "log").read_text(), 90)
    status, sleepers = ask("status"), asleep()
    assert (status["daemon"], status["exit"]) == ("active", 0)
    assert sleepers == {f"{cable.a.port}-{cable.b.port}" for cable in lab.asleep()}
    with build_opener(ProxyHandler({})).open("http://127.0.0.1:9681/metrics") as metrics:
        assert b'odl_green_links{state="asleep"} 2.0' in metrics.read()

    awake = next(link["id"] for link in status["links"] if link["state"] == "awake")
    assert "protection" in ask("explain", awake)["limits"]
    assert ask("explain", min(sleepers), "--save", tmp_path / "cycle.json")["state"] == "asleep"
    assert ask("explain", "--replay", tmp_path / "cycle.json")["same"]
    (path,) = ask("explain", lab.address(1), lab.address(3))["paths"]
    assert path["delivered"]
    for hop in path["hops"]:
        assert f"mpls_label={hop['labels'][0]}" in lab.ofctl("dump-flows", int(hop["to"].split(":")[1]))
    assert lab.silent_pairs() == []

    config.write_text(config.read_text() + "never_sleep: [openflow:1, openflow:2, openflow:3]\n")
    daemon.send_signal(signal.SIGHUP)
    wait_for("the reload to wake every link", lambda: not lab.asleep() and not asleep(), 30)
    assert "never sleeps" in ask("explain", min(sleepers))["explanation"][-1]
    daemon.terminate()
    assert daemon.wait(60) == 0
