"""Short forms of the measurements in benchmarks/lab. Their targets for time are not judged here."""

import pytest

from benchmarks.lab import scenarios
from benchmarks.lab.bench import CAPACITY_MBPS, EARLY_WAKING, settled_daemon
from deploy.harness import start_lab
from tests.lab.fixtures import require_lab

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    require_lab()
    with (
        start_lab(capacity_mbps=CAPACITY_MBPS, folder=tmp_path_factory.mktemp("lab")) as lab,
        settled_daemon(lab, **EARLY_WAKING) as running,
    ):
        yield running


def test_no_packet_is_lost_while_links_wake_and_sleep(bench):
    streams = scenarios.sleep_cycles(bench, 1)
    assert streams.lost == 0 < streams.sent


def test_no_packet_is_lost_when_the_daemon_is_killed_during_a_change(bench):
    streams = scenarios.daemon_crash(bench)
    assert streams.lost == 0 < streams.sent


def test_no_packet_is_lost_when_the_controller_restarts(bench):
    streams = scenarios.controller_restart(bench)
    assert streams.lost == 0 < streams.sent


def test_the_switches_alone_carry_traffic_round_a_cut_and_the_daemon_then_protects_it_again(bench):
    cut = scenarios.link_cut(bench)
    assert cut.failover.lost == 0 < cut.failover.sent
    assert cut.woken
