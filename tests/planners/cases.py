"""Small problems: written out, or drawn from a seed with every feature of the model in play."""

from dataclasses import replace
from random import Random

from odl_green.formats.generators import gravity, jellyfish
from odl_green.model.network import Arc, Demand, Link, Network, Node, merged
from odl_green.model.options import PlanOptions
from odl_green.model.power import PF5240, PowerProfile
from odl_green.model.problem import Problem
from odl_green.planners.papers.inband import placement_fault
from odl_green.planners.solve import solve

NO_LIMITS = {"max_utilization": 1.0, "max_stretch": "none", "protection": "none"}
CARDS = PowerProfile(name="cards", chassis_w=30, port_w=2, port_idle_w=0.5, line_card_w=7, ports_per_card=2)


def link(name, capacity=100.0, delay=1.0, cables=1):
    """``ab`` joins a and b; ``ab2`` is a second link between them."""
    return Link(name, name[0], name[1], capacity, delay, cables)


def network(links, spare=""):
    links = [link(each) if isinstance(each, str) else each for each in links]
    names = sorted({end for each in links for end in (each.a, each.b)}.union(spare))
    return Network("test", tuple(map(Node, names)), tuple(links))


def problem(links, demands, spare="", **settings):
    """``demands`` is like ``{"ab": 10}``. Settings are options, all lax at first, or fields of Problem."""
    options = {key: settings.pop(key) for key in list(settings) if key in PlanOptions.model_fields}
    return Problem(
        network(links.split() if isinstance(links, str) else links, spare),
        tuple(Demand(pair[0], pair[1], mbps) for pair, mbps in demands.items()),
        PlanOptions(**NO_LIMITS | options),
        **settings,
    )


def mesh(switches, pairs, scale=1.0, **options):
    net = jellyfish(switches, 4)
    return Problem(net, merged(gravity(net, pairs=pairs), scale), PlanOptions(**options))


def random_problem(seed, nodes=5, extra_links=3):
    random = Random(seed)
    names = [chr(ord("a") + number) for number in range(nodes)]
    ends = [(random.choice(names[:i]), names[i]) for i in range(1, nodes) if random.random() < 0.97]
    ends += [tuple(random.sample(names, 2)) for _ in range(extra_links)]
    bundled, mixed = random.random() < 0.25, random.random() < 0.5
    links = [
        link(
            f"{a}{b}{number}",
            random.choice([40.0, 100.0, 250.0]) if mixed else 100.0,
            random.choice([0.0, 1.0, 1.0, 2.0, 5.0]),
            random.randint(1, 3) if bundled else 1,
        )
        for number, (a, b) in enumerate(ends)
    ]
    net = network(links, names)
    busy = random.sample(names, random.randint(2, nodes))
    size = random.choice([5, 25, 50, 80])
    demands = merged(
        Demand(*random.sample(busy, 2), random.choice([0, 1, 1, 1, 1]) * round(random.uniform(1, size), 1))
        for _ in range(random.randint(0, 2 * nodes))
    )
    controllers = (random.choice(names),) if random.random() < 0.12 else ()
    options = PlanOptions(
        max_utilization=random.choice([0.8, 1.0]),
        max_stretch=random.choice(["none", "auto", 1.5, 3]),
        max_paths=random.choice([1, 2, 4, 4]),
        protection=random.choice(["none", "link"]),
        one_way=random.random() < 0.12,
        controllers=() if placement_fault(net, controllers) else controllers,
        keep_switches=random.random() < 0.1,
        seed=seed,
    )
    pinned = [each for each in links if random.random() < 0.08]
    return Problem(
        net,
        demands,
        options,
        power=random.choice([PF5240, PF5240, CARDS]),
        pinned=frozenset(each.id for each in pinned),
        background={Arc(each.id, each.a): random.uniform(0, 30) for each in pinned if random.random() < 0.5},
        edge_nodes=frozenset(name for name in names if random.random() < 0.1),
        chassis_sleep=random.random() < 0.75,
        cards_sleep=random.random() < 0.75,
    )


def planned(problem, strategy="green", **options):
    options = problem.options.model_copy(update={"strategy": strategy, **options})
    return solve(replace(problem, options=options))


def kinds(solution):
    return {violation.kind for violation in solution.evaluation.violations}


def paths(solution):
    """Like ``{"ac": {"abc": 1.0}}``."""
    return {
        route.src + route.dst: {"".join(path.nodes): path.share for path in route.paths}
        for route in solution.plan.routes
    }
