"""The daemon with in-band control, on the embedded controller. The walker follows every connection."""

import json
from contextlib import ExitStack
from types import SimpleNamespace

import httpx
import pytest

from odl_green.cli.memory import seldom_collecting
from odl_green.forwarding.in_band.rules import KINDS, connections, control_tables
from odl_green.forwarding.walker import Packet, Walker, Wiring
from odl_green.health.scope import scope_of
from odl_green.model.fabric import Port
from odl_green.operator.doctor.network import edges
from tests.scenarios.rig import Rig, demands, network, said

WHEEL = network("a-b a-e b-c c-d d-e b-e b-d c-e")
"""The controller is behind the host port of a."""
SWAPPED = {"openflow:3": "192.168.0.4", "openflow:4": "192.168.0.3"}


class InBand(Rig):
    def __init__(self, folder, strategy="green", configured=True):
        super().__init__(folder, WHEEL, "abcde", demands(bd=5, ce=5), audit=False)
        self.in_band = {
            "controllers": [{"port": "openflow:1:1", "address": "192.168.0.254"}],
            "switches": {f"openflow:{n}": f"192.168.0.{n}" for n in range(1, 6)},
        }
        self.settings |= {
            "edges": self.settings["edges"][1:],
            "planning": {"strategy": strategy, "max_stretch": "none", "controllers": ["openflow:1"]},
            "in_band": self.in_band if configured else None,
            "sleep_after_s": 3,
        }
        self.breaks = []
        self.restart()

    def until_asleep(self):
        self.until(lambda: len(self.sim.asleep()) >= 2 and self.is_quiet())
        return self

    def carried(self):
        """The links that each connection crosses, or None where it is broken."""
        endpoints = self.main.config.in_band.endpoints
        lit = [self.layout.ends(link) for link in WHEEL.link_by_id.keys() - self.sim.dark()]
        peers = {near: far for a, b in lit for near, far in ((a, b), (b, a))}
        walker = Walker(
            control_tables(self.sim.tables()), Wiring(peers, frozenset(e.port for e in endpoints))
        )
        traces = [
            (walker.walk(src.port, Packet(kind, dst.address))[0], dst)
            for src, dst in connections(endpoints)
            for kind in KINDS
        ]
        return [
            [self.layout.arc[h.port] for h in t.hops] if t.reaches(dst.port) else None for t, dst in traces
        ]

    def watch(self):
        """From now on, before each request that follows a change."""
        seen = [0]

        def look(request):
            if seen != [self.mark()]:
                seen[0] = self.mark()
                self.breaks += [self.sim.changes[-1]] * (None in self.carried())

        self.main.tap.before = look

    def until_carried(self):
        self.until(lambda: None not in self.carried())
        self.watch()
        return self


@pytest.fixture
def make(tmp_path):
    with seldom_collecting(), ExitStack() as stack:

        def rig(*arguments, **more):
            made = InBand(tmp_path, *arguments, **more)
            stack.callback(made.kill)
            return made

        yield rig


@pytest.mark.parametrize("strategy", ["green", "desra"])
def test_links_sleep_and_wake_round_the_connections(make, strategy):
    rig = make(strategy).until_carried().until_asleep()
    planned = rig.main.daemon.loop.decider.memory.active.control_routes
    assert {len(route.paths[0].links) for route in planned} == set(map(len, rig.carried())) - {0}
    asleep = rig.sim.asleep()
    rig.restart()
    rig.watch()
    mark = rig.mark()
    rig.run(9)
    assert not rig.since(mark)
    for _ in range(2):
        rig.faults.cut(cut := next(way[0].link for way in rig.carried() if way[1:] and way[0].src != "a"))
        rig.run(12)
        assert not rig.sim.asleep() >= asleep
        rig.faults.mend(cut)
        asleep = rig.until_asleep().sim.asleep()
    assert not rig.breaks
    assert not said(rig.main.records, "errors", "losses")


def test_control_traffic_is_no_one_elses_but_more_than_that_is(make):
    rig = make().until_carried().until_asleep()
    link, node = next(way[0] for way in rig.carried() if way)
    for mbps, foreign in (0.05, False), (30, True):
        rig.faults.foreign_traffic(link, node, mbps)
        rig.run(18)
        assert bool(rig.main.daemon.observer.latest.estimate.foreign) == foreign


def test_control_traffic_stays_off_a_link_that_is_seen_one_way_only(make):
    rig = make().until_carried().until_asleep()
    rig.faults.hide_links(hidden := rig.sim.asleep(), one_way=True)
    rig.restart(never_sleep=[f"openflow:{n}" for n in range(1, 6)])
    rig.until(lambda: not rig.sim.asleep())
    rig.run(6)

    def used():
        tables = control_tables(rig.sim.tables())
        return {link for link in hidden for s, port in rig.layout.ends(link) if port in tables[s].ports}

    assert not used()
    rig.faults.true_topology()
    rig.until(used, 12)


def test_without_the_addresses_nothing_sleeps_and_the_log_says_why(make):
    rig = make(configured=False)
    rig.run(30)
    assert not rig.sim.asleep()
    assert "the config has no in_band section" in said([rig.main.last], "doubts")


def test_the_controllers_port_is_not_taken_for_an_unlisted_host(make):
    rig = make().until_carried()
    config, seen = rig.main.config, rig.main.controller.observe()
    assert Port("openflow:1", 1) in scope_of(config, ()).ports
    assert "openflow:1:1" not in str(list(edges(SimpleNamespace(seen=seen), config)))


def tell_true_addresses(rig):
    def answer(request):
        if "ip-address" in str(request.url):
            nodes = [
                {"id": f"openflow:{n}", "flow-node-inventory:ip-address": f"192.168.0.{n}"} for n in (3, 4)
            ]
            return httpx.Response(200, text=json.dumps({"opendaylight-inventory:nodes": {"node": nodes}}))
        return None

    rig.main.tap.answer = answer


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda section: section["switches"].pop("openflow:3"), "lacks the address of openflow:3"),
        (
            lambda section: section["switches"].update({"openflow:9": "192.168.0.9"}),
            "lists openflow:9, which",
        ),
        (lambda section: section["switches"].update(SWAPPED), "from 192.168.0.3"),
        (lambda section: section["controllers"][0].update(port="openflow:1:2"), "leads to another switch"),
        (lambda section: section["controllers"][0].update(port="openflow:1:9"), "which is no port"),
    ],
)
def test_a_config_that_does_not_fit_wakes_every_link_and_breaks_no_connection(make, change, cause):
    rig = make().until_carried().until_asleep()
    true = rig.main.config
    change(rig.in_band)
    rig.restart()
    tell_true_addresses(rig)
    rig.main.config = true
    rig.watch()
    rig.until(lambda: not rig.sim.asleep())
    rig.run(6)
    assert None not in rig.carried()
    assert cause in said([rig.main.last], "doubts")
    assert (rig.sim.asleep(), rig.breaks) == (set(), [])
