"""A plan's detours, as arrays."""

from typing import NamedTuple

from odl_green.planners.core.arrays import Ints


class DetourTable(NamedTuple):
    """Paths are rows of arcs, last arc first, padded with the number of arcs."""

    around: Ints
    """For each arc, the way to its far end; empty for a bridge and for a link that sleeps."""
    arc: Ints
    dst: Ints
    own: Ints
    """For each ``arc`` and ``dst``, the way that this destination's traffic takes instead, to its end."""
