"""Faults on real switches that the daemon must find its way round. The tests share a lab, in order."""

import json
import subprocess
import sys
import tarfile
import time
from contextlib import chdir, contextmanager
from itertools import combinations, permutations
from pathlib import Path

import pytest

from deploy.harness import start_lab, wait_for
from deploy.harness.daemon import DaemonProcess
from deploy.harness.stream import numbered_streams
from deploy.harness.wiring import numbered_network
from tests.lab.fixtures import require_lab

pytestmark = pytest.mark.lab

RELEASED = "a896294"
FOUR = range(1, 5)
NETWORK = numbered_network("four and a spare", [*combinations(FOUR, 2), (1, 5), (2, 5)])
EDGES = [{"port": f"openflow:{host}:1", "prefix": f"10.0.0.{host}/32"} for host in FOUR]
QUICK = {"edges": EDGES, "interval_s": 2, "sleep_after_s": 3}
PAIRS = list(permutations(FOUR, 2))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    require_lab()
    with start_lab(NETWORK, folder=tmp_path_factory.mktemp("lab")) as running:
        yield running


@contextmanager
def daemon_on(lab, **settings):
    daemon = DaemonProcess(lab, **QUICK | settings)
    try:
        yield daemon
    finally:
        daemon.stop()


def command(daemon, *words):
    line = [sys.executable, "-m", "odl_green", *words, "--config", daemon.config]
    return subprocess.run(line, capture_output=True, text=True, check=False)


def logged(daemon, key, since=0):
    return [each for record in daemon.records()[since:] for each in record[key]]


def outage_s(lab, pairs, fault):
    """From the fault until every stream arrives again."""
    with numbered_streams(lab, pairs, per_second=10) as streams:
        time.sleep(4)
        fault()
        wait_for("some loss", lambda: any(tally.lost > 5 for tally in streams.tallies), 5)
        wait_for(
            "every stream to arrive",
            lambda: all(len(tally.sent_at) - max(tally.received) < 4 for tally in streams.tallies),
            40,
        )
    return streams.outage_s


def test_the_rules_and_sleeping_links_of_the_first_release_are_taken_over_with_no_loss(lab, tmp_path):
    archive = ["git", "-C", Path(__file__).parents[2], "archive", "-o", tmp_path / "old.tar", RELEASED]
    subprocess.run([*archive, "odl_green", "yang_models"], check=True)
    with tarfile.open(tmp_path / "old.tar") as old:
        old.extractall(tmp_path, filter="data")
    with chdir(tmp_path):
        daemon = DaemonProcess(lab, **QUICK)
    assert "held_out" not in daemon.settle(asleep=4)[-1]
    asleep, seen = lab.asleep(), len(daemon.records())
    with numbered_streams(lab, PAIRS) as streams:
        daemon.kill()
        daemon.start()
        assert "held_out" in daemon.settle(asleep=4)[-1]
        assert lab.asleep() == asleep
        assert daemon.stop() == 0
    assert streams.lost == 0 < streams.sent
    assert not logged(daemon, "errors", seen)
    assert not lab.ports_down()


def test_a_link_that_drops_one_direction_is_routed_around(lab):
    with daemon_on(lab) as daemon:
        daemon.settle(asleep=4)
        end = min(cable for cable in set(lab.cables) - lab.asleep() if cable.b.switch in FOUR).a
        queue = (
            "tc",
            "qdisc",
            "change",
            "dev",
            end.interface,
            "parent",
            "5:1",
            "handle",
            "6:",
            "pfifo",
            "limit",
        )
        try:
            assert outage_s(lab, PAIRS, lambda: lab.run(*queue, 0)) <= 15
        finally:
            lab.run(*queue, 100)
        assert any("loses packets" in change["reason"] for change in logged(daemon, "changes"))


def test_a_switch_that_speaks_only_openflow_1_0_is_named_and_planned_around(lab):
    """Its links never sleep, so a plan would rather use them than keep others awake."""
    lab.run("ovs-vsctl", "set", "bridge", "s5", "protocols=OpenFlow10")
    lab.run("ovs-ofctl", "del-flows", "s5")
    try:
        with daemon_on(lab, edges=EDGES[:2], never_sleep=["openflow:5"]) as daemon:
            seen = len(daemon.records())
            wait_for("s5 to be held out", lambda: logged(daemon, "held_out", seen), 60)
            assert daemon.settle(asleep=2)[-1]["held_out"][0]["subject"] == "switch openflow:5"
            with numbered_streams(lab, [(1, 2), (2, 1)]) as streams:
                status = command(daemon, "status")
            assert (status.returncode, streams.lost) == (1, 0)
            assert "OpenFlow 1.0" in status.stdout
            assert len(logged(daemon, "errors", seen)) == 1
    finally:
        lab.run("ovs-vsctl", "set", "bridge", "s5", "protocols=OpenFlow13")


def test_a_switch_that_stops_while_its_neighbours_keep_carrier_is_routed_around(lab):
    """The hosts on either side of it, in a ring of four, have their direct link asleep."""
    port = {cable.id: str(cable.a.port) for cable in lab.cables}
    ring, quick = [port[name] for name in ("1-3", "2-3", "1-4", "2-4")], ("1-4", "2-4")
    with daemon_on(
        lab, ports=[{"port": port[name], "delay_ms": 0.1} for name in quick], never_sleep=ring
    ) as daemon:
        daemon.settle(asleep=4)
        assert outage_s(lab, [(1, 2), (2, 1)], lambda: lab.run("ovs-vsctl", "del-br", "s4")) <= 15


def test_hardware_that_is_gone_saves_nothing_fails_no_stop_and_can_be_forgotten(lab):
    remove(lab, 4)
    daemon = DaemonProcess(lab, **QUICK | {"edges": EDGES[:3], "planning": {"protection": "none"}})
    daemon.settle(asleep=3)
    daemon.kill()
    remove(lab, 5)
    daemon.start()
    last = daemon.settle()[-1]
    assert last["links_asleep"] == 1
    assert last["power_all_on_w"] - last["power_w"] == pytest.approx(2 * 0.52)
    assert len(json.loads(command(daemon, "forget", "--json").stdout)["changes"]) == 5
    assert daemon.settle()[-1]["links_total"] == 3
    assert daemon.stop() == command(daemon, "restore").returncode == 0


def remove(lab, switch):
    lab.run("ovs-vsctl", "--if-exists", "del-br", f"s{switch}")
    for near, far in (ends for cable in lab.cables for ends in permutations((cable.a, cable.b))):
        if near.switch == switch:
            lab.run("ovs-vsctl", "--if-exists", "del-port", far.interface)
            lab.run("ip", "link", "delete", "dev", far.interface, check=False)


def test_a_patch_port_that_will_not_go_down_is_named_once_and_planned_as_awake(lab):
    for cable in (each for each in lab.cables if each.id in ("1-2", "1-3", "2-3")):
        for near, far in permutations((cable.a, cable.b)):
            name = f"patch-{near.interface}"
            lab.run("ovs-vsctl", "del-port", near.interface)
            kind = "type=patch", f"options:peer=patch-{far.interface}", f"ofport_request={near.number}"
            lab.run("ovs-vsctl", "add-port", f"s{near.switch}", name, "--", "set", "interface", name, *kind)
    with daemon_on(lab, edges=EDGES[:3], planning={"protection": "none"}) as daemon:
        seen = len(daemon.records())
        held = wait_for("a port to be held out", lambda: logged(daemon, "held_out", seen), 60)[0]
        status = command(daemon, "status")
        assert status.returncode == 1
        assert f"{held['subject']} is held out" in status.stdout
        assert sum(held["subject"] in error for error in logged(daemon, "errors", seen)) == 1
        assert {record["links_asleep"] for record in daemon.records()[seen:]} == {0}
