"""Short forms of benchmarks/soak.py."""

import pytest

from benchmarks.soak_run import Soak
from benchmarks.soak_steps import PROMISED_S, steps


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_overlapping_faults_break_no_promise(tmp_path, seed):
    soak = Soak(tmp_path, seed).run(events=10)
    assert not soak.broken, soak.broken[0]
    assert soak.checks["traffic that fits is carried"] > 5


def test_steps_in_traffic_that_fits_are_delivered_in_time(tmp_path):
    done = [step for seed in (1, 2) for step in steps(tmp_path / str(seed), seed, count=4)]
    assert sum(step.seconds > 0 for step in done) >= 3
    for step in done:
        assert step.seconds <= PROMISED_S, step.story
