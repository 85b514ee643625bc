from ipaddress import ip_network

import pytest

from odl_green.forwarding.pipeline import unlisted_key
from odl_green.forwarding.rules import COOKIE_MARK, IPV4
from odl_green.health.foreign import outranking, served_by_others
from odl_green.odl.counting import COUNTING_COOKIE
from tests.health.flows import ARP, IP, LLDP, flow

LISTED = [ip_network("10.0.0.1/32"), ip_network("10.0.2.0/24")]
TO_SUBNET = {"in-port": "1", "ipv4-destination": "10.0.2.0/24", **IP}
OURS = [
    flow(1361, LLDP, "CONTROLLER", cookie=COOKIE_MARK + 1),
    flow(224, TO_SUBNET, "2", cookie=COOKIE_MARK + 2),
    flow(1, {"in-port": "1", **IP}, "2", cookie=unlisted_key(1, IPV4).cookie),
]
TELNET = {**IP, "ip-match": {"ip-protocol": 6}, "tcp-destination-port": 23}


def found(foreign, earlier=()):
    return [each.certain for each in outranking("openflow:1", [*OURS, foreign], earlier, {1, 2}, LISTED)]


@pytest.mark.parametrize(
    "foreign",
    [
        flow(32768, {}, "NORMAL"),
        flow(224, {}),
        flow(500, {"in-port": "openflow:1:1"}),
        flow(500, {**IP, "ipv4-destination": "10.0.0.0/8"}, "CONTROLLER"),
        flow(500, {**IP, "ipv4-source": "10.0.0.1/32"}),
        flow(2000, LLDP),
    ],
)
def test_a_rule_that_takes_whole_hosts_or_lldp_is_a_certain_loss(foreign):
    assert found(foreign) == [True]


@pytest.mark.parametrize(
    "foreign",
    [
        flow(0, {}, "CONTROLLER"),
        flow(100, {}, "NORMAL"),
        flow(500, {}, table=9),
        flow(2000, LLDP, "CONTROLLER"),
        flow(1000, LLDP),
        flow(500, {"in-port": "LOCAL"}, "NORMAL"),
        flow(500, {"in-port": "7"}, "8"),
        flow(500, {**IP, "ipv4-destination": "192.168.0.0/16"}),
        flow(500, {**IP, "ipv4-source": "192.168.0.0/16"}),
        flow(500, {"ethernet-match": {"ethernet-type": {"type": 0x888E}}}),
        flow(500, TO_SUBNET, "2"),
        flow(500, IP, cookie=COUNTING_COOKIE),
    ],
)
def test_a_rule_that_takes_nothing_of_ours_is_not_named(foreign):
    assert found(foreign._replace(packets=9), [foreign]) == []


@pytest.mark.parametrize("match", [TELNET, {**IP, "ipv4-destination": "10.0.2.7/32"}])
def test_a_filter_is_a_loss_only_while_it_counts(match):
    before = flow(500, match)._replace(packets=5)
    assert found(before) == found(before, [before]) == [False]
    assert found(before._replace(packets=6), [before]) == [True]


def test_masked_fields_meet_only_where_their_bits_agree():
    def to(address, **mask):
        return flow(1, {"ethernet-match": {"ethernet-destination": {"address": address, **mask}}})

    multicast = to("01:00:00:00:00:00", mask="01:00:00:00:00:00")
    assert multicast.covers(to("FF:FF:FF:FF:FF:FF"))
    assert not to("01:00:00:00:00:00").covers(multicast)
    assert not multicast.overlaps(to("02:00:00:00:00:01"))


def test_the_text_of_a_match_stays_harmless():
    (rule,) = outranking("openflow:1", [*OURS, flow(500, {"odd\x1b[2J": "x\n"})], (), {1}, LISTED)
    assert str(rule).isprintable()


def test_only_a_rule_that_forwards_serves_an_unlisted_port():
    assert served_by_others(7, [flow(5, {"in-port": "7"}, "8")])
    assert not served_by_others(7, [flow(0, {}, "CONTROLLER"), flow(5, ARP), flow(5, {"in-port": "8"}, "7")])
