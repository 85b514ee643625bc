"""Narrow links and unlisted hosts, and what looking for them costs."""

import base64
import json
import re

import httpx
import pytest

from odl_green.config.schema import Config
from odl_green.forwarding.rules import Match, Rule, RuleKey
from odl_green.health.losses import NarrowLinks
from odl_green.health.narrow import judge
from odl_green.health.scope import scope_of
from odl_green.health.unlisted import activity
from odl_green.health.watch import STEADY, Watch
from odl_green.model.clock import ManualClock
from odl_green.model.fabric import Port
from odl_green.model.observation import Sample
from odl_green.odl.controller import Controller
from odl_green.odl.frames import Count
from odl_green.odl.settings import ControllerSettings
from odl_green.operator.discovery import discover_links
from odl_green.sim.simulator import Simulator
from tests.operator.rig import MESH


class Cables:
    """The embedded controller, with links that have an MTU and that may lose frames."""

    def __init__(self):
        self.clock = ManualClock()
        self.sim = Simulator(MESH, clock=self.clock)
        self.mtu, self.full_frames_to_lose, self.dead = {}, 0, False
        self._inner = self.sim.transport()
        settings = ControllerSettings(url=self.sim.urls)
        self.controller = Controller(settings, transport=httpx.MockTransport(self._handle), clock=self.clock)
        self.config = Config.model_validate(self.sim.config())
        discover_links(self.controller, self.clock)
        self.watch, self.costs = Watch(self.controller, self.clock), []

    def _handle(self, request):
        if request.url.path.endswith("transmit-packet"):
            given = next(iter(json.loads(request.content).values()))
            port = Port.parse(re.findall("'(.*?)'", given["egress"])[-1])
            size = len(base64.b64decode(given["payload"]))
            congested = size > 1500 and self.full_frames_to_lose > 0
            self.full_frames_to_lose -= congested
            if congested or self.dead or size - 14 > self.mtu.get(port, 9000):
                return httpx.Response(204)
        return self._inner.handle_request(request)

    def run(self, cycles):
        """All that was reported at any time."""
        reported = []
        for _ in range(cycles):
            self.clock.sleep(3)
            seen = self.controller.observe()
            before = self.controller.requests
            self.losses = self.watch.check(seen, scope_of(self.config, ()))
            self.costs.append(self.controller.requests - before)
            reported += self.losses
        return reported


def test_a_link_that_is_narrow_one_way_is_named_until_it_is_widened():
    cables = Cables()
    ends = cables.sim.layout.ends("b-d")
    cables.mtu = {ends[1]: 1511, cables.sim.layout.ends("a-b")[0]: 1512}
    cables.run(8)
    assert cables.losses == [NarrowLinks((ends,), 1500, 1512)]
    assert "mtu 1512" in cables.losses[0].remedy
    cables.mtu = {}
    cables.run(12)
    assert cables.losses == []


def test_a_lower_mtu_at_the_hosts_is_a_remedy_too():
    cables = Cables()
    cables.mtu = dict.fromkeys(cables.sim.layout.peer, 1500)
    assert cables.run(5)
    cables.config = cables.config.model_copy(update={"edge_mtu": 1488})
    assert cables.run(6) == []


@pytest.mark.parametrize(("fault", "wide"), [({"full_frames_to_lose": 3}, 6), ({"dead": True}, 0)])
def test_frames_that_are_lost_for_another_cause_are_no_alarm(fault, wide):
    cables = Cables()
    vars(cables).update(fault)
    assert cables.run(10) == []
    assert cables.watch.wide_links == wide


def test_so_much_lldp_that_it_could_hide_a_frame_gives_no_verdict():
    assert judge(Count(0, 0), Count(103, 100 * 85 + 2 * 1526 + 700), 1512) != "narrow"


def test_a_check_costs_few_requests_and_most_cost_none():
    cables = Cables()
    for node in "abcd":
        cables.sim.faults.plant(node, Rule(RuleKey(0, 0, Match())), cookie=10)
    assert cables.run(40) == []
    assert 0 < max(cables.costs) <= STEADY.switches + STEADY.frame_requests
    assert cables.costs.count(0) >= 30


@pytest.mark.parametrize(("every_s", "sending"), [(1, True), (2, False), (5, False)])
@pytest.mark.parametrize("phase_s", [0, 0.9, 1.9])
def test_a_ping_is_a_host_and_spanning_tree_or_lldp_is_not(every_s, sending, phase_s):
    port, state, verdicts = Port("openflow:1", 1), {}, set()
    for poll in range(12):
        seconds = poll * 3.05
        state = activity(state, {port: Sample(0, seconds, int((seconds + phase_s) / every_s))})
        verdicts.add(state[port].sending)
    assert verdicts == {None, sending}


def test_a_controller_that_hangs_holds_a_check_up_only_briefly():
    cables = Cables()
    for node in "abcd":
        cables.sim.faults.plant(node, Rule(RuleKey(0, 0, Match())), cookie=10)
    cables.clock.sleep(3)
    seen, start = cables.controller.observe(), cables.clock.monotonic()
    cables.sim.faults.slow(60, 600)
    assert cables.watch.check(seen, scope_of(cables.config, ())) == []
    assert cables.clock.monotonic() - start <= STEADY.longest_s + 0.1
