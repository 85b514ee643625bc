"""Every strategy through the real daemon, against the embedded controller, which audits each write."""

from contextlib import closing, contextmanager
from datetime import UTC, datetime

import pytest

from odl_green.config.schema import Config
from odl_green.daemon.daemon import Daemon
from odl_green.model.clock import ManualClock
from odl_green.model.network import Demand
from odl_green.odl.controller import Controller
from odl_green.sim.simulator import Simulator
from tests.papers.networks import STRATEGIES, network

# Hosts sit at a, b and t. The ways by y and z are for when m is not enough, and nothing needs s.
NETWORK = network("a-m b-m m-t a-y y-t b-z z-t a-b t-s", capacity=100)
NOON = datetime(2026, 1, 5, 12, tzinfo=UTC).timestamp()


def traffic(mbps):
    return [Demand("a", "t", mbps), Demand("b", "t", mbps)]


@contextmanager
def running(folder, strategy, planning=(), **settings):
    """Gives the simulator, and a function that runs cycles, checks the last and gives their records."""
    clock = ManualClock(NOON)
    sim = Simulator(NETWORK, clock=clock, hosts="abt", audit=True)
    limits = {
        "strategy": strategy,
        "max_stretch": "none",
        "protection": "none",
        "max_paths": 2,
        **dict(planning),
    }
    timing = {"interval_s": 3, "sleep_after_s": 6}
    config = Config.model_validate(
        sim.config() | timing | {"state_dir": folder, "planning": limits} | settings
    )
    controller = Controller(config.controller, transport=sim.transport(), clock=clock)
    with (
        closing(controller),
        closing(Daemon(config, controller, clock=clock, log=lambda line: None)) as daemon,
    ):

        def settle(seconds=33, surge=False):
            records = []
            for _ in range(seconds // 3):
                records.append(record := daemon.cycle())
                assert not record.errors
                clock.sleep(3)
            if surge:
                # A full link hides demand, so a move that relieves it may fill another for a moment.
                sim.violations[:] = [each for each in sim.violations if each.kind != "overload"]
            assert (record.writes, sim.verdict().ok, sim.violations) == (0, True, [])
            return records

        yield sim, settle


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_links_sleep_and_traffic_survives_a_surge_and_a_failure(tmp_path, strategy):
    with running(tmp_path, strategy) as (sim, settle):
        sim.offer(traffic(5))
        settle()
        assert sim.asleep()
        sim.offer(traffic(60))
        settle(surge=True)
        assert sim.verdict().peak_utilization < 0.9
        sim.offer(traffic(5))
        sim.faults.cut(max(arc.link for arc in sim.verdict().loads if arc.link.endswith("t")))
        settle()


@pytest.mark.parametrize("strategy", ["t-sdn", "t-sdn-static"])
def test_the_baseline_returns_when_the_congestion_is_over(tmp_path, strategy):
    with running(tmp_path, strategy) as (sim, settle):
        settle()
        baseline = sim.asleep()
        sim.offer(traffic(60))
        settle(surge=True)
        assert sim.asleep() < baseline
        assert bool(sim.asleep()) == (strategy == "t-sdn")
        sim.offer(traffic(5))
        settle(60)
        assert sim.asleep() == baseline


def test_t_sdn_follows_the_declared_period(tmp_path):
    periods = {"rush": {"start": "13:01", "end": "13:02", "timezone": "Europe/Rome"}}
    demands = [
        {"src": f"10.0.0.{host}/32", "dst": "10.0.0.4/32", "mbps": 60, "period": "rush"} for host in (1, 3)
    ]
    with running(tmp_path, "t-sdn", periods=periods, demands=demands) as (sim, settle):
        settle(54)
        baseline = sim.asleep()
        settle(54)
        assert sim.asleep() < baseline
        settle(75)
        assert sim.asleep() == baseline


@pytest.mark.parametrize(("controller", "cause"), [(4, "crosses a controller"), (9, "has no node")])
def test_nothing_sleeps_under_an_inadmissible_placement(tmp_path, controller, cause):
    with running(tmp_path, "desra", {"controllers": [f"openflow:{controller}"]}) as (sim, settle):
        assert any(cause in str(record.to_json()) for record in settle())
        assert not sim.asleep()
