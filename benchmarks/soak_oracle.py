"""Whether traffic fits on a set of links, by a linear program that shares nothing with the planners."""

from collections.abc import Collection, Iterable
from itertools import permutations
from random import Random

import numpy as np
from scipy.optimize import linprog

from odl_green.model.graphs import components
from odl_green.model.network import Demand, Network


def least_peak(network: Network, links: Collection[str], demands: Iterable[Demand]) -> float:
    """The lowest peak utilisation of any routing. Demands that the links cannot join are left out."""
    nodes = {node: number for number, node in enumerate(network.node_by_id)}
    usable = [link for link in network.links if link.id in links]
    part = components(nodes, usable)
    demands = [each for each in demands if part[each.src] == part[each.dst]]
    sources = {src: number for number, src in enumerate(dict.fromkeys(each.src for each in demands))}
    if not sources:
        return 0.0
    arcs = [(*ends, link.capacity_mbps) for link in usable for ends in ((link.a, link.b), (link.b, link.a))]
    incidence = np.zeros((len(nodes), len(arcs)))
    for column, (tail, head, _) in enumerate(arcs):
        incidence[nodes[tail], column], incidence[nodes[head], column] = 1, -1
    supply = np.zeros((len(sources), len(nodes)))
    for src, dst, mbps, _ in demands:
        supply[sources[src], nodes[src]] += mbps
        supply[sources[src], nodes[dst]] -= mbps
    conserved = np.kron(np.eye(len(sources)), incidence)
    carried = np.hstack([np.tile(np.eye(len(arcs)), len(sources)), [[-mbps] for *_, mbps in arcs]])
    peak_alone = np.append(np.zeros(conserved.shape[1]), 1)
    padded = np.pad(conserved, ((0, 0), (0, 1)))
    return linprog(peak_alone, carried, np.zeros(len(arcs)), padded, supply.ravel()).fun


def random_traffic(network: Network, hosts: Collection[str], peak: float, draw: Random) -> list[Demand]:
    """Between a few pairs or many, scaled so that the best routing on all links peaks at ``peak``."""
    pairs = list(permutations(hosts, 2))
    chosen = draw.sample(pairs, min(draw.choice((2, 4, 10, 20)), len(pairs)))
    demands = [Demand(*pair, draw.expovariate(1)) for pair in chosen]
    scale = peak / least_peak(network, network.link_by_id, demands)
    return [each._replace(mbps=each.mbps * scale) for each in demands]
