import networkx as nx
import pytest

from deploy.harness import MESH, Cable, End, LabError, wait_for
from deploy.harness.stream import Tally
from deploy.harness.wiring import host_address, wire
from odl_green.model.network import Link, Network, Node


def test_links_take_ports_in_order_and_no_cable_is_faster_than_the_lab():
    links = (Link("slow", "z", "y", 5), Link("twin", "y", "z", 10_000), Link("spur", "x", "z", 20))
    wiring = wire(Network("three", (Node("z"), Node("y"), Node("x")), links), 20)
    assert list(wiring.hosts) == [1, 2, 3]
    assert wiring.cables == (
        Cable("slow", End(1, 2), End(2, 2), 5),
        Cable("twin", End(2, 3), End(1, 3), 20),
        Cable("spur", End(3, 2), End(1, 4), 20),
    )


def test_host_addresses_go_on_past_255():
    assert [host_address(host) for host in (1, 255, 257)] == ["10.0.0.1", "10.0.0.255", "10.0.1.1"]


def test_the_mesh_has_links_to_spare():
    graph = nx.Graph((link.a, link.b) for link in MESH.links)
    assert (len(graph), len(graph.edges), nx.edge_connectivity(graph)) == (11, 22, 4)


@pytest.mark.parametrize(
    ("received", "lost", "outage_s"),
    [
        ({0, 1, 2, 3, 4, 5}, 0, 0),
        ({0, 1, 4, 5}, 2, 3),
        ({0, 2, 5}, 3, 3),
        ({2, 3, 4, 5}, 2, 2),
        ({0, 1}, 4, 4),
        (set(), 6, 5),
    ],
)
def test_an_outage_runs_from_the_last_packet_before_a_loss_to_the_first_after_it(received, lost, outage_s):
    tally = Tally([100.0 + second for second in range(6)], received)
    assert (tally.lost, tally.outage_s) == (lost, outage_s)


def test_a_pause_in_sending_is_no_outage():
    assert Tally([0.0, 9.0, 10.0, 11.0], {0, 1, 3}).outage_s == 2


def test_a_wait_that_runs_out_says_what_it_was_for():
    with pytest.raises(LabError, match="waited 0 s for a miracle"):
        wait_for("a miracle", lambda: None, timeout_s=0)
