"""odl-green sim and odl-green demo."""

import json
import signal
import subprocess
import sys

import httpx
import pytest
from typer.testing import CliRunner

from odl_green.cli.app import build_app
from odl_green.config.sources import load_config
from odl_green.daemon import service
from odl_green.errors import InputError


@pytest.fixture
def network_file(tmp_path):
    names = ["a", "b", "[red]\x1b c", "d"]
    links = [{"a": a, "b": b, "capacity_mbps": 100} for n, a in enumerate(names) for b in names[n + 1 :]]
    demands = [{"src": "a", "dst": dst, "mbps": 500} for dst in names[1:]]
    path = tmp_path / "network.json"
    path.write_text(
        json.dumps({"nodes": [{"id": name} for name in names], "links": links, "demands": demands})
    )
    return str(path)


def invoke(*arguments):
    result = CliRunner().invoke(build_app(), arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_in_the_demo_links_sleep_wake_and_sleep_again(network_file):
    *entries, stop, summary = map(json.loads, invoke("demo", network_file, "--json").splitlines())
    assert [(entry["event"], entry["cycle"]) for entry in entries] == [("cycle", n) for n in range(1, 73)]
    asleep = [entry["links_asleep"] for entry in entries]
    assert max(asleep[:20]) == asleep[-1] == 2 > min(asleep[20:])
    assert (stop["event"], stop["links_asleep"]) == ("stop", 0)
    assert (summary["event"], summary["links_asleep"], summary["cycles_with_loss"]) == ("summary", 2, 0)
    assert summary["power_w"] < summary["power_all_on_w"]
    assert 0.6 < summary["peak_utilization"] < 1


def test_the_demo_tells_it_in_the_networks_own_names(network_file):
    text = invoke("demo", network_file, "--cycles", "16")
    assert "openflow:" not in text
    assert "[red]" in text
    assert "\x1b" not in text
    assert all(words in text for words in ("sleep ", "up to 2 of 6", "Modelled power", "Peak load"))


def test_the_demo_owns_up_to_loss(network_file):
    summary = json.loads(
        invoke("demo", network_file, "--scale", "9", "--cycles", "4", "--json").splitlines()[-1]
    )
    assert summary["cycles_with_loss"]


@pytest.mark.parametrize(
    "arguments",
    [
        ("demo", "no/such"),
        ("demo", "--strategy", "gren"),
        ("demo", "fat-tree:4", "--scale", "1e308"),
        ("sim", "no/such"),
        ("sim", "fat-tree:4", "--release", "neno"),
        ("sim", "fat-tree:4", "--release", "neon", "--draft02"),
    ],
)
def test_bad_input_is_refused_at_once(arguments):
    with pytest.raises(InputError):
        invoke(*arguments)


def test_sim_writes_a_config_that_the_daemon_runs_on(network_file, tmp_path):
    path = tmp_path / "green.yaml"
    command = [sys.executable, "-m", "odl_green", "sim", network_file, "--port", "0", "--write-config", path]
    command += ["--release", "Sulfur"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as sim:
        try:
            assert "4 switches and 6 links" in sim.stdout.readline()
            entries, config = [], load_config(path)
            url = f"{config.controller.url[0]}/rests/data/opendaylight-inventory:nodes"
            fields = "node(table(id);node-connector(flow-node-inventory:name))"
            answer = httpx.get(url, params={"fields": fields}, auth=("admin", "admin"), trust_env=False)
            assert (answer.status_code, "-eth" in answer.text) == (200, False)
            for dry_run in True, False:
                service.run(config.model_copy(update={"dry_run": dry_run}), cycles=1, log=entries.append)
        finally:
            sim.send_signal(signal.SIGTERM)
        assert sim.wait() == 0
    dry, live = (entry for entry in entries if entry["event"] == "cycle")
    assert (dry["links_total"], dry["writes"], dry["errors"]) == (6, 0, [])
    assert "program" in [change["action"] for change in live["changes"]]
    assert not live["errors"]
