"""The policy on a small network, with no daemon and no controller."""

from dataclasses import replace
from itertools import pairwise

from odl_green.control.policy import decide, decide_and_search
from odl_green.control.situation import Memory, Situation
from odl_green.model.network import Demand, Link, Network, Node
from odl_green.model.options import PlanOptions
from odl_green.model.plan import Path, Route, arc_loads
from odl_green.model.problem import Problem

HOLD_S = 60
TRIANGLE = "ab bc ac"
THREE_WAYS = "ax cx ay cy az cz"


def link_id(a, b):
    return "".join(sorted(a + b))


def links(names):
    return frozenset(names.split())


def route(*ways):
    """Over the switches that each way spells, in equal shares."""
    paths = (Path(tuple(way), tuple(link_id(*hop) for hop in pairwise(way)), 1 / len(ways)) for way in ways)
    return Route(ways[0][0], ways[0][-1], 0.0, tuple(paths))


def network(names, **mbps):
    """A link is named by its two switches, and carries 100 Mbit/s unless told otherwise."""
    nodes = tuple(map(Node, sorted(set(names) - {" "})))
    return Network("test", nodes, tuple(Link(name, *name, mbps.get(name, 100)) for name in names.split()))


class World:
    """The switches start with the routes that ``ways`` spell, and follow each decision at once."""

    def __init__(self, names, ways="", asleep="", mbps=None, **options):
        self.network = network(names, **mbps or {})
        self.options = PlanOptions(**{"protection": "none", "max_stretch": "none"} | options)
        self.installed = tuple(route(*way.split("+")) for way in ways.split())
        self.ready = links(names) - links(asleep)
        self.memory, self.now, self.rates, self.problem = Memory(), 0, {}, {}
        self.slow = frozenset()
        """Links that do not come up when they are woken."""
        self.stuck = False
        """Whether the switches keep their routes, whatever is decided."""

    def offer(self, **mbps):
        self.rates = {tuple(pair): rate for pair, rate in mbps.items()}
        return self

    def cut(self, link):
        self.network = replace(self.network, links=tuple(x for x in self.network.links if x.id != link))
        self.ready -= {link}
        self.installed = tuple(r for r in self.installed if all(link not in path.links for path in r.paths))

    def situation(self, **fields):
        demands = tuple(Demand(*pair, rate) for pair, rate in self.rates.items())
        problem = Problem(self.network, demands, self.options, **self.problem)
        known = Situation(self.now, problem, self.ready, self.loads(), self.now, installed=self.installed)
        return replace(known, **{"sleep_after_s": HOLD_S} | fields)

    def step(self, seconds=1, search=True, **fields):
        """Links that this decision wakes are up for a second one, which follows at once."""
        self.now += seconds
        decision = (decide_and_search if search else decide)(self.memory, self.situation(**fields))
        self.memory = decision.memory
        self.installed = self.installed if self.stuck else self.memory.active.routes
        before, self.ready = self.ready, self.wanted - (self.slow - self.ready)
        if self.ready - before:
            self.step(0, search, **fields | {"setback": None, "finding": None})
        return decision

    def wait(self, seconds, **fields):
        """Looks now, and again after so long."""
        self.step(**fields)
        return self.step(seconds, **fields)

    @property
    def wanted(self):
        return self.memory.wanted

    @property
    def asleep(self):
        return self.network.link_by_id.keys() - self.wanted

    def loads(self):
        return arc_loads(each._replace(mbps=self.rates.get(each[:2], 0.0)) for each in self.installed)

    @property
    def peak(self):
        capacity = {link.id: link.capacity_mbps for link in self.network.links}
        return max((mbps / capacity[arc.link] for arc, mbps in self.loads().items()), default=0.0)

    def ways(self, pair):
        return {"".join(path.nodes) for r in self.installed if r[:2] == tuple(pair) for path in r.paths}
