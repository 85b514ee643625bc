"""The real process, on its scheduler, against the embedded controller over HTTP."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from odl_green.model.network import Demand, Link, Network, Node
from odl_green.sim.habits import Habits
from odl_green.sim.server import serve
from odl_green.sim.simulator import Simulator

MESH = Network(
    "mesh",
    tuple(map(Node, "abcd")),
    tuple(Link(f"{a}-{b}", a, b, 100) for a, b in ("ab", "bc", "cd", "ad", "ac", "bd")),
    (Demand("a", "c", 5),),
)
COMMAND = [sys.executable, "-m", "odl_green"]


@pytest.fixture
def site(tmp_path):
    sim = Simulator(MESH, habits=Habits(poll_s=0.2))
    with serve(sim, port=0) as url:
        settings = {"state_dir": str(tmp_path / "state"), "interval_s": 0.2, "sleep_after_s": 0.5}
        (tmp_path / "config.json").write_text(json.dumps(sim.config(url) | settings))
        yield sim, ["--config", str(tmp_path / "config.json")]


@contextmanager
def asleep(sim, config):
    with subprocess.Popen([*COMMAND, "run", *config, "--cycles", "300"], stdout=subprocess.PIPE) as daemon:
        try:
            assert any(json.loads(line)["links_asleep"] == 2 for line in daemon.stdout)
            assert len(sim.asleep()) == 2
            yield daemon
        finally:
            daemon.kill()


def test_sigterm_wakes_every_link_and_leaves_forwarding(site):
    sim, config = site
    with asleep(sim, config) as daemon:
        rules = sim.tables()
        daemon.send_signal(signal.SIGTERM)
        assert json.loads(daemon.stdout.readlines()[-1])["event"] == "stop"
        assert daemon.wait() == 0
    assert (sim.asleep(), sim.tables()) == (set(), rules)


def test_restore_wakes_what_a_killed_daemon_left(site):
    sim, config = site
    with asleep(sim, config):
        pass
    done = subprocess.run([*COMMAND, "restore", *config], capture_output=True, text=True, check=True)
    assert done.stdout.count("wake openflow:") == 2
    assert not sim.asleep()
    assert sim.verdict().ok
