"""Looks for a design with fewer cables by waking some links and pruning again in another order.

Single swaps cannot trade one chain of relays for another. This can.
"""

from random import Random

import numpy as np

from odl_green.planners.core.oracle import Oracle, Workable
from odl_green.planners.core.prune import Pruner
from odl_green.planners.core.watts import EQUAL_W


def shake(oracle: Oracle, start: Workable, random: Random, until: float) -> Workable | None:
    """A workable design that draws less than ``start``. It drifts among those that draw the same."""
    instance, watts = oracle.instance, oracle.instance.watts
    draw = np.random.default_rng(random.getrandbits(32))
    tail, head = (ends[:: instance.arcs_per_unit] for ends in (instance.graph.tail, instance.graph.head))
    current = start
    while instance.effort.below(until):
        instance.effort.spend(150)
        # Everything wakes round the nodes of a few short random walks.
        near = np.zeros(instance.graph.nodes, bool)
        for _ in range(random.randint(1, 2)):
            node = tail[random.randrange(len(tail))]
            for _ in range(random.randint(1, 6)):
                near[node] = True
                node = draw.choice(instance.graph.head[instance.graph.tail == node])
        woken = (near[tail] | near[head]) & (watts.to_wake(watts.in_use(current.design)) == 0)
        wider = oracle.shape.trimmed(np.where(woken, instance.most, current.design))
        if wider is None or not (wider > current.design).any():
            continue
        pruner = Pruner(oracle, draw.random(len(wider)) + 0.5 * (current.design == 0), until)
        found = pruner.cables(pruner.links(Workable(wider, current.routing)))
        if watts(found.design) < watts(start.design) - EQUAL_W:
            return found
        if watts(found.design) < watts(start.design) + EQUAL_W:
            current = found
    return None
