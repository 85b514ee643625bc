"""A frozen switch forwards, but cannot be written to."""

import random

import pytest

from odl_green.forwarding.intent import Intent
from odl_green.forwarding.update import plan_update
from tests.forwarding.checks import fates, faults
from tests.forwarding.fabrics import installed_for, random_fabric, random_routes, writes_of


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_all_traffic_arrives_while_the_routes_round_it_change(seed, known):
    rng = random.Random(seed)
    fabric = random_fabric(rng, 7)
    tables = installed_for(Intent(fabric, random_routes(fabric, rng)))
    frozen = rng.choice(sorted(tables))
    intent = Intent(fabric, random_routes(fabric, rng), frozen=frozenset([frozen]))
    seen = {switch: each for switch, each in tables.items() if known or switch != frozen}
    update = plan_update(seen, intent)
    assert update.refused is None
    assert frozen not in {write.switch for write in writes_of(update)}
    assert faults(tables, update.steps, intent) == set()
    assert fates({**tables, **update.target}, intent) == {"delivered"}
    assert plan_update(update.target, intent).steps == ()
