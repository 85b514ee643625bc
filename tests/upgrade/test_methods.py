import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise, product
from math import ceil

import networkx as nx
import numpy as np
import pytest

from odl_green.errors import InputError
from odl_green.model.network import Demand, Link, Network, Node
from odl_green.planners.core.demand_graph import DemandGraph
from odl_green.studies.upgrade.candidates import Candidates
from odl_green.studies.upgrade.link_costs import fit_costs
from odl_green.studies.upgrade.options import UpgradeOptions
from odl_green.studies.upgrade.planner import plan_upgrade
from odl_green.studies.upgrade.routing import Ospf
from tests.upgrade.audit import audit, ecmp_paths
from tests.upgrade.networks import EXAMPLE_LINKS, EXAMPLE_OPTIONS, example, random_network


def planned(network, options=EXAMPLE_OPTIONS, prices=None, **changes):
    return plan_upgrade(network, network.demands, options.model_copy(update=changes), prices=prices)


@pytest.mark.parametrize("link_disjoint", [False, True])
def test_the_papers_worked_example(link_disjoint):
    plan = planned(example(), method="m-gmsu", link_disjoint=link_disjoint)
    assert [stage.saving for stage in plan.stages] == [0.4375, 0.78125]
    assert [dict(stage.upgrade) for stage in plan.stages] == [{"5": 15}, {"2": 12, "4": 12}]
    assert [stage.carried_over for stage in plan.stages] == [7.5, 6]
    assert [(change.old, change.new) for change in plan.stages[0].cost_changes] == [(1, 2)]
    assert sorted(route.mbps * path.share for route in plan.stages[1].steered for path in route.paths) == (
        pytest.approx([2, 4])
    )
    audit(example(), plan)


@pytest.mark.parametrize("seed", range(6))
def test_the_example_holds_in_any_order_of_nodes_and_links(seed):
    draw = random.Random(seed)
    network = example(
        draw.sample("12345", 5), [draw.sample(link, 2) for link in draw.sample(EXAMPLE_LINKS, 8)]
    )
    assert [stage.saving for stage in planned(network, method="m-gmsu").stages] == [0.4375, 0.78125]


def test_best_beats_the_paper_on_its_example_and_proves_it():
    plan = planned(example())
    assert [stage.saving for stage in plan.stages] == [0.5, 0.78125]
    assert plan.gap == 0


@pytest.mark.parametrize("seed", range(8))
def test_best_lies_between_the_paper_and_the_optimum_and_all_keep_the_limits(seed):
    network = random_network(seed, 5, 7, 8, 6)
    options = UpgradeOptions(
        budget=250_000, stages=2, max_stretch=1.6, link_disjoint=seed % 2, legacy_sleep=seed > 5
    )
    paper, best, exact = (planned(network, options, **x) for x in ({"method": "m-gmsu"}, {}, {"exact": True}))
    for plan in paper, best, exact:
        audit(network, plan)
    assert exact.gap == 0
    assert max(paper.mean_saving, 0.99 * exact.mean_saving) <= best.mean_saving <= exact.mean_saving


@pytest.mark.parametrize("seed", range(3))
def test_no_small_costs_beat_the_exact_method(seed):
    """With legacy switches alone, trying every cost of 1 or 3 on a square gives a floor for the optimum."""
    network = random_network(seed, 4, 4, 6, 9)
    arcs = [hop for link in network.links for hop in ((link.a, link.b), (link.b, link.a))]
    fewest = 24
    for values in product((1, 3), repeat=8):
        loads = Counter()
        for src, dst, mbps, _ in network.demands:
            for path, share in ecmp_paths(network, dict(zip(arcs, values, strict=True)), src, dst).items():
                loads.update(dict.fromkeys(pairwise(path), mbps * share))
        if max(loads.values()) <= 24:
            fewest = min(fewest, sum(ceil(load / 8 - 1e-9) for load in loads.values()))
    plan = planned(
        network, UpgradeOptions(budget=0, stages=1, max_stretch="none", legacy_sleep=True, exact=True)
    )
    assert plan.gap == 0
    assert plan.stages[0].cables_off >= 24 - fewest > 0


def star(**demands):
    links = tuple(Link(f"h-{leaf}", "h", leaf, 40, cables=4) for leaf in "abc")
    return Network("star", tuple(map(Node, "habc")), links, (Demand("a", "b", demands.get("mbps", 1)),))


def test_best_saves_up_where_the_paper_spends_early():
    options, prices = UpgradeOptions(budget=30, stages=2, price_fall=0), {"h": 30, "a": 14, "b": 17, "c": 17}
    paper, best = planned(star(), options, prices, method="m-gmsu"), planned(star(), options, prices)
    assert [list(stage.upgrade) for stage in paper.stages] == [["a"], []]
    assert [list(stage.upgrade) for stage in best.stages] == [[], ["h"]]


def test_switches_that_are_sdn_already_are_not_bought_again():
    network = replace(star(), nodes=tuple(Node(name, sdn=name == "h") for name in "habc"))
    (stage,) = planned(network, UpgradeOptions(budget=1e6, stages=1)).stages
    assert (stage.spent, stage.sdn, stage.cables_off) == (0, ("h",), 22)


def test_energy_and_money():
    stage = planned(example(), method="m-gmsu", stage_years=2, kwh_price=0.25).stages[0]
    assert stage.kwh_saved == pytest.approx(14 * 0.52 * 17.52)
    assert stage.money_saved == pytest.approx(stage.kwh_saved / 4)


def uneven(mbps):
    links = (Link("st", "s", "t", 10, 2), Link("sm", "s", "m", 30, 1), Link("mt", "m", "t", 30, 1))
    return Network("uneven", tuple(map(Node, "smt")), links, (Demand("s", "t", mbps),))


def test_best_carries_traffic_that_ospf_cannot():
    options = UpgradeOptions(budget=1, price=1, stages=1, max_utilization=1)
    assert list(planned(uneven(36), options).stages[0].upgrade) == ["s"]
    with pytest.raises(InputError, match="OSPF puts 18 Mbit/s on link st"):
        planned(uneven(36), options, method="m-gmsu")
    with pytest.raises(InputError, match="cannot fit with this budget"):
        planned(uneven(36), options, {"s": 5})
    with pytest.raises(InputError, match=r"at most 80\.0% of it"):
        planned(uneven(50), options)


@pytest.mark.parametrize(
    ("network", "changes", "message"),
    [
        (example(), {"budget": 11}, "below every price: the cheapest switch costs 12 even in stage 2"),
        (star(mbps=35), {}, "cannot fit in stage 2: 42 Mbit/s have no other way"),
        (replace(star(), links=star().links[1:]), {}, "no path joins them"),
        (replace(star(), demands=()), {}, "no traffic"),
    ],
)
def test_impossible_input_is_named(network, changes, message):
    with pytest.raises(InputError, match=message):
        planned(network, **changes)


def test_progress_names_the_work():
    told = []
    plan_upgrade(example(), example().demands, EXAMPLE_OPTIONS, progress=lambda *each: told.append(each))
    assert {"M-GMSU, stage 2", "routing stage 1"} <= {task for task, _ in told}
    assert all(0 <= done <= 1 for _, done in told)


@pytest.mark.parametrize("seed", range(5))
def test_candidates_are_exactly_the_simple_paths_within_the_bound_in_order(seed):
    network = random_network(seed, 7, 12)
    network = replace(network, links=(replace(network.links[0], delay_ms=0), *network.links[1:]))
    graph, plain = (
        DemandGraph(network, network.demands),
        nx.Graph([(x.a, x.b, {"ms": x.delay_ms}) for x in network.links]),
    )
    candidates = Candidates(graph, np.full(len(network.demands), 2.05))
    for number, (src, dst, *_) in enumerate(network.demands):
        delays = sorted(nx.path_weight(plain, path, "ms") for path in nx.all_simple_paths(plain, src, dst))
        found = candidates.of(number, 500)
        assert found.complete
        expected = [delay for delay in delays if delay <= delays[0] + 2.05]
        assert [graph.delay[list(path)].sum() for path in found.paths] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_the_cost_lp_recovers_any_ospf_routing(seed):
    network = random_network(seed, 8, 15, 40)
    graph = DemandGraph(network, network.demands)
    wanted = Ospf(graph, np.random.default_rng(seed).integers(1, 5, 30) * 1.0).used
    assert (Ospf(graph, fit_costs(graph, wanted, np.ones(30))).used == wanted).all()


def test_the_cost_lp_refuses_next_hops_that_contradict_each_other():
    network = uneven(1)
    graph = DemandGraph(network, [Demand("s", "m", 1), Demand("s", "t", 1)])
    # s reaches m through t, and t through m.
    assert fit_costs(graph, np.array([[1, 0, 0, 0, 0, 1], [0, 0, 1, 0, 1, 0]], bool), np.ones(6)) is None
