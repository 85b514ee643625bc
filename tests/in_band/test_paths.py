"""Control rules under the packet walker: every connection holds after every write, and after any one cut."""

import itertools
import random
from dataclasses import replace
from ipaddress import IPv4Address

import networkx as nx
import pytest

from odl_green.forwarding.in_band.compiler import ControlIntent
from odl_green.forwarding.in_band.rules import KINDS, LOCAL, ControlWalker, Endpoint, connections, is_control
from odl_green.forwarding.in_band.seeds import seed_rules
from odl_green.forwarding.in_band.update import plan_with_control
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.rules import MPLS, Match, Rule, RuleKey, SwitchTables
from odl_green.forwarding.steps import after
from odl_green.forwarding.update import plan_update
from odl_green.forwarding.walker import Packet, Walker, Wiring, installed_routes, ports_in_use
from odl_green.model.fabric import Port
from odl_green.model.graphs import bridges
from odl_green.model.network import Arc
from tests.forwarding.fabrics import fabric_of, path, random_path, ring, route, without

WHEEL = fabric_of(nx.wheel_graph(5).edges)


class Network:
    """Switches that hold their seeds, with controllers on some of them."""

    def __init__(self, fabric, controllers=("s1",)):
        self.fabric, self.tables = fabric, {}
        self.endpoints = [
            *(Endpoint(Port(s, 90 + n), IPv4Address(f"192.168.1.{n}")) for n, s in enumerate(controllers)),
            *(Endpoint(Port(s, LOCAL), IPv4Address(f"192.168.0.{s[1:]}")) for s in fabric.network.node_by_id),
        ]
        links = [(a, b) for a, b in Wiring.of(fabric).peers.items() if a < b]
        self.seeds = seed_rules(self.endpoints, links, [edge.port for edge in fabric.edges])

    def seeded(self, tables):
        held = {switch: tables.get(switch, SwitchTables()) for switch in self.seeds}
        return {
            switch: SwitchTables(
                {**{rule.key: rule for rule in self.seeds[switch]}, **each.rules}, each.groups
            )
            for switch, each in held.items()
        }

    def broken(self, up, tables=None):
        walker = ControlWalker(self.seeded(self.tables if tables is None else tables), up, self.endpoints)
        return {
            (src.port.switch, dst.port.switch)
            for src, dst in connections(self.endpoints)
            if not all(walker.arrival(src, dst, kind) for kind in KINDS)
        }

    def update(self, usable, routes=(), frozen=(), **more):
        control = ControlIntent(usable, self.endpoints, routes, frozenset(frozen), **more)
        data = Intent(usable, frozen=frozenset(frozen))
        return plan_with_control(self.tables, control, lambda tables: plan_update(tables, data))

    def move(self, usable, routes=(), up=None, **more):
        """Each control write is tried as the first of its step, and as the last."""
        update = self.update(usable, routes, **more)
        for step in update.steps:
            for write in step.writes if step.purpose == "move control traffic" else ():
                for some in [write], [other for other in step.writes if other != write]:
                    if write.entry.key.match.in_port in (LOCAL, 90) and write.entry.key.match.ipv4_dst:
                        assert not self.broken(up or self.fabric, after(self.tables, some)), write
            self.tables = after(self.tables, step.writes)
            assert not self.broken(up or self.fabric), step.purpose
        assert not self.update(usable, routes, **more).steps
        return update

    def links(self, src, dst):
        walker = ControlWalker(self.tables, self.fabric, self.endpoints)
        ends = next(
            pair for pair in connections(self.endpoints) if [e.port.switch for e in pair] == [src, dst]
        )
        return [arc.link for arc in walker.hops(walker.arrival(*ends))]

    def ends(self, up, port, dst):
        wiring = Wiring.of(up)
        wiring = Wiring(wiring.peers, wiring.edge_ports | {each.port for each in self.endpoints})
        walker = Walker(self.seeded(self.tables), wiring)
        return [trace for kind in KINDS for trace in walker.walk(port, Packet(kind, dst.address))]


def thinned(fabric, rng):
    """Without some links, but with a way round each that is left."""
    for link in rng.sample(fabric.network.links, 3):
        if not bridges((rest := without(fabric, link.id)).network.links):
            fabric = rest
    return fabric


@pytest.mark.parametrize("seed", range(6))
def test_connections_hold_from_the_seeds_through_moves_and_cuts(seed):
    rng = random.Random(seed)
    chords = [rng.sample(range(5), 2) for _ in range(3)]
    net = Network(fabric_of([*nx.cycle_graph(5).edges, *chords], hosts=[0, 3]), ["s1", "s4"][: 1 + seed % 2])
    assert not net.broken(net.fabric)
    for _ in range(2):
        usable = thinned(net.fabric, rng)
        pairs = [pair for node in ("s0", "s2", "s3") for pair in itertools.permutations(("s1", node))]
        routes = [route(1, random_path(usable.network, *pair, rng)) for pair in pairs]
        assert not net.move(usable, routes).unprotected
        assert [net.links(*pair) for pair in pairs] == [list(each.paths[0].links) for each in routes]
        assert ports_in_use(net.tables) & Wiring.of(net.fabric).peers.keys() <= Wiring.of(usable).peers.keys()
        assert len(installed_routes(net.tables, usable)) == 2
        assert not any(net.broken(without(usable, link.id)) for link in usable.network.links)
    cut = without(usable, net.links("s3", "s1")[0])
    net.move(cut, routes, up=cut)


def test_a_restart_that_has_no_plan_keeps_the_paths():
    net = Network(WHEEL)
    net.move(WHEEL, [route(1, path(2, 3, 4, 1))])
    assert not net.update(WHEEL).steps


def test_no_two_cuts_make_a_loop():
    net = Network(WHEEL)
    net.move(WHEEL)
    for links in itertools.combinations(WHEEL.network.link_by_id, 2):
        for src, dst in connections(net.endpoints):
            assert all(each.fate != "loop" for each in net.ends(without(WHEEL, *links), src.port, dst))


def test_a_detour_also_avoids_the_next_switch():
    net = Network(WHEEL)
    net.move(WHEEL, [route(1, path(3, 0, 1)), route(1, path(1, 0, 3))])
    assert net.broken(without(WHEEL, "0-1", "0-2", "0-3", "0-4")) == {("s0", "s1"), ("s1", "s0")}


def test_a_switch_that_restarts_with_its_seeds_alone_connects_while_its_first_link_sleeps():
    net = Network(WHEEL)
    awake = without(WHEEL, "1-2")
    net.move(awake)
    del net.tables["s2"]
    assert not any("s2" in pair for pair in net.broken(awake))


def test_a_frozen_switch_is_not_written_to_and_keeps_its_way():
    net = Network(WHEEL)
    net.move(WHEEL, [route(1, path(3, 2, 1))])
    update = net.move(without(WHEEL, "2-3"), [route(1, path(2, 0, 4, 1))], frozen=["s3", "s4"])
    assert {write.switch for step in update.steps for write in step.writes}.isdisjoint({"s3", "s4"})
    assert net.links("s3", "s1") == ["2-3", "1-2"]
    assert net.links("s2", "s1") == ["1-2"]
    assert Port("s3", WHEEL.ports[Arc("2-3", "s3")]) in ports_in_use(net.tables)


def test_rules_for_an_address_go_only_when_every_endpoint_is_known():
    net = Network(WHEEL)
    net.move(WHEEL)
    gone = net.endpoints.pop()
    assert not net.update(WHEEL, complete=False).steps
    net.move(WHEEL)
    keys = [key for each in net.tables.values() for key in each.rules if is_control(key)]
    assert not any(gone.address in key.match.ipv4_dst for key in keys if key.match.ipv4_dst)


def test_a_label_of_rule_layout_1_is_passed_over():
    net = Network(WHEEL)
    taken = {key.match.mpls_label for key in net.update(WHEEL).target["s0"].rules if is_control(key)} - {None}
    keys = [RuleKey(0, 300, Match(MPLS, mpls_label=label)) for label in taken]
    net.tables = {"s0": SwitchTables({key: Rule(key) for key in keys})}
    used = {key.match.mpls_label for key in net.update(WHEEL).target["s0"].rules if is_control(key)} - {None}
    assert used
    assert used.isdisjoint(taken)


def test_a_bridge_is_named():
    line = without(ring(4), "0-3")
    assert Network(line).move(replace(line, edges=())).unprotected == ("0-1", "1-2", "2-3")


def test_no_host_reaches_a_switch_or_the_controller():
    net = Network(WHEEL)
    for _ in ("seeds", "paths"):
        for edge, dst in itertools.product(WHEEL.edges, net.endpoints):
            assert all(each.fate != "delivered" for each in net.ends(WHEEL, edge.port, dst))
        net.move(WHEEL)
