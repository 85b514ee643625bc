from odl_green.control.policy import decide_and_search
from odl_green.control.situation import Memory, Situation
from odl_green.model.network import Demand, Link, Network, Node
from odl_green.model.options import PlanOptions
from odl_green.model.plan import arc_loads
from odl_green.model.problem import Problem

HOLD = 60
LINKS = tuple(Link(f"{a}-{b}", a, b, 100) for a, b in ("ab", "bc", "ac"))


class Triangle:
    """Links follow the plan at once, unless ``slow``. Traffic goes from a to b and from a to c."""

    def __init__(self):
        self.memory, self.now, self.links = Memory(), 0, LINKS
        self.ready = frozenset(link.id for link in LINKS)
        self.reasons = []

    def run(self, seconds, mbps, to_c=None, slow=False, **fields):
        for _ in range(seconds // 5):
            self.now += 5
            rates = {("a", "b"): mbps, ("a", "c"): mbps if to_c is None else to_c}
            problem = Problem(
                Network("triangle", tuple(map(Node, "abc")), self.links),
                tuple(Demand(*pair, rate) for pair, rate in rates.items()),
                PlanOptions(protection="none", max_stretch="none"),
            )
            routes = self.memory.active.routes if self.memory.active else ()
            loads = arc_loads(route._replace(mbps=rates[route[:2]]) for route in routes)
            situation = Situation(self.now, problem, self.ready, loads, self.now, sleep_after_s=HOLD)
            decision = decide_and_search(self.memory, Situation(**{**vars(situation), **fields}))
            self.memory = decision.memory
            self.reasons += [str(decision.reason)] if decision.reason else []
            self.ready = self.memory.wanted & self.ready if slow else self.memory.wanted
        return len(self.memory.wanted)


def test_a_link_is_given_up_only_after_the_hold_time():
    net = Triangle()
    assert net.run(HOLD, 10) == 3
    assert net.run(10, 10) == 2


def test_nothing_is_given_up_in_doubt_or_while_counters_stand_still():
    assert Triangle().run(5 * HOLD, 10, certain=False) == 3
    assert Triangle().run(5 * HOLD, 10, measured_at=None) == 3
    assert Triangle().run(5 * HOLD, 10, measured_at=20) == 3


def chained():
    """With a-b failed for a while and then back asleep, both demands share a-c."""
    net = Triangle()
    net.links, net.ready = LINKS[1:], frozenset({"b-c", "a-c"})
    net.run(10, 10)
    net.links = LINKS
    assert net.run(3 * HOLD, 10) == 2
    assert net.memory.wanted == {"b-c", "a-c"}
    net.reasons.clear()
    return net


def test_load_that_hovers_at_the_threshold_wakes_a_link_once():
    net = Triangle()
    assert net.run(2 * HOLD, 79, to_c=0) == 2
    assert {net.run(2 * HOLD, mbps, to_c=0) for mbps in (89, 79) * 3} == {2}
    assert {net.run(2 * HOLD, mbps, to_c=0) for mbps in (91, 81) * 3} == {3}


def test_links_are_swapped_once_when_that_leaves_far_more_room():
    net = chained()
    for mbps in (39, 44) * 10:
        net.run(HOLD // 2, mbps)
    assert net.memory.wanted == {"a-b", "a-c"}
    assert sum("more room" in reason for reason in net.reasons) == 1


def test_a_link_wakes_at_the_threshold_and_routes_wait_for_it():
    net = chained()
    before = net.memory.active
    assert net.run(20, 45, slow=True) == 3
    assert net.memory.active == before
    assert len(net.reasons) == 1
    assert "a-c is at 90%" in net.reasons[0]
    net.ready = net.memory.wanted
    net.run(5, 45)
    assert net.memory.interim is None
    assert max(arc_loads(r._replace(mbps=45) for r in net.memory.active.routes).values()) <= 80


def test_a_failure_wakes_another_link_even_in_doubt():
    net = chained()
    net.links, net.ready = LINKS[:2], frozenset({"b-c"})
    net.run(5, 10, certain=False, measured_at=None)
    assert net.memory.wanted == {"a-b", "b-c"}
    assert "lost a-c" in net.reasons[0]


def test_demand_that_cannot_fit_is_not_replanned_for_ever():
    net = chained()
    net.run(10 * HOLD, 150)
    assert len(net.reasons) <= 3
