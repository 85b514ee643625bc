"""Small networks for the papers' strategies, and seeded problems that try every limit."""

from dataclasses import replace
from itertools import permutations
from random import Random

from odl_green.model.network import Demand, Link, Network, Node
from odl_green.model.options import PlanOptions
from odl_green.model.problem import Problem
from odl_green.planners.papers.inband import admissible_placements
from odl_green.planners.solve import solve

STRATEGIES = ("t-sdn", "t-sdn-static", "sr-mptcp", "desra", "shortest", "load-balance", "tcam-balance")
NO_LIMITS = {"max_utilization": 1.0, "max_stretch": "none", "protection": "none"}


def network(text, capacity=1000.0):
    """From words such as ``a-b`` or, with a delay, ``a-b:3``. A word is its link's id."""
    links = []
    for word in text.split():
        name, _, delay = word.partition(":")
        links.append(Link(name, *name.partition("#")[0].split("-"), capacity, float(delay or 1)))
    nodes = dict.fromkeys(end for link in links for end in (link.a, link.b))
    return Network("test", tuple(map(Node, nodes)), tuple(links))


def problem(net, demands=(), **fields):
    """With the papers' limits, which are none but capacity, unless others are given."""
    options = {name: fields.pop(name) for name in list(fields) if name in PlanOptions.model_fields}
    demands = tuple(Demand(*demand) for demand in demands)
    return Problem(net, demands, PlanOptions(**NO_LIMITS | options), **fields)


def solved(strategy, case):
    return solve(replace(case, options=case.options.model_copy(update={"strategy": strategy})))


def paths(plan, src, dst):
    """The shares of a route, by its paths' nodes run together."""
    (route,) = (route for route in plan.routes if (route.src, route.dst) == (src, dst))
    return {"".join(path.nodes): path.share for path in route.paths}


def faults(solution):
    return {violation.kind for violation in solution.evaluation.violations}


def random_network(rng, size, connected=True):
    """With parallel links, bundles and links of no delay."""
    names = [f"n{number}" for number in range(size)]
    ends = [(name, rng.choice(names[:place])) for place, name in enumerate(names) if place]
    if not connected:
        ends.pop(rng.randrange(len(ends)))
    ends += [tuple(rng.sample(names, 2)) for _ in range(rng.randint(0, 2 * size if connected else 2))]
    links = (
        Link(
            f"l{number}", a, b, rng.choice((400, 1000)), rng.choice((0, 1, 1, 2.5, 8)), rng.choice((1, 1, 3))
        )
        for number, (a, b) in enumerate(ends)
    )
    return Network("random", tuple(map(Node, names)), tuple(links))


def random_problem(seed, most_mbps, sizes=(2, 9)):
    rng = Random(seed)
    net = random_network(rng, rng.randint(*sizes), connected=rng.random() > 0.15)
    pairs = list(permutations(net.node_by_id, 2))
    demands = [
        (*pair, rng.choice((0, 1, 1, 1)) * rng.uniform(0, most_mbps))
        for pair in rng.sample(pairs, rng.randint(0, min(len(pairs), 2 * len(net.nodes))))
    ]
    pinned = rng.sample(net.links, min(len(net.links), rng.choice((0, 0, 1, 2))))
    placements = list(admissible_placements(net, rng.randint(1, 3))) if rng.random() < 0.35 else []
    return problem(
        net,
        demands,
        max_utilization=rng.choice((0.5, 0.8, 1.0)),
        max_stretch=rng.choice(("auto", "none", "none", 1.0, 1.5)),
        max_paths=rng.choice((1, 2, 4)),
        protection=rng.choice(("link", "none")),
        failure_utilization="none",
        keep_switches=rng.random() < 0.2,
        one_way=rng.random() < 0.25,
        controllers=rng.choice(placements) if placements else (),
        seed=seed,
        pinned=frozenset(link.id for link in pinned),
        background={link.arcs[0]: 30.0 for link in pinned[:1]},
        edge_nodes=frozenset(rng.sample(list(net.node_by_id), rng.choice((0, 0, 2)))),
        chassis_sleep=rng.random() < 0.7,
    )
