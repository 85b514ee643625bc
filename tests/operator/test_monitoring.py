import socket

import httpx
import pytest

from odl_green.config.schema import Config
from odl_green.forwarding.pipeline import LLDP_RULE
from odl_green.model.network import Demand
from tests.operator.rig import UNPROTECTED, network


@pytest.fixture
def served(make):
    rig = make(listen="127.0.0.1:0").start()
    with httpx.Client(
        base_url=rig.notes[0].rpartition(" ")[2], trust_env=False, verify=False, timeout=120
    ) as client:
        yield rig, client


def test_by_default_only_loopback_is_served():
    assert Config.model_fields["listen"].default[0] == "127.0.0.1"


def test_health_and_readiness_follow_the_daemon(served):
    rig, client = served

    def probes():
        return [client.get(path).status_code for path in ("/healthz", "/readyz")]

    assert probes() == [200, 503]
    rig.run(6)
    assert probes() == [200, 200]
    rig.sim.faults.unreachable()
    rig.run(1)
    assert probes() == [200, 503]
    rig.clock.sleep(400)
    assert probes() == [503, 503]


def test_it_is_read_only_and_keeps_the_traffic_matrix_to_itself(served):
    rig, client = served
    rig.run(6)
    assert {client.request(method, "/status").status_code for method in ("POST", "PUT", "DELETE")} == {405}
    assert client.get("/cycles/latest").status_code == 404
    assert client.get("/status?x=1").json()["links_total"] == 4
    assert client.head("/metrics").content == b""


def test_the_map_is_live(served):
    rig, client = served
    assert client.get("/").status_code == 200
    rig.run()
    page = client.get("/")
    assert page.headers["content-type"].startswith("text/html")
    assert "2 of 4" in page.text
    assert "NOT CURRENT" not in page.text
    rig.clock.sleep(30)
    assert "NOT CURRENT" in client.get("/").text


def test_a_port_in_use_stops_nothing_and_is_taken_once_free(make):
    with socket.create_server(("127.0.0.1", 0)) as other:
        rig = make(listen=other.getsockname()[1]).start().run(6)
        (note,) = rig.notes
        assert "already in use" in note
        assert rig.status().daemon == "active"
    assert rig.run(1).notes[1].startswith("serving")


def test_the_figures_are_those_of_the_network(make):
    pairs = ("ab", "bc", "ac")
    rig = make(network("ab bc ac", *((pair, 10) for pair in pairs)), planning=UNPROTECTED).start().run()
    (link,) = rig.sim.asleep()
    before, after = rig.metrics(), rig.run(10).metrics()
    assert (after["links[asleep]"], after["links[awake]"], after[f"link_asleep[{rig.name(link)}]"]) == (
        1,
        2,
        1,
    )
    assert after["power_all_on_watts"] - after["power_watts"] == pytest.approx(2 * 0.52)
    saved = after["energy_saved_joules_total"] - before["energy_saved_joules_total"]
    assert saved == pytest.approx(2 * 0.52 * 30)
    assert after["peak_utilization_ratio"] == pytest.approx(0.2, rel=0.05)
    assert after["demand_bytes_per_second"] == pytest.approx(30e6 / 8, rel=0.01)
    assert after["cycle_duration_seconds_count"] == 22

    rig.sim.faults.slow_wake(link, 12)
    rig.sim.offer(Demand(*pair, 50) for pair in pairs)
    woken = rig.run(20).metrics()
    assert [woken[f"link_transitions_total[{to}]"] for to in ("asleep", "waking", "awake")] == [1, 1, 1]
    assert woken["wake_duration_seconds_count"] == 1
    assert woken["wake_duration_seconds_sum"] == pytest.approx(12, abs=1.5)


def test_what_is_unknown_is_left_out_while_counter_age_grows(make):
    rig = make().start().run()
    rig.sim.faults.unreachable()
    before, after = rig.metrics(), rig.run(10).metrics()
    assert {"links[asleep]", "power_watts", "peak_utilization_ratio"} <= before.keys() - after.keys()
    assert (after["mode[unreachable]"], after["ready"]) == (1, 0)
    assert after["counters_age_seconds"] >= 30
    assert after["energy_saved_joules_total"] == before["energy_saved_joules_total"]


def test_a_rule_that_a_switch_refuses_is_counted(make):
    rig = make()
    rig.sim.faults.refuse_rules("a", lambda entry: entry != LLDP_RULE)
    assert rig.start().run(3).metrics()["unconfirmed_rules_total"] >= 1


def test_a_fault_of_our_own_is_logged_counted_and_survived(make):
    rig = make().start().run(4)
    rig.sim.after(1, lambda: 1 / 0)
    rig.clock.sleep(2)
    rig.service.cycle()
    assert "ZeroDivisionError" in rig.log.pop()["message"]
    assert (rig.metrics()["cycles_total[bug]"], rig.status().well, rig.status().current) == (1, False, False)
    assert rig.run(2).status().well
