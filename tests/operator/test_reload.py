"""Reloading, and the keys that an operator changes most: never_sleep and sleep_windows."""

import json
import os
import signal
import socket
import subprocess
import sys

from odl_green.model.clock import SystemClock
from odl_green.sim.habits import Habits
from tests.operator.rig import TRIANGLE, UNPROTECTED


def reload(rig, **settings):
    rig.write(**settings)
    rig.service.reload()
    return rig.log[-1]


def test_a_link_that_joins_never_sleep_wakes_and_may_sleep_once_it_leaves(make):
    rig = make().start().run()
    link = min(rig.sim.asleep())
    entry = reload(rig, never_sleep=[rig.name(link)])
    assert (entry["applied"], entry["changed"], entry["needs_restart"]) == (True, ["never_sleep"], [])
    assert link not in rig.run(15).sim.asleep()
    reload(rig, never_sleep=["openflow:2"])
    assert rig.run(4).sim.asleep() == set()
    reload(rig, never_sleep=[])
    assert len(rig.run(15).sim.asleep()) == 2
    assert rig.sim.violations == []


def test_links_sleep_only_within_a_window_in_its_zone(make):
    window = {"days": "mon", "start": "13:01", "end": "13:02", "timezone": "Europe/Berlin"}
    rig = make(sleep_windows=[window]).start()
    assert rig.run(19).sim.asleep() == set()
    assert "outside every sleep window" in rig.explain("a-b")[0]
    assert len(rig.run(15).sim.asleep()) == 2
    assert rig.run(10).sim.asleep() == set()
    assert rig.sim.violations == []


def test_a_bad_file_keeps_the_old_config(make):
    rig = make().start().run()
    before, asleep = rig.daemon.config, rig.sim.asleep()
    entry = reload(rig, interval_s=1, planning={"power_profile": "gone.yaml"})
    assert not entry["applied"]
    assert "line" in entry["message"]
    assert (rig.run(2).daemon.config, rig.sim.asleep()) == (before, asleep)
    assert rig.metrics()["config_ok"] == 0
    assert reload(rig, planning={})["applied"]
    assert (rig.daemon.config.interval_s, rig.metrics()["config_ok"]) == (1, 1)


def test_keys_that_need_a_restart_are_named_and_keep_their_values(make):
    rig = make().start()
    before = rig.daemon.config
    login = {"url": rig.url, "password": "hunter2"}
    entry = reload(rig, controller=login, state_dir="elsewhere", dry_run=True, listen=1, idle_kbps=2)
    assert entry["needs_restart"] == ["controller", "state_dir", "dry_run", "listen"]
    assert rig.daemon.config == before.model_copy(update={"idle_kbps": 2})
    assert "hunter2" not in str(entry)


def test_the_process_reloads_on_sighup_keeps_its_flags_and_tells_systemd(make, tmp_path):
    rig = make(clock=SystemClock(), habits=Habits(poll_s=0.2), interval_s=0.3, listen="127.0.0.1:0")
    arguments = ["run", "--config", rig.path, "--cycles", "200", "--dry-run", "--max-paths", "2"]
    name = f"odl-green-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{name}")
        systemd.settimeout(60)
        environment = os.environ | {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "600000"}
        with subprocess.Popen(
            [sys.executable, "-m", "odl_green", *arguments], stdout=subprocess.PIPE, env=environment
        ) as daemon:
            messages = iter(lambda: systemd.recv(4096).decode(), None)
            assert any(each.startswith("READY=1\nSTATUS=cycle 1") for each in messages)
            assert "WATCHDOG=1" in messages
            rig.write(idle_kbps=2, planning={"max_paths": 3})
            daemon.send_signal(signal.SIGHUP)
            entry = next(each for each in map(json.loads, daemon.stdout) if each["event"] == "reload")
            assert (entry["changed"], entry["needs_restart"]) == (["idle_kbps"], [])
            daemon.terminate()
            assert any(each.startswith("STOPPING=1") for each in messages)
            assert daemon.wait() == 0


def test_an_edge_that_is_added_gets_its_routes(make):
    rig = make(TRIANGLE, planning=UNPROTECTED)
    edges = rig.settings["edges"]
    rig.write(edges=edges[:2])
    assert rig.start().run(8).sim.trace("a", "c")[0].fate == "no rule"
    reload(rig, edges=edges)
    assert rig.run(8).sim.trace("a", "c")[0].fate == "delivered"
    assert rig.sim.violations == []
