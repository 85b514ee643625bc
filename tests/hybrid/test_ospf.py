from dataclasses import replace

import pytest

from odl_green.model.evaluate import evaluate
from odl_green.model.network import Arc, Demand, Link, Network, Node
from odl_green.model.ospf import ospf_faults, simulate
from odl_green.model.plan import Path, Plan, Route
from odl_green.model.problem import Problem

# Three equal paths from s to t, two of them through a.
LINKS = ["sa", "sb", "ac", "ad", "be", "ct", "dt", "et"]


def fork(sdn=""):
    nodes = tuple(Node(name, name in sdn) for name in "sabcdet")
    return Network("fork", nodes, tuple(Link(a + b, a, b, 100) for a, b in LINKS))


def plan(shares, **costs):
    paths = tuple(
        Path(tuple(nodes), tuple(nodes[at : at + 2] for at in range(3)), share)
        for nodes, share in shares.items()
    )
    arcs = {Arc(link, end): costs.get(link, 1) for link in LINKS for end in link}
    return Plan("hsla", dict.fromkeys(LINKS, 1), (Route("s", "t", 12, paths),), ospf_costs=arcs)


def test_routers_split_evenly_at_each_hop_and_not_over_paths():
    loads = simulate(fork(), plan({}).ospf_costs, [Route("s", "t", 12, ())]).loads
    assert {arc.link: mbps for arc, mbps in loads.items()} == dict(
        zip(LINKS, [6, 6, 3, 3, 6, 3, 3, 6], strict=True)
    )
    assert not ospf_faults(fork(), plan({"sact": 0.25, "sadt": 0.25, "sbet": 0.5}))
    by_paths = plan(dict.fromkeys(["sact", "sadt", "sbet"], 1 / 3))
    assert "legacy router s" in ospf_faults(fork(), by_paths)[0]
    assert not ospf_faults(fork(sdn="s"), by_paths)


def test_a_path_that_the_costs_do_not_give_is_a_fault_and_shows_in_the_loads():
    assert not ospf_faults(fork(), plan({"sbet": 1}, sa=2))
    faults = ospf_faults(fork(), plan({"sbet": 1}, sb=2))
    assert "OSPF puts 6 Mbit/s on link ct from c, the plan 0" in faults


def test_a_switch_may_leave_the_least_cost_path():
    assert not ospf_faults(fork(sdn="s"), plan({"sbet": 1}, sb=9))


def test_a_sleeping_link_leaves_ospf():
    awake = plan({"sbet": 1}, sb=9)
    assert ospf_faults(fork(), awake)
    assert not ospf_faults(fork(), replace(awake, cables_on={**awake.cables_on, "sa": 0}))


@pytest.mark.parametrize("cost", [0, 65536, 1.5])
def test_costs_must_be_whole_and_in_range(cost):
    assert "1 to 65535" in ospf_faults(fork(sdn="s"), plan({"sbet": 1}, ac=cost))[0]


def test_the_evaluator_refuses_a_plan_that_ospf_would_not_follow():
    problem = Problem(fork(), (Demand("s", "t", 12),))
    assert evaluate(problem, plan({"sbet": 1}, sa=2)).ok
    assert evaluate(problem, plan({"sbet": 1})).violations[0].kind == "malformed"
