"""Seeded problems: exact against brute force, and green against exact."""

from dataclasses import replace
from math import prod
from random import Random

import pytest

from tests.planners.brute import least_watts
from tests.planners.cases import kinds, planned, random_problem

UNAVOIDABLE = {"overload", "unrouted"}


def small_enough(problem):
    plain = not problem.options.one_way and not problem.options.controllers
    return plain and prod(link.cables + 1 for link in problem.network.links) <= 300


@pytest.mark.parametrize("seed", [seed for seed in range(45) if small_enough(random_problem(seed))])
def test_exact_finds_what_brute_force_does(seed):
    problem = random_problem(seed)
    least, exact = least_watts(problem), planned(problem, "exact", failure_utilization="none")
    assert ("overload" in kinds(exact)) == (least is None)
    if least is not None:
        assert exact.evaluation.power_w == pytest.approx(least)
        assert exact.plan.lower_bound_w == pytest.approx(least)
        assert exact.plan.details["optimal"]


@pytest.mark.parametrize("seed", range(100, 150))
def test_green_finds_what_exact_does(seed):
    problem = random_problem(seed, nodes=6, extra_links=4)
    green, exact, greedy = (planned(problem, strategy) for strategy in ("green", "exact", "greedy"))
    assert kinds(green) == kinds(exact) == kinds(greedy) <= UNAVOIDABLE
    assert green.evaluation.power_w == pytest.approx(exact.evaluation.power_w)
    assert green.plan.lower_bound_w <= exact.evaluation.power_w + 1e-6
    assert greedy.evaluation.power_w >= exact.evaluation.power_w - 1e-6


@pytest.mark.parametrize("seed", range(200, 230))
def test_replanning_keeps_the_limits_after_a_failure_and_new_traffic(seed):
    before, random = random_problem(seed, nodes=7, extra_links=5), Random(seed)
    failed = random.choice(before.network.links)
    after = replace(
        before,
        network=replace(before.network, links=tuple(link for link in before.network.links if link != failed)),
        demands=tuple(
            demand._replace(mbps=demand.mbps * random.uniform(0.3, 1.8)) for demand in before.demands
        ),
        background={arc: mbps for arc, mbps in before.background.items() if arc.link != failed.id},
        previous=planned(before, "greedy").plan,
    )
    assert kinds(planned(after)) == kinds(planned(after, "greedy")) <= UNAVOIDABLE
