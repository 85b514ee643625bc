"""The margin that estimated demands get. It is apart from the estimator, which is slow to import."""

from collections.abc import Mapping

from odl_green.model.network import Pair

ESTIMATE_MARGIN = 0.2
"""The share that is added to each estimate before links are given up on its word."""


def with_margin(demands: Mapping[Pair, float], margin: float = ESTIMATE_MARGIN) -> dict[Pair, float]:
    return {pair: mbps * (1 + margin) for pair, mbps in demands.items()}
