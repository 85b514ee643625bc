"""The short cuts of the search, each against the long way round."""

from itertools import product

import numpy as np
import pytest

from odl_green.formats.generators import gravity, jellyfish
from odl_green.model.options import PlanOptions
from odl_green.model.problem import Problem
from odl_green.planners.core.delays import Delays
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.oracle import Oracle
from odl_green.planners.core.plans import design_of
from odl_green.planners.core.routing import quickest
from tests.planners.cases import link, planned, problem, random_problem


@pytest.mark.parametrize("seed", range(12))
def test_no_proven_cut_excludes_a_design_that_works(seed):
    instance = Instance(random_problem(seed, nodes=6, extra_links=5))
    near, random = quickest(instance, instance.most), np.random.default_rng(seed)
    learner, working = Oracle(instance), []
    learner.seed()
    for share, _ in product((0.1, 0.25, 0.4), range(15)):
        cut = random.integers(0, instance.most + 1) * (random.random(len(instance.most)) < 2 * share)
        design = np.maximum(instance.most - cut, instance.least)
        learner.check(design, near)
        if Oracle(instance).check(design, near):
            working.append(design)
    assert len(learner.cuts)
    assert all((learner.cuts.slack(design)[learner.cuts.proven] >= 0).all() for design in working)


def test_the_delay_test_for_one_lost_link_agrees_with_the_whole_test():
    network = jellyfish(40, 5)
    instance = Instance(Problem(network, gravity(network, pairs=300), PlanOptions(max_stretch=2.0)))
    delays, design, verdicts = Delays(instance), instance.most, []
    for unit in range(len(design)):
        smaller = np.where(np.arange(len(design)) == unit, 0, design)
        verdicts.append(delays.hold(smaller))
        assert delays.hold_without(design, smaller) == verdicts[-1]
        design = smaller if verdicts[-1] else design
    assert set(verdicts) == {True, False}


def test_the_cheapest_path_in_time_need_be_neither_the_cheapest_nor_the_quickest():
    links = [link("ab", delay=1), link("ab2", delay=2.9), link("ab3", delay=3.1)]
    instance = Instance(problem(links, {"ab": 1}, max_stretch=3))
    assert instance.cheapest(0, np.repeat([10.0, 9.0, 0.0], 2)) == [2]


@pytest.mark.parametrize("seed", range(300, 330))
def test_the_watts_that_are_searched_are_those_that_are_judged(seed):
    result = planned(random_problem(seed), "greedy")
    instance = Instance(result.problem)
    assert instance.watts(design_of(instance, result.plan)) == pytest.approx(result.evaluation.power_w)
