"""Learning the addresses behind edge ports."""

import json
from ipaddress import IPv4Network, ip_address
from itertools import pairwise

import httpx
import pytest

from odl_green.config.sources import load_config
from odl_green.forwarding.rules import ARP, IPV4, Match, Output, Rule, RuleKey
from odl_green.model.clock import ManualClock
from odl_green.model.fabric import Port
from odl_green.odl.controller import Controller
from odl_green.odl.settings import ControllerSettings
from odl_green.operator.addresses import Learned, divide, find_tap, learn_addresses
from odl_green.operator.discovery import discover_links
from odl_green.operator.first_config import config_text, find_layout
from odl_green.sim.simulator import Simulator
from tests.health import flows
from tests.operator.rig import network

ADDRESSES = {"a": "192.168.7.130", "b": "192.168.7.131", "c": "10.0.0.1"}
PORTS = [Port(f"openflow:{number}", 1) for number in (1, 2, 3, 4)]


class Site:
    """Host d is silent."""

    def __init__(self, intercept=lambda request: None):
        self.clock = ManualClock()
        self.sim = Simulator(network("ab bc cd"), clock=self.clock)
        hosts = self.sim.layout.host
        hosts |= {node: hosts[node]._replace(prefix=IPv4Network(each)) for node, each in ADDRESSES.items()}
        self.sim.offer(network("ab", ("ab", 1), ("bc", 1), ("ca", 1)).demands)
        inner = self.sim.transport()
        transport = httpx.MockTransport(lambda request: intercept(request) or inner.handle_request(request))
        self.settings = ControllerSettings(url=self.sim.urls)
        self.controller = Controller(self.settings, transport=transport, clock=self.clock)

    def learn(self, ports=PORTS, listen_s=30):
        return learn_addresses(self.controller.restconf, ports, self.clock, listen_s)

    def rules(self):
        return [rule for tables in self.sim.tables().values() for rule in tables.rules.values()]


def named(learned):
    return {str(port): list(map(str, addresses)) for port, addresses in learned.addresses.items()}


def test_hosts_that_talk_are_found_a_silent_one_is_a_marked_guess_and_no_rule_stays(tmp_path):
    site, path = Site(), tmp_path / "new.yaml"
    discover_links(site.controller, site.clock)
    before = site.rules()
    learned = site.learn()
    assert site.rules() == before
    path.write_text(config_text(site.settings, find_layout(site.controller.observe()), learned, path))
    assert [str(edge.prefix.network_address) for edge in load_config(path).edges] == [
        *ADDRESSES.values(),
        "10.0.0.2",
    ]
    (guess,) = [line for line in path.read_text().splitlines() if line.endswith("a GUESS")]
    assert "openflow:4:1" in guess


def test_it_ends_early_once_every_port_has_an_address():
    site = Site()
    assert len(site.learn(PORTS[:3], listen_s=600).addresses) == 3
    assert site.clock.monotonic() < 15


def test_a_search_that_runs_out_of_time_gives_its_prefix_and_no_address():
    learned = Site().learn(PORTS[:1], listen_s=2)
    assert not learned.addresses
    (prefix,) = learned.unfinished[PORTS[0]]
    assert ip_address(ADDRESSES["a"]) in prefix
    assert prefix.prefixlen > 0


@pytest.mark.parametrize("at", range(2, 30, 3))
def test_an_interrupt_at_any_request_leaves_no_rule(at):
    requests = []

    def interrupt(request):
        requests.append(request)
        if len(requests) == at:
            raise KeyboardInterrupt

    site = Site(interrupt)
    with pytest.raises(KeyboardInterrupt):
        site.learn()
    assert site.rules() == []
    assert site.controller.configured() == {}


def test_every_rule_expires_by_itself_in_case_the_process_is_killed():
    lifetimes = []

    def watch(request):
        if b"flat-batch-add-flow" in request.content:
            (batch,) = next(iter(json.loads(request.content).values()))["batch"]
            lifetimes.extend(flow["hard-timeout"] for flow in batch["flat-batch-add-flow"])

    Site(watch).learn(PORTS[2:3], listen_s=9)
    assert 0 < min(lifetimes) <= max(lifetimes) <= 10


def test_a_switch_that_refuses_is_named_and_the_others_are_heard():
    site = Site()
    site.sim.faults.refuse_rules("a")
    learned = site.learn(PORTS[:3])
    assert list(learned.failures) == ["openflow:1"]
    assert set(learned.addresses) == set(PORTS[1:3])


def test_traffic_that_another_application_forwards_is_heard_and_still_arrives():
    arrived = set()
    site = Site(lambda request: arrived.add(site.sim.trace("a", "b")[0].fate))
    site.sim.faults.plant("a", Rule(RuleKey(0, 5, Match(in_port=1)), (Output(2),)), cookie=7)
    site.sim.faults.plant("b", Rule(RuleKey(0, 5, Match(in_port=2)), (Output(1),)), cookie=7)
    assert named(site.learn(PORTS[:1])) == {"openflow:1:1": [ADDRESSES["a"]]}
    assert arrived == {"delivered"}


def test_no_rule_is_placed_where_it_could_take_another_rules_packets():
    flood, filtered = flows.flow(5, {}, "FLOOD"), flows.flow(6, {**flows.IP, "ipv4-source": "10.0.0.9/32"})
    assert find_tap([flood, filtered], 1, IPV4) is None
    assert find_tap([flood, filtered], 1, ARP)[2:] == (6, flood.instructions)
    assert find_tap([flows.flow(65535, {}, "FLOOD")], 1, ARP) is None


@pytest.mark.parametrize("prefix", ["0.0.0.0/0", "10.0.0.0/28", "10.0.0.32/30", "128.0.0.0/1"])
def test_the_parts_of_a_prefix_make_it_up_exactly(prefix):
    whole = IPv4Network(prefix)
    parts = sorted(divide(whole, {IPv4Network("10.0.0.0/28")}))
    assert sum(part.num_addresses for part in parts) == whole.num_addresses
    assert all(part.subnet_of(whole) and part != whole for part in parts)
    assert not any(a.overlaps(b) for a, b in pairwise(parts))


def tracked(port, *addresses, seen=1, active=True):
    return {
        "node-id": "host:02:00:00:00:00:01",
        "host-tracker-service:addresses": [{"ip": each, "last-seen": str(seen)} for each in addresses],
        "host-tracker-service:attachment-points": [{"tp-id": port, "active": active}],
    }


def test_a_host_trackers_addresses_need_no_rule():
    nodes = [
        {"node-id": "openflow:1"},
        tracked("openflow:1:1", "172.16.0.9", "172.16.0.10", "fe80::1", "0.0.0.0", "nonsense", seen=5),
        tracked("openflow:2:1", "172.16.0.9", "172.16.0.2"),
        tracked("openflow:2:1", "172.16.0.3", active=False),
        tracked("openflow:1:2", "172.16.0.4"),
    ]
    topology = {"network-topology:topology": [{"topology-id": "flow:1", "node": nodes}]}
    site = Site(
        lambda request: httpx.Response(200, json=topology) if "topology=" in str(request.url) else None
    )
    learned = site.learn(PORTS[:2])
    assert named(learned) == {"openflow:1:1": ["172.16.0.9", "172.16.0.10"], "openflow:2:1": ["172.16.0.2"]}
    assert learned._replace(addresses={}) == Learned()
    assert site.controller.writes == 0


def test_a_learned_ipv6_address_is_listed_beside_ipv4(tmp_path):
    site, path = Site(), tmp_path / "new.yaml"
    learned = Learned({PORTS[0]: [ip_address("10.0.0.2"), ip_address("fd00::9")]})
    path.write_text(config_text(site.settings, find_layout(site.controller.observe()), learned, path))
    prefixes = [str(edge.prefix) for edge in load_config(path).edges]
    assert prefixes == ["10.0.0.2/32", "fd00::9/128", "10.0.0.1/32", "10.0.0.3/32", "10.0.0.4/32"]
