import pytest

from benchmarks.lab import scenarios
from benchmarks.lab.bench import CAPACITY_MBPS, EARLY_WAKING, settled_daemon
from deploy.harness import start_lab
from tests.lab.fixtures import require_lab

pytestmark = [pytest.mark.lab, pytest.mark.heavy]


def test_no_packet_is_lost_when_the_member_in_use_dies(tmp_path):
    require_lab()
    with (
        start_lab(members=3, capacity_mbps=CAPACITY_MBPS, folder=tmp_path) as lab,
        settled_daemon(lab, **EARLY_WAKING) as bench,
    ):
        streams = scenarios.member_death(bench)
        assert streams.lost == 0 < streams.sent
        assert bench.daemon.stop() == 0
        assert lab.ports_down() == set()
