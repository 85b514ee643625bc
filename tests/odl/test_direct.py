"""Counters from the switches themselves, counters without durations, and proving cables."""

import re

import httpx
import pytest

from odl_green.control.rates import Rate
from odl_green.forwarding.rules import IPV4, Match, Output, Rule, RuleKey
from odl_green.model.fabric import Port
from odl_green.model.observation import Sample, Unavailable
from tests.contract.rigs import S1, S2, S3
from tests.odl.bench import Bench
from tests.odl.fakes import KNOWN_ROOT, capture, connect, hang
from yang_models.opendaylight_direct_statistics import GET_PORT_STATISTICS
from yang_models.packet_processing import TRANSMIT_PACKET

NEAR, FAR = CABLE = Port(S1, 2), Port(S2, 2)
RULE = Rule(RuleKey(0, 9, Match(IPV4)), (Output(2),))


def test_titaniums_port_statistics_are_read_without_the_local_port():
    answer = httpx.Response(200, json=capture("get-node-connector-statistics"))
    ports = connect(lambda _: answer, **KNOWN_ROOT).port_counters([S1])[S1]
    assert set(ports) == {1, 2, 3, 4}
    assert ports[4] == (Sample(3024, 59.374, 36), Sample(2266, 59.374, 27))


@pytest.mark.parametrize("rpc", [GET_PORT_STATISTICS, TRANSMIT_PACKET])
def test_a_missing_rpc_is_a_value(rpc):
    bench = Bench()
    bench.sim.faults.drop_rpc(rpc)
    assert bench.controller.prove_cables([CABLE], 5) == {CABLE: Unavailable.RPC_MISSING}
    assert (bench.controller.port_counters([S1])[S1] is Unavailable.RPC_MISSING) == (
        rpc == GET_PORT_STATISTICS
    )
    assert bench.clock.now() < 1


def test_a_switch_that_hangs_leaves_other_cables_to_be_proven():
    bench, other = Bench(), (Port(S1, 3), Port(S3, 2))
    bench.answers = {f"id='{S2}'": hang(bench.clock)}
    assert bench.controller.prove_cables([CABLE, other], 8) == {CABLE: Unavailable.NO_ANSWER, other: True}
    assert bench.controller.port_counters([S2]) == {S2: Unavailable.NO_ANSWER}


def test_lldp_and_one_working_direction_do_not_prove_a_cable():
    bench = Bench()
    bench.answers = {f"id='{FAR}'": lambda _: httpx.Response(204)}
    assert bench.controller.prove_cables([CABLE], 200) == {CABLE: False}


class Clockless:
    """Switches without durations, 8 Mbit/s on one port, and the rate that the daemon would work out."""

    def __init__(self, direct=True):
        self.bench = Bench(durations=False)
        self.faults, self.clock = self.bench.sim.faults, self.bench.clock
        self.faults.foreign_traffic(self.bench.sim.layout.arc[NEAR].link, "1", 8)
        assert self.bench.apply(RULE) == ()
        if not direct:
            self.faults.drop_rpc(GET_PORT_STATISTICS)
        self.port, self.rule = Rate(0), Rate(0)

    def look(self, *pauses):
        for pause in pauses:
            self.clock.sleep(pause)
            view = self.bench.controller.observe().switches[S1]
            self.port.update(view.ports[NEAR.number].sent, self.clock.now())
            self.rule.update(view.rules.get(RULE.key.cookie), self.clock.now())


@pytest.mark.parametrize("pause", [1, 2, 3.5, 60])
def test_our_own_clock_gives_true_rates_however_often_we_look(pause):
    net = Clockless()
    net.look(3, 3)
    for _ in range(5):
        net.look(pause)
        assert (net.port.mbps, net.rule.mbps) == (pytest.approx(8, rel=0.001), 0)


@pytest.mark.parametrize("direct", [True, False])
def test_frozen_counters_without_durations_grow_stale_and_never_look_idle(direct):
    net = Clockless(direct)
    net.look(3, 3, 3, 3)
    net.faults.freeze_counters()
    frozen_at = net.clock.now()
    net.look(*[3] * 10)
    assert net.port.mbps == pytest.approx(8, rel=0.001)
    assert max(net.port.as_of, net.rule.as_of) <= frozen_at


@pytest.mark.parametrize("direct", [True, False])
def test_a_poll_that_froze_between_two_rare_looks_does_not_look_idle(direct):
    net = Clockless(direct)
    net.look(3, 3, 3, 3)
    net.clock.sleep(3)
    net.faults.freeze_counters()
    net.look(60, 3, 3)
    assert net.port.mbps == pytest.approx(8, rel=0.001)
    assert net.port.intact == direct


def test_a_counter_that_is_stuck_in_the_switch_keeps_its_date():
    net = Clockless()
    net.look(3)
    answers = []

    def stuck(request):
        answers.append(answers[0] if answers else net.bench.sim.transport().handle_request(request).read())
        return httpx.Response(200, content=answers[-1])

    net.bench.answers = {"get-node-connector-statistics": stuck}
    first = net.bench.controller.port_counters([S1])
    net.clock.sleep(30)
    assert net.bench.controller.port_counters([S1]) == first


@pytest.mark.parametrize("duration", ["{}", '{"second":0,"nanosecond":0}'])
def test_an_empty_or_zero_duration_is_none(duration):
    bench = Bench()

    def stripped(request):
        answer = bench.sim.transport().handle_request(request)
        text = re.sub(r'"duration":\{.*?\}', f'"duration":{duration}', answer.read().decode())
        return httpx.Response(answer.status_code, headers={"Content-Type": "application/json"}, text=text)

    bench.answers = {"http": stripped}
    bench.clock.sleep(100)
    assert bench.controller.observe_ports().port(NEAR).sent.seconds == 100
    assert bench.controller.read_port(NEAR).sent is None
