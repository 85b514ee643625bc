"""Counters, discovery and the audit, under rules written by hand."""

import random
from ipaddress import IPv4Network

import pytest

from odl_green.forwarding.pipeline import LLDP_RULE
from odl_green.forwarding.rules import (
    GROUP_IDS,
    IN_PORT,
    IPV4,
    Bucket,
    Group,
    Match,
    Output,
    Push,
    Rule,
    RuleKey,
    ToGroup,
)
from odl_green.forwarding.steps import Write
from odl_green.model.clock import ManualClock
from odl_green.model.fabric import Port
from odl_green.model.network import Arc
from odl_green.odl.controller import Controller
from odl_green.odl.settings import ControllerSettings
from odl_green.sim.habits import Habits
from odl_green.sim.layout import hardware_address
from odl_green.sim.simulator import Simulator
from tests.scenarios.rig import demands, network

TO_B = RuleKey(0, 10, Match(IPV4, ipv4_dst=IPv4Network("10.0.0.2/32")))
A, B, C = "openflow:1", "openflow:2", "openflow:3"
SPLIT = Group(GROUP_IDS[0], "select", (Bucket((Output(2),), 3), Bucket((Output(3),), 1)))


class Triangle:
    """a reaches b by port 2, or through c by port 3."""

    def __init__(self, mbps=8, start=0.0, **habits):
        self.clock = ManualClock(start)
        self.sim = Simulator(network("a-b a-c b-c"), clock=self.clock, habits=Habits(**habits), audit=True)
        settings = ControllerSettings(url=self.sim.urls)
        self.controller = Controller(settings, transport=self.sim.transport(), clock=self.clock)
        self.sim.offer(demands(ab=mbps))
        for switch, port in (A, 2), (B, 1), (C, 3):
            self.write(switch, Rule(TO_B, (Output(port),)))

    def write(self, switch, entry, remove=False):
        self.controller.store([Write(switch, entry, remove)])
        self.clock.sleep(0.2)

    def shut(self, port, down=True):
        self.controller.set_port(port, hardware_address(port), down)

    def mbps(self, sample):
        """``sample`` picks a counter from the view of switch a."""
        seen = []
        for _ in range(2):
            self.clock.sleep(3)
            seen.append(sample(self.controller.observe().switches[A]))
        return (seen[1].octets - seen[0].octets) * 8e-6 / (seen[1].seconds - seen[0].seconds)

    def kinds(self):
        return {violation.kind for violation in self.sim.violations}


def test_counters_follow_the_installed_rules():
    net = Triangle()
    assert net.mbps(lambda a: a.ports[2].sent) == pytest.approx(8, abs=0.001)
    net.write(A, SPLIT)
    net.write(A, Rule(TO_B, (ToGroup(SPLIT.id),)))
    assert net.mbps(lambda a: a.rules[TO_B.cookie]) == pytest.approx(8)
    assert net.mbps(lambda a: a.groups[SPLIT.id][1]) == pytest.approx(2)
    assert net.mbps(lambda a: a.ports[2].sent) == pytest.approx(6, abs=0.001)
    net.sim.faults.skew_hash()
    assert net.mbps(lambda a: a.ports[3].sent) == pytest.approx(0, abs=0.001)
    assert not net.kinds()


@pytest.mark.parametrize(("backpressure", "counted"), [(True, 100), (False, 250)])
def test_a_full_link_drops_and_may_hide_demand(backpressure, counted):
    net = Triangle(250, backpressure=backpressure)
    assert net.mbps(lambda a: a.rules[TO_B.cookie]) == pytest.approx(counted)
    assert net.mbps(lambda a: a.ports[2].sent) == pytest.approx(100, abs=0.001)
    verdict = net.sim.verdict()
    assert (verdict.delivered, verdict.overloaded) == ({("a", "b"): 100}, {Arc("a-b", "a")})


def test_replacing_a_rule_keeps_its_count_and_restarts_its_duration():
    net = Triangle()
    net.clock.sleep(3600)
    net.write(A, Rule(TO_B, (Output(3),)))
    net.clock.sleep(3)
    sample = net.controller.observe().switches[A].rules[TO_B.cookie]
    assert sample.octets > 3600e6
    assert sample.seconds < 3


def test_polling_goes_on_whatever_the_rounding_of_the_clock():
    net = Triangle(start=1.7e9)
    net.clock.sleep(2.4 - 4e-7)
    assert [round(net.mbps(lambda a: a.ports[2].sent)) for _ in range(3)] == [8, 8, 8]


def test_links_need_the_lldp_rule_and_go_with_their_port():
    net = Triangle()

    def links():
        return len(net.controller.observe().adjacencies)

    net.clock.sleep(20)
    assert links() == 0
    for switch in A, B, C:
        net.write(switch, LLDP_RULE)
    net.clock.sleep(5)
    assert links() == 6
    net.shut(Port(A, 3))
    assert links() == 4
    assert net.controller.observe().port(Port(C, 2)).sent is None
    net.shut(Port(A, 3), down=False)
    net.clock.sleep(1)
    assert links() == 6
    net.write(C, LLDP_RULE, remove=True)
    net.clock.sleep(50)
    assert links() == 6
    net.clock.sleep(20)
    assert links() == 4


def overload(net):
    net.sim.faults.foreign_traffic("b-c", "c", 95)
    net.write(A, Rule(TO_B, (Output(3),)))


def cut_foreign(net):
    net.sim.faults.foreign_traffic("b-c", "c", 1)
    net.shut(Port(B, 3))


def loop(net):
    net.write(A, Rule(TO_B._replace(priority=20, match=Match(IPV4, in_port=2)), (Output(IN_PORT),)))
    net.write(B, Rule(TO_B, (Output(IN_PORT),)))


@pytest.mark.parametrize(
    ("harm", "kind"),
    [
        (lambda net: net.write(B, Rule(TO_B), remove=True), "loss"),
        (lambda net: net.write(B, Rule(RuleKey(0, 99, Match()))), "loss"),
        (lambda net: net.write(A, Rule(TO_B, (*map(Push, range(16, 20)), Output(2)))), "loss"),
        (lambda net: net.shut(Port(B, 2)), "loss"),
        (lambda net: net.sim.power("b", False), "loss"),
        (loop, "loop"),
        (overload, "overload"),
        (cut_foreign, "foreign traffic cut"),
    ],
)
def test_the_audit_catches_a_harmful_write(harm, kind):
    net = Triangle()
    harm(net)
    assert kind in net.kinds()


def test_the_audit_does_not_blame_a_write_for_a_fault():
    net = Triangle()
    net.sim.faults.cut("a-b")
    net.write(A, LLDP_RULE)
    assert net.sim.verdict().delivered["a", "b"] == 0
    assert not net.kinds()


def test_the_audit_sees_inside_a_batch():
    """The batch ends well, but is unsafe in one of its two orders."""
    found = []
    for seed in range(8):
        net = Triangle(seed=seed)
        net.write(C, Rule(TO_B), remove=True)
        net.sim.violations.clear()
        net.controller.store([Write(A, Rule(TO_B, (Output(3),))), Write(C, Rule(TO_B, (Output(3),)))])
        net.clock.sleep(1)
        assert net.sim.verdict().delivered["a", "b"] == 8
        found.append(bool(net.kinds()))
    assert set(found) == {True, False}


def test_cached_walks_always_equal_fresh_ones():
    net, draw = Triangle(), random.Random(1)
    matches = (
        Match(),
        Match(IPV4),
        TO_B.match,
        Match(0x8847),
        Match(0x8847, mpls_label=16),
        Match(in_port=3),
    )
    outputs = [(Output(port),) for port in (1, 2, 3)] + [(Push(16), Output(2)), (ToGroup(SPLIT.id),)]
    for _ in range(250):
        rule = Rule(RuleKey(0, draw.randrange(len(matches)) * 5, draw.choice(matches)), draw.choice(outputs))
        net.write(draw.choice((A, B, C)), draw.choice((rule, rule, rule, SPLIT)), draw.random() < 0.5)
        (net.sim.faults.cut if draw.random() < 0.1 else net.sim.faults.mend)("a-b")
        fresh = dict.fromkeys(net.sim.layout.port, 0.0)
        for trace in net.sim.trace("a", "b"):
            for hop in trace.hops:
                fresh[net.sim.layout.arc[hop.port]] += 8 * trace.share
        assert net.sim.verdict().loads == pytest.approx(fresh, abs=1e-9)


def test_a_direction_that_drops_frames_counts_them_at_the_sender_alone():
    net = Triangle()
    net.sim.offer(demands(ab=8, ba=0))
    net.sim._parts.plant.lossy.add(Arc("a-b", "a"))
    net.sim._parts.traffic.switch_changed(A)
    assert net.mbps(lambda a: a.ports[2].sent) == pytest.approx(8, abs=0.001)
    before = net.controller.observe().switches[B]
    net.clock.sleep(30)
    later = net.controller.observe().switches[B]
    assert later.ports[2].received.octets == before.ports[2].received.octets
    assert later.rules[TO_B.cookie].octets == before.rules[TO_B.cookie].octets
    assert net.sim.verdict().delivered == {("a", "b"): 0}
