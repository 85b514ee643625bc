"""Under the same limits and link model, ``green`` saves at least as much as each paper's method."""

from dataclasses import replace

import pytest

from benchmarks import paper_desra, paper_tsdn
from tests.papers.networks import STRATEGIES, faults, random_problem, solved


def better_than_green(case, strategies=STRATEGIES):
    """The strategies that keep every limit that can be kept, where green does not or draws more."""
    if case.control_on_demand:  # Green always keeps the way back from a controller, so its rivals must too.
        case = replace(case, options=case.options.model_copy(update={"keep_switches": True}))
    green = solved("green", case)
    rivals = {name: solved(name, case) for name in strategies}
    return [
        name
        for name, rival in rivals.items()
        if faults(rival) <= {"unrouted"}
        and (faults(green) > faults(rival) or rival.evaluation.power_w < green.evaluation.power_w - 1e-6)
    ]


@pytest.mark.parametrize("most_mbps", [5, 300])
def test_on_seeded_networks(most_mbps):
    found = {seed: better_than_green(random_problem(seed, most_mbps)) for seed in range(20)}
    assert {seed: names for seed, names in found.items() if names} == {}


def test_in_the_t_sdn_experiment():
    case = paper_tsdn.experiment("t-sdn", trial=0, flows=6, load=1.0)
    assert solved("t-sdn", case).evaluation.ok
    assert better_than_green(case, ["t-sdn", "t-sdn-static", "sr-mptcp"]) == []


@pytest.mark.parametrize("one_way", [False, True])
def test_in_the_desra_experiment(one_way):
    case = paper_desra.experiment("desra", paper_desra.network("norway"), ("N1", "N2"), one_way=one_way)
    assert solved("desra", case).evaluation.ok
    assert better_than_green(case, ["desra"]) == []
