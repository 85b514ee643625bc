"""Short forms of benchmarks/soak.py."""

from benchmarks.soak_faults import Soak
from benchmarks.soak_scale import measure


def test_random_faults_break_no_promise(tmp_path):
    soak = Soak(tmp_path, seed=1)
    rows = list(soak.run(250))
    assert not soak.broken, soak.broken[0]
    assert len(soak.injected) >= 5
    assert rows[-1].writes > 500
    assert rows[-1].objects < 1.05 * rows[2].objects


def test_a_quiet_cycle_on_a_jellyfish_makes_three_requests(tmp_path):
    figures = dict(measure(tmp_path, switches=20, edges=6))
    assert figures["Links asleep"] > 30
    assert figures["Requests in a quiet cycle"] <= 3
    assert figures["Writes in quiet cycles"] == figures["Pairs that lose packets"] == 0
