import pytest

from benchmarks.lab import scale
from benchmarks.lab.bench import CAPACITY_MBPS
from deploy.harness import start_lab
from tests.lab.fixtures import require_lab

pytestmark = [pytest.mark.lab, pytest.mark.heavy]


def test_forty_switches_forward_and_a_quiet_cycle_takes_three_requests(data_dir, tmp_path):
    require_lab()
    with start_lab(scale.geant(data_dir), capacity_mbps=CAPACITY_MBPS, folder=tmp_path) as lab:
        start = scale.first_plan(lab, interval_s=1, sleep_after_s=3)
    assert len(lab.hosts) == 40
    assert start.quiet[-1]["links_asleep"] >= 10
    assert start.silent_pairs == []
    assert [record["writes"] for record in start.quiet] == [0, 0, 0]
    # Some cycles also check the switches' health.
    assert min(record["requests"] for record in start.quiet) <= 3
