"""The daemon beside FRR's routers, whose SPF is slow enough that a link shut with no drain loses packets."""

import signal
import time
from itertools import permutations

import pytest

from deploy.harness import start_lab, wait_for
from deploy.harness.daemon import DaemonProcess
from deploy.harness.frr import ospf_costs, routing_table
from deploy.harness.stream import numbered_streams
from odl_green.model.network import Arc, Link, Network, Node
from odl_green.model.ospf import next_hops
from tests.lab.fixtures import require_lab

pytestmark = pytest.mark.lab

# The switches 1 to 3, and the routers 4 to 6, each with links to two of them.
PAIRS = ["12", "13", "23", "41", "42", "52", "53", "63", "61", "45"]
NETWORK = Network(
    "hybrid",
    tuple(Node(name, sdn=name in "123") for name in "123456"),
    tuple(Link(a + b, a, b, 20) for a, b in PAIRS),
)
PLANNING = {"max_stretch": "none", "protection": "none"}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    require_lab()
    with start_lab(NETWORK, folder=tmp_path_factory.mktemp("lab")) as running:
        yield running


def frr_tables(lab):
    return {(node, host): ends for node in lab.hosts for host, ends in routing_table(lab, node).items()}


def simulated_tables(lab, without=()):
    ends = {
        Arc(cable.id, str(end.switch)): end
        for cable in lab.cables
        for end in (cable.a, cable.b)
        if cable not in without
    }
    in_force = ospf_costs(lab)
    costs = {arc: in_force[end] for arc, end in ends.items()}
    return {
        (int(node), host): {ends[arc] for arc in arcs}
        for host in lab.hosts
        for node, arcs in next_hops(NETWORK, costs, str(host)).items()
        if arcs
    }


def agreed_tables(lab, without=()):
    simulated = simulated_tables(lab, without)
    wait_for(f"FRR to agree with the simulation, {simulated}", lambda: frr_tables(lab) == simulated, 10, 1)
    return simulated


def test_routers_split_over_equal_costs_as_simulated(lab):
    assert any(len(ends) > 1 for ends in agreed_tables(lab).values())


def test_links_that_routers_use_sleep_and_wake_with_no_loss(lab):
    daemon = DaemonProcess(lab, interval_s=1, planning=PLANNING, sleep_after_s=3600)

    def reload(**settings):
        lab.write_config(interval_s=1, planning=PLANNING, **settings)
        daemon.process.send_signal(signal.SIGHUP)

    daemon.settle(asleep=0)
    before, costs = agreed_tables(lab), ospf_costs(lab)
    assert not lab.silent_pairs()
    # Router 6, one switch and router 4 each take one off.
    assert "ttl=61" in lab.run("ping", "-c1", lab.address(4), host=6)

    with numbered_streams(lab, permutations(lab.hosts, 2), per_second=20, payload_bytes=200) as streams:
        reload(sleep_after_s=1)
        daemon.settle()
        asleep = lab.asleep()
        in_use = {end for (node, _), ends in before.items() if node in lab.wiring.routers for end in ends}
        assert any(cable.a in in_use for cable in asleep)
        agreed_tables(lab, without=asleep)
        reload(sleep_after_s=3600, never_sleep=["openflow:1", "openflow:2", "openflow:3"])
        wait_for("links to wake", lambda: not lab.asleep())
        daemon.settle(asleep=0, timeout_s=60)
    assert streams.lost == 0 < streams.sent
    assert (agreed_tables(lab), ospf_costs(lab)) == (before, costs)
    assert daemon.stop() == 0
    assert not [error for record in daemon.records() for error in record["errors"]]

    # The control: the same link, shut with no drain.
    cable = next(cable for cable in asleep if cable.a in in_use)
    with numbered_streams(lab, permutations(lab.hosts, 2), per_second=20) as streams:
        lab.ofctl("mod-port", cable.b.switch, cable.b.number, "down")
        time.sleep(0.5)
    assert streams.lost
