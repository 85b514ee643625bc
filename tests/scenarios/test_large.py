"""The whole daemon on networks that are too large to be read, or asked, all at once."""

import pytest

from odl_green.daemon.surges import Surges
from odl_green.formats.generators import gravity, jellyfish
from odl_green.model.network import Demand
from tests.scenarios.rig import actions

NETWORK = jellyfish(56, 4, seed=1)
QUIET = [demand._replace(mbps=demand.mbps / 2) for demand in gravity(NETWORK, seed=1)]


def entries(records):
    steps = (change for record in records for change in record.changes if change.action == "program")
    return sum(int(step.subject.split()[0]) for step in steps)


def test_a_cut_and_a_surge_are_each_repaired_within_seconds_by_a_small_change(new_rig):
    rig = new_rig(NETWORK, None, QUIET, audit=False)
    sim, records = rig.sim, rig.main.records
    assert rig.main.daemon.live.is_large
    rig.until(lambda: len(sim.asleep()) >= 15, 120)
    rig.main.daemon.reconfigure(rig.main.config.model_copy(update={"sleep_after_s": 600}))
    rig.until(lambda: rig.is_quiet() and "draining" not in rig.main.last.to_json()["link_states"])
    installed, asleep, seen = entries(records), len(sim.asleep()), len(records)

    loads = sim.utilization()
    busiest = max(loads, key=loads.get)
    rig.faults.cut(busiest.link)
    detoured = [each for each in QUIET[::7] if any(trace.backup for trace in sim.trace(each.src, each.dst))]
    assert detoured
    rig.until(lambda: not any(t.backup for each in detoured for t in sim.trace(each.src, each.dst)), 8)
    rig.run(6)
    assert actions(records[seen:]).count("wake") <= 3

    lit = {node: sum(link.id not in sim.dark() for link in at) for node, at in NETWORK.links_at.items()}
    source, *others = sorted(lit, key=lambda node: (lit[node], node == busiest.src))
    mbps, seen = 0.7 * NETWORK.links[0].capacity_mbps, len(records)
    sim.offer([*QUIET, *(Demand(source, target, mbps) for target in others[-lit[source] - 1 :])])
    assert max(sim.utilization().values()) > 1
    rig.watching = False
    rig.until(lambda: max(sim.utilization().values()) <= 1, 10)
    # The poll of the edge ports has shown which switch to ask.
    assert next(each for each in records[seen:] if "plan" in actions([each])).requests < len(NETWORK.nodes)
    assert entries(records[seen:]) < installed / 20
    assert len(sim.asleep()) > asleep / 3
    assert sim.verdict().ok


@pytest.mark.parametrize("seed", range(2))
def test_with_too_many_switches_to_ask_a_cut_or_a_surge_anywhere_brings_the_next_cycle_at_once(new_rig, seed):
    net = jellyfish(60, 4, seed=seed)
    *_, source, target = net.node_by_id
    rig = new_rig(net, [source, target], [], audit=False, sleep_after_s=3600).until_routed()
    rig.until(rig.is_quiet)
    rig.main.daemon.reconfigure(rig.main.config.model_copy(update={"interval_s": 12}))
    rig.run(20)

    def seconds_to_the_next_cycle():
        start = rig.clock.now()
        return rig.cycle().time - start

    assert seconds_to_the_next_cycle() >= 11
    rig.sim.offer([Demand(source, target, 0.5 * net.links[0].capacity_mbps)])
    assert seconds_to_the_next_cycle() <= 5
    rig.run(20)
    rig.faults.cut(net.links[seed].id)
    assert seconds_to_the_next_cycle() <= 2


def test_loads_that_a_new_cut_explains_raise_no_alarm_where_measuring_is_slow(new_rig):
    net = jellyfish(26, 4, seed=1)
    rig = new_rig(net, None, gravity(net, seed=1), audit=False, sleep_after_s=3600).until_routed()
    rig.until(rig.is_quiet)
    observer = rig.main.daemon.observer
    whole = observer.latest
    rig.faults.cut(net.links[0].id)
    rig.cycle()

    def is_alarmed(*earlier):
        surges = Surges(rig.bystander(), rig.clock)
        for survey, threshold in (*((each, 1) for each in earlier), (observer.latest, 0.1)):
            surges.aim(survey, observer.estimator.ingress, (), threshold)
        return surges.is_alarmed

    assert is_alarmed()
    assert not is_alarmed(whole)
