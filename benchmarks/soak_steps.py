"""Random steps in traffic that fits, each from a network at rest, and how long it takes to deliver each."""

from collections.abc import Iterator
from itertools import permutations
from pathlib import Path
from random import Random
from typing import NamedTuple

from benchmarks.soak_oracle import random_traffic
from odl_green.formats.generators import jellyfish
from odl_green.model.network import Demand
from tests.scenarios.rig import Rig

PROMISED_S = 30.0
WATCHED_S = 45.0
STEPS_A_NETWORK = 10
FULLEST = 0.95
"""The most that the best routing on all links peaks at."""


class Step(NamedTuple):
    seconds: float
    """Until the end of the cycle after which all traffic was delivered, and stayed so."""
    story: str


def steps(folder: Path, seed: int, count: int = STEPS_A_NETWORK) -> Iterator[Step]:
    """Every second step starts from light traffic with links asleep, and the others from the step before."""
    draw = Random(seed)
    size = draw.randint(6, 12)
    network = jellyfish(size, 4 if size % 2 else draw.choice((3, 4)), capacity_mbps=100, seed=seed)
    hosts = list(network.node_by_id)[: draw.randint(4, 6)]
    light = [Demand(*pair, 1) for pair in permutations(hosts, 2)]
    habits = {"backpressure": draw.random() < 0.7, "seed": seed}
    rig = Rig(folder, network, hosts, light, habits, audit=False, interval_s=5, sleep_after_s=10)
    for number in range(count):
        if number % 2 == 0:
            rig.sim.offer(light)
            rig.watching = False
            rig.until_asleep(1, within_s=300)
            rig.watching = True
        rig.clock.sleep(draw.uniform(0, 4))
        rig.sim.offer(random_traffic(network, hosts, draw.uniform(0.4, FULLEST), draw))
        start = rig.clock.now()
        delivered_at, calm = start, 0
        while calm < 3 and rig.clock.now() - start < WATCHED_S:
            if not rig.sim.verdict().ok:
                delivered_at = None
            rig.cycle()
            if delivered_at is None and rig.sim.verdict().ok:
                delivered_at = rig.clock.now()
            calm = calm + 1 if delivered_at and not rig.main.last.writes else 0
        yield Step(delivered_at - start if delivered_at else float("inf"), rig.story())
    rig.kill()
