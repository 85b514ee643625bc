"""The paper's rule for the capacity of links."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from odl_green.errors import InputError
from odl_green.model.network import Demand, Network
from odl_green.model.problem import Problem
from odl_green.planners.papers.hsla.costs import spread_by
from odl_green.planners.papers.hsla.selection import with_sdn_share
from odl_green.planners.papers.hsla.spreading import Spreader


def with_line_cards(network: Network, peak: Sequence[Demand]) -> Network:
    """The network with every link sized for the peak demands as plain OSPF routes them, by hop count.

    A line card carries half of the busiest direction's traffic. Each link gets the fewest cards that
    keep both its directions under 100%.
    """
    unsized = replace(network, links=tuple(replace(link, capacity_mbps=1.0) for link in network.links))
    spreader = Spreader(Problem(with_sdn_share(unsized, 0), tuple(peak)))
    loads = spread_by(spreader, np.ones(2 * len(network.links))).utilization.reshape(-1, 2).max(axis=1)
    if not loads.any():
        raise InputError(f"{network.name}: line cards are sized from the demands, and no link carries any")
    card = loads.max() / 2
    sizes = ((np.floor(loads / card + 1e-9) + 1) * card).tolist()
    links = (replace(link, capacity_mbps=size) for link, size in zip(network.links, sizes, strict=True))
    return replace(network, links=tuple(links))
