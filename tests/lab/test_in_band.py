"""Five switches that reach the real controller only through each other."""

import re
import signal
import time

import pytest

from deploy.harness import wait_for
from deploy.harness.daemon import DaemonProcess
from deploy.harness.in_band import start_in_band_lab, switch_address
from deploy.harness.iperf import iperf_load
from tests.lab.fixtures import require_lab

pytestmark = pytest.mark.lab

HOSTS = 2, 3, 4, 5


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    require_lab()
    with start_in_band_lab(folder=tmp_path_factory.mktemp("lab")) as running:
        yield running


def settings(lab, strategy):
    """Links wake well before they fill, since control packets have no queue of their own on a full one."""
    return {
        "wake_utilization": 0.55,
        "interval_s": 1,
        "sleep_after_s": 1,
        "edges": [{"port": f"openflow:{host}:1", "prefix": f"{lab.address(host)}/32"} for host in HOSTS],
        "planning": {"strategy": strategy, "failure_utilization": "none", "max_utilization": 0.45},
    }


def sent(lab, end):
    return int(re.search(r"tx pkts=(\d+)", lab.ofctl("dump-ports", end.switch, end.number))[1])


def uplink(lab, switch):
    """The cable by which the switch answers the controller's side."""
    ends = {end: cable for cable in lab.cables for end in (cable.a, cable.b) if end.switch == switch}
    before = {end: sent(lab, end) for end in ends}
    lab.run("ping", "-qf", "-c100", "-w10", "-s1472", "-Mdo", switch_address(switch))
    return ends[max(ends, key=lambda end: sent(lab, end) - before[end])]


def test_links_sleep_and_wake_and_one_is_cut_and_no_connection_drops(lab):
    connections, began = lab.connections(), time.monotonic()
    assert len(connections) == len(lab.hosts)

    def until(what, probe, timeout_s):
        wait_for(what, probe, timeout_s, every_s=0.5)
        asleep = lab.asleep()
        print(f"{time.monotonic() - began:.0f} s: {what}; asleep: {sorted(cable.id for cable in asleep)}")
        assert lab.connections() == connections
        return asleep

    daemon = DaemonProcess(lab, **settings(lab, "desra"))
    asleep = until("desra to put two links to sleep", lambda: len(lab.asleep()) >= 2, 60)
    with daemon.frozen():
        lab.cut(cable := uplink(lab, 3))
        lab.run("ip", "neighbour", "flush", "dev", "control")
        assert uplink(lab, 3) != cable
    until(f"desra to wake a link for {cable.id}", lambda: asleep - lab.asleep(), 30)

    lab.write_config(**settings(lab, "green"))
    daemon.process.send_signal(signal.SIGHUP)
    lab.mend(cable)
    asleep = until("green to put two links to sleep", lambda: len(lab.asleep()) >= 2, 60)
    changes = [change for record in daemon.records() for change in record["changes"]]
    assert [change["subject"] for change in changes if change["action"] == "plan"][-1] == "green"
    source = next(host for host in (3, 4) if any(host in (c.a.switch, c.b.switch) for c in asleep))
    with iperf_load(lab, [(source, host) for host in HOSTS if host != source], 6):
        until("green to wake a link under load", lambda: asleep - lab.asleep(), 40)
    assert daemon.stop() == 0
    until("every link to wake", lambda: not lab.asleep(), 10)

    assert all(lab.run("ping", "-qc1", "-w3", lab.address(host), host=2) for host in HOSTS)
    records = daemon.records()
    assert not [line for record in records for line in record["errors"]]
    assert not [line for record in records for line in record["warnings"] if "not ours" in line]
    assert not [each for record in records for each in record["changes"] if "loses packets" in str(each)]
    for switch in lab.hosts:
        assert (lab.folder / f"s{switch}.log").read_text().count(":6653: connected") == 1
