"""All at once: a change that was cut short, then a drain or a cut, under load or with frozen switches."""

import random
from dataclasses import replace

import pytest

from odl_green.forwarding.intent import Intent
from odl_green.forwarding.steps import after
from odl_green.forwarding.update import plan_update
from odl_green.forwarding.walker import installed_routes
from odl_green.model.graphs import bridges
from odl_green.model.plan import arc_loads
from tests.forwarding.checks import Unfolding, fates, faults, flood_faults
from tests.forwarding.fabrics import (
    installed_for,
    random_detours,
    random_fabric,
    random_routes,
    without,
    writes_of,
)


def scenario(seed):
    """The installed tables, those that the daemon knows, the intent, and whether a link was cut."""
    rng = random.Random(seed)
    fabric = random_fabric(rng, rng.randint(4, 8), hosts=rng.randint(2, 4))
    protect, broadcast = rng.random() < 0.7, rng.random() < 0.3
    options = {
        "protect": protect,
        "broadcast": broadcast,
        "max_depth": 3 if broadcast else rng.choice([2, 3]),
    }
    if rng.random() < 0.3:
        fabric = replace(fabric, edges=tuple(edge._replace(lan="x") for edge in fabric.edges))

    def intent_on(links, **more):
        routes = installed_routes(installed_for(Intent(links, random_routes(links, rng))), links)
        routes = [each._replace(mbps=rng.random() ** 2) for each in routes]
        detours = random_detours(links, rng) if rng.random() < 0.5 else ()
        return Intent(links, routes, detours=detours, **options, **more)

    tables = installed_for(intent_on(fabric))
    if rng.random() < 0.4:
        steps = plan_update(tables, intent_on(fabric)).steps
        writes = [write for step in steps for write in rng.sample(step.writes, len(step.writes))]
        tables = after(tables, writes[: rng.randint(0, len(writes))])
    spare = [link for link in fabric.network.links if link.id not in bridges(fabric.network.links)]
    event = rng.choice(["none", "drain", "cut"]) if spare else "none"
    frozen, known = frozenset(rng.sample(sorted(tables), rng.choice([0, 0, 1, 1, 2]))), rng.random() < 0.6
    gone = [] if event == "none" else [rng.choice(spare)]
    left = without(fabric, *(link.id for link in gone))
    intent = intent_on(left, draining=gone if event == "drain" else (), frozen=frozen)
    return tables, {s: each for s, each in tables.items() if known or s not in frozen}, intent, event == "cut"


def at_85_percent(intent, old):
    """Neither the old paths nor the new ones take a link over that."""
    before = [old[each[:2]]._replace(mbps=each.mbps) for each in intent.routes]
    most = max(max(arc_loads(routes).values()) for routes in (before, intent.routes))
    return replace(intent, routes=[each._replace(mbps=each.mbps * 85 / most) for each in intent.routes])


@pytest.mark.parametrize("seed", [*range(24), 182, 386, 523, 582])
def test_no_packet_is_lost_and_no_link_overfilled(seed):
    tables, known, intent, cut = scenario(seed)
    network = intent.fabric.network
    up = replace(intent.fabric, network=replace(network, links=(*network.links, *intent.draining)))
    old = {each[:2]: each for each in installed_routes(tables, up)}
    if loaded := not intent.frozen and not cut and len(old) == len(intent.routes):
        intent = at_85_percent(intent, old)
    update = plan_update(known, intent)
    assert update.refused is None
    assert faults(tables, update.steps, intent) == set()
    assert (
        not loaded or max(Unfolding(tables, update.steps, intent).peak_loads().values(), default=0) <= 100.6
    )
    reached = after(tables, writes_of(update))
    assert reached == {**tables, **update.target}
    # An unprotected cut beside a frozen switch cannot always be mended.
    if intent.protect or not (cut and intent.frozen):
        assert (fates(reached, intent), flood_faults(reached, intent)) == ({"delivered"}, set())


@pytest.mark.parametrize("seed", [*range(100, 112), 1706, 1953, 2206])
def test_staged_moves_leave_alone_what_a_frozen_switch_relies_on(seed):
    tables, known, intent, _ = scenario(seed)
    most = max(arc_loads(intent.routes).values())
    intent = replace(
        intent, routes=[each._replace(mbps=each.mbps * 95 / most) for each in intent.routes], urgent=True
    )
    update = plan_update(known, intent)
    assert faults(tables, update.steps, intent) == set()
    assert after(tables, writes_of(update)) == {**tables, **update.target}
