"""The commands that the images run, joined as in docker-compose.yml, but in a namespace."""

import json
import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest
import yaml

from deploy.harness import wait_for
from deploy.harness.namespaces import network_namespace
from tests.deploy.project import ROOT, entrypoint, services
from tests.lab.fixtures import require_lab

pytestmark = pytest.mark.lab

ODL = "127.0.0.2"
"""Not the address that RESTCONF listens on by default."""

TRIANGLE = {
    "nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],
    "links": [{"a": "a", "b": "b", "capacity_mbps": 5}, {"a": "b", "b": "c"}, {"a": "c", "b": "a"}],
}


def succeeds(command):
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def interfaces():
    return subprocess.check_output(["ip", "-brief", "link"], text=True)


@pytest.fixture
def start():
    require_lab()
    with network_namespace(), ExitStack() as processes:
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)

        def start(command):
            process = processes.enter_context(
                subprocess.Popen(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
            )
            processes.callback(process.terminate)
            return process

        yield start


def test_each_part_becomes_healthy_and_the_switches_leave_nothing_behind(start, tmp_path):
    def here(words):
        for folder in ("/var/lib/", "/etc/odl-green/", "/run/"):
            words = [word.replace(folder, f"{tmp_path}/") for word in words]
        return [word.replace("--controller=odl", f"--controller={ODL}") for word in words]

    def healthy(service):
        check = here(services()[service]["healthcheck"]["test"][1:])
        wait_for(f"{service} to be healthy", lambda: succeeds(check), timeout_s=180, every_s=1)

    network = tmp_path / "triangle.json"
    network.write_text(json.dumps(TRIANGLE))
    before = interfaces()

    start(here(entrypoint("odl")))
    healthy("odl")
    mininet = start([*here(entrypoint("mininet")), str(network)])
    healthy("mininet")
    config = yaml.safe_load((tmp_path / "config.yaml").read_text())
    assert config["ports"] == [{"port": "openflow:1:2", "capacity_mbps": 5}]
    daemon = start([sys.executable, "-m", "odl_green", *here(entrypoint("daemon"))[1:]])
    ping = ["sh", tmp_path / "lab/enter", "ip", "netns", "exec", "h1", "ping", "-c1", "-W1", "10.0.0.3"]
    wait_for("a ping to be answered", lambda: succeeds(ping), timeout_s=120)
    assert succeeds(
        [sys.executable, "-m", "odl_green", *here(services()["daemon"]["healthcheck"]["test"][2:])]
    )

    daemon.terminate()
    assert daemon.wait() == 0
    mininet.terminate()
    assert mininet.wait() == 128 + signal.SIGTERM
    wait_for("the lab's interfaces to go", lambda: interfaces() == before, timeout_s=20)
