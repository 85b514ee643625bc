from dataclasses import replace

import pytest

from odl_green.model.network import Arc, Link, Network, Node
from odl_green.model.power import PF5240, PowerProfile, line_cards, watts
from tests.planners.cases import link, network

PROFILE = PowerProfile(
    name="test", chassis_w=1000, line_card_w=100, port_w=10, port_idle_w=1, ports_per_card=2
)
STAR = network([link("ab", cables=2), "ac", "ad"])
ALL_ON = {"ab": 2, "ac": 1, "ad": 1}


def test_the_published_figure_for_40_switches_and_58_links():
    nodes = tuple(Node(str(number)) for number in range(40))
    links = tuple(Link(str(number), "0", str(1 + number % 39), 1000) for number in range(58))
    assert watts(Network("test", nodes, links), PF5240, {each.id: 1 for each in links}) == pytest.approx(
        4792.32
    )


def test_ports_fill_cards_in_order_unless_they_name_one():
    assert [line_cards(STAR, PROFILE)[Arc(name, "a")] for name in ALL_ON] == ["#0", "#1", "#1"]
    named = network([replace(link("ab"), card_a="slot 7"), "ac", "ad"])
    assert [line_cards(named, PROFILE)[Arc(name, "a")] for name in ALL_ON] == ["slot 7", "#0", "#0"]


@pytest.mark.parametrize(
    ("cables", "settings", "expected"),
    [
        ({}, {}, 4588),
        ({"ab": 1}, {}, 4568),
        ({"ac": 0}, {}, 4468),
        ({"ac": 0, "ad": 0}, {}, 4248),
        ({"ac": 0, "ad": 0}, {"cards_sleep": False}, 4548),
        ({"ac": 0}, {"nodes_off": {"c"}}, 3467),
        ({}, {"arcs_asleep": {Arc("ab", "a")}}, 4568),
    ],
)
def test_each_part_saves_its_own_watts(cables, settings, expected):
    assert watts(STAR, PROFILE, ALL_ON | cables, **settings) == expected
