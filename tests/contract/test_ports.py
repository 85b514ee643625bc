"""Links, ports and counters."""

import pytest

from odl_green.model.fabric import Port
from odl_green.model.observation import Unavailable
from odl_green.odl.errors import ReadOnlyError, RejectedError
from tests.contract.rigs import LLDP_RULE, S1, S2, SWITCHES
from yang_models.opendaylight_inventory import node_ref
from yang_models.sal_port import UPDATE_PORT

NEAR, FAR = Port(S1, 2), Port(S2, 2)
LINK = {(NEAR, FAR), (FAR, NEAR)}


def test_an_observation_is_two_requests_and_has_ports_links_and_counters(rig, controller):
    rig.until(lambda: controller.observe().adjacencies >= LINK)
    rig.until(lambda: controller.observe().switches[S1].rules.get(LLDP_RULE.key.cookie))
    before = controller.requests
    seen = controller.observe()
    assert controller.requests - before == 2
    assert {name: set(switch.ports) for name, switch in seen.switches.items()} == {
        name: {1, 2, 3} for name in SWITCHES
    }
    port = seen.port(NEAR)
    assert (port.admin_down, port.link_down, len(port.hardware_address)) == (False, False, 17)
    assert port.sent.seconds == port.received.seconds > 0
    assert port.speed_mbps >= 1000
    assert controller.read_port(NEAR).hardware_address == port.hardware_address
    assert controller.read_port(Port(S1, 77)) is None


def test_ports_and_rules_can_be_observed_apart(rig, controller):
    rig.until(lambda: controller.observe().switches[S1].rules.get(LLDP_RULE.key.cookie))
    rig.until(lambda: controller.observe().adjacencies >= LINK and controller.observe().port(NEAR).sent)
    before = controller.requests
    ports = controller.observe_ports()
    assert controller.requests - before == 2
    assert ports.adjacencies >= LINK
    assert [(set(view.ports), view.rules) for view in ports.switches.values()] == [({1, 2, 3}, {})] * 3
    assert ports.port(NEAR).up
    assert ports.port(NEAR).sent.seconds > 0

    if controller.restconf.can_trim():
        before = controller.requests
        polled = controller.observe_polled_ports()
        assert controller.requests - before == 1
        assert polled.port(NEAR).up
        assert polled.port(NEAR).received.seconds >= ports.port(NEAR).received.seconds

    views = controller.observe_switches([S1, "openflow:99"])
    assert views.keys() == {S1}
    assert views[S1].rules[LLDP_RULE.key.cookie].seconds > 0
    assert views[S1].ports[NEAR.number].hardware_address == ports.port(NEAR).hardware_address


def test_direct_counters_move_between_polls(rig, controller):
    ports, rules = [], []
    for _ in range(3):
        found = controller.port_counters([S1, "openflow:99"], 30)
        assert (set(found[S1]), found["openflow:99"]) == ({1, 2, 3}, Unavailable.NOT_CONNECTED)
        ports.append(found[S1][NEAR.number].sent.seconds)
        rules.append(controller.rule_counters([S1])[S1][LLDP_RULE.key.cookie].seconds)
        rig.clock.sleep(0.05)
    assert (ports, rules) == (sorted(set(ports)), sorted(set(rules)))


def test_a_cable_is_proven_by_frames_and_only_while_it_carries(rig, controller):
    cable, absent, miswired = (NEAR, FAR), (NEAR, Port("openflow:99", 1)), (Port(S1, 3), Port(S2, 1))
    address = controller.read_port(NEAR).hardware_address
    controller.set_port(NEAR, address, down=True)
    assert controller.prove_cables([cable, absent, miswired], 1.5) == {
        cable: False,
        absent: Unavailable.NOT_CONNECTED,
        miswired: False,
    }
    controller.set_port(NEAR, address, down=False)
    assert controller.prove_cables([cable], 30) == {cable: True}
    with rig.connect(read_only=True) as reader, pytest.raises(ReadOnlyError):
        reader.prove_cables([cable], 1)


def test_counters_stand_still_between_polls(rig, controller):
    times = []
    for _ in range(20):
        times.append(rig.until(lambda: controller.read_port(NEAR).sent).seconds)
        rig.clock.sleep(0.2)
    assert times == sorted(times)
    assert 2 <= len(set(times)) <= 6


def test_a_link_vanishes_with_its_port_and_returns_with_it(rig, controller):
    rig.until(lambda: controller.observe().adjacencies >= LINK)
    address = controller.read_port(NEAR).hardware_address

    controller.set_port(NEAR, address, down=True)
    assert rig.is_shut(NEAR)
    rig.until(lambda: not controller.observe().adjacencies & LINK and controller.read_port(FAR).link_down, 5)
    near, far = map(controller.observe().port, (NEAR, FAR))
    assert (near.admin_down, far.admin_down, far.link_down) == (True, False, True)

    assert controller.set_ports([(NEAR, address, False)]) == {}
    assert not rig.is_shut(NEAR)
    rig.until(lambda: controller.observe().adjacencies >= LINK)
    assert not controller.read_port(NEAR).admin_down


def test_a_wrong_hardware_address_is_refused(rig, controller):
    with pytest.raises(RejectedError, match="BADHWADDR") as refusal:
        controller.set_port(NEAR, "02:12:34:56:78:9a", down=True)
    assert refusal.value.status == 500
    assert not rig.is_shut(NEAR)


def test_update_port_without_advertised_features_succeeds_and_does_nothing(rig, controller):
    change = {
        "port-mod-order": 0,
        "port-number": NEAR.number,
        "hardware-address": controller.read_port(NEAR).hardware_address,
        "configuration": "PORT-DOWN",
        "mask": "PORT-DOWN",
    }
    body = {"node": node_ref(S1), "updated-port": {"port": {"port": [change]}}}
    answer = rig.http.post(rig.dialect.rpc_url(UPDATE_PORT), json={rig.dialect.input_key(UPDATE_PORT): body})
    assert answer.is_success
    assert not rig.is_shut(NEAR)
