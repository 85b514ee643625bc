"""The commands that the images run, joined as in docker-compose.yml, but in a namespace."""

import json
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import yaml

from deploy.harness import wait_for
from deploy.harness.namespaces import network_namespace
from tests.deploy.project import ROOT, entrypoint, services
from tests.lab.fixtures import require_lab

pytestmark = pytest.mark.lab

ODL = "127.0.0.2"
"""Not the address that RESTCONF and the daemon listen on by default."""

OWN_SYS = ["unshare", "--mount", "sh", "-ec", 'mount -t sysfs sysfs /sys; exec "$@"', "-"]
"""A container's /sys shows the container's network."""

TRIANGLE = {
    "nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],
    "links": [{"a": "a", "b": "b", "capacity_mbps": 5}, {"a": "b", "b": "c"}, {"a": "c", "b": "a"}],
}


def succeeds(command):
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def interfaces():
    return subprocess.check_output(["ip", "-brief", "link"], text=True)


@pytest.fixture
def start(monkeypatch):
    require_lab()
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:/usr/sbin", prepend=":")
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

    def start_healthy(service, *arguments):
        settings = [f"{name}={value}" for name, value in services()[service].get("environment", {}).items()]
        process = start([*OWN_SYS, "env", *settings, *here(entrypoint(service)), *arguments])
        check = here(services()[service]["healthcheck"]["test"][1:])
        wait_for(f"{service} to be healthy", lambda: process.poll() is not None or succeeds(check), 180, 1)
        assert process.poll() is None
        return process

    network = tmp_path / "triangle.json"
    network.write_text(json.dumps(TRIANGLE))
    before = interfaces()

    start_healthy("odl")
    mininet = start_healthy("mininet", network)
    config = yaml.safe_load((tmp_path / "config.yaml").read_text())
    assert config["ports"] == [{"port": "openflow:1:2", "capacity_mbps": 5}]
    daemon = start_healthy("daemon")
    ping = ["sh", tmp_path / "lab/enter", "ip", "netns", "exec", "h1", "ping", "-c1", "-W1", "10.0.0.3"]
    wait_for("a ping to be answered", lambda: succeeds(ping), timeout_s=120)
    (published,) = services()["daemon"]["ports"]
    assert httpx.get(f"http://{ODL}:{published.rpartition(':')[2]}/metrics", trust_env=False).is_success

    daemon.terminate()
    assert daemon.wait() == 0
    mininet.terminate()
    assert mininet.wait() == 128 + signal.SIGTERM
    wait_for("the lab's interfaces to go", lambda: interfaces() == before, timeout_s=20)
