"""The daemon on the real controller, on a short clock. The tests share it, and run in order."""

import re
import time

import networkx as nx
import pytest

from benchmarks.lab import scenarios
from benchmarks.lab.bench import CAPACITY_MBPS, settled_daemon
from deploy.harness import start_lab
from deploy.harness.capture import label_stacks
from deploy.harness.stream import numbered_streams
from tests.lab.fixtures import require_lab

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    require_lab()
    folder = tmp_path_factory.mktemp("lab")
    with (
        start_lab(capacity_mbps=CAPACITY_MBPS, folder=folder) as lab,
        settled_daemon(lab, interval_s=1, sleep_after_s=3) as running,
    ):
        yield running


def rules_and_groups(lab):
    return {
        switch: sorted(
            (lab.ofctl("dump-flows", switch, "--no-stats") + lab.ofctl("dump-groups", switch)).splitlines()
        )
        for switch in lab.hosts
    }


def test_all_hosts_ping_each_other_with_full_size_packets(bench):
    assert len(bench.lab.hosts) >= 11
    assert bench.lab.silent_pairs() == []


def test_at_low_load_ports_are_really_down_and_the_rest_survives_any_one_failure(bench):
    record = bench.daemon.settle()[-1]
    assert len(bench.lab.asleep()) == record["links_asleep"] >= 9
    assert record["power_w"] < record["power_all_on_w"]
    assert nx.is_k_edge_connected(bench.awake(), 2)


def test_a_converged_cycle_writes_nothing(bench):
    before = rules_and_groups(bench.lab), bench.lab.ports_down()
    quiet = bench.daemon.settle()
    assert [record["writes"] for record in quiet] == [0, 0, 0]
    # Some cycles also check the switches' health.
    assert min(record["requests"] for record in quiet) <= 3
    assert (rules_and_groups(bench.lab), bench.lab.ports_down()) == before


def test_load_past_a_links_capacity_wakes_links_and_gets_through(bench):
    relief = scenarios.overload(bench)
    assert relief.offered_mbps > CAPACITY_MBPS
    assert relief.worst_before < 0.9
    assert relief.woken
    assert relief.worst_after >= 0.9


def test_links_sleep_again_afterwards(bench):
    bench.daemon.settle(asleep=bench.idle_asleep)
    assert len(bench.lab.asleep()) >= bench.idle_asleep
    assert bench.lab.silent_pairs() == []


def test_under_load_with_links_asleep_any_one_cut_leaves_room_with_no_daemon(bench):
    cuts = scenarios.every_cut(bench)
    assert len(cuts) < len(bench.lab.cables)
    arrived = {cable.id: 1 - streams.lost / streams.sent for cable, streams in cuts.items()}
    assert min(arrived.values()) >= 0.99, arrived


def test_a_capture_shows_label_stacks_that_the_next_switch_knows(bench):
    lab = bench.lab
    cable = min(set(lab.cables) - lab.asleep())
    with bench.daemon.frozen(), label_stacks(lab) as stacks:
        assert lab.silent_pairs() == []
        # Shortest paths need a single label. A detour stacks its own on top.
        lab.cut(cable)
        time.sleep(1)
        assert lab.silent_pairs() == []
        lab.mend(cable)
    assert {1, 2} <= {len(stack) for _, stack in stacks} <= {1, 2, 3}
    next_switch = {near.interface: far.switch for c in lab.cables for near, far in ((c.a, c.b), (c.b, c.a))}
    rules = {switch: lab.ofctl("dump-flows", switch) for switch in lab.hosts}
    for interface, stack in stacks:
        assert interface in next_switch, "a host was sent a label"
        assert re.search(rf"mpls_label={stack[0]}\b", rules[next_switch[interface]])


def test_sigterm_leaves_every_port_up_and_forwarding_intact(bench):
    lab = bench.lab
    bench.daemon.settle()
    assert lab.ports_down()
    with numbered_streams(lab, [(1, 6), (8, 2), (3, 10)]) as streams:
        assert bench.daemon.stop() == 0
    assert lab.ports_down() == set()
    assert streams.lost == 0 < streams.sent
    assert lab.silent_pairs() == []
