"""``desra``: energy-aware routing under in-band control (Fernández-Fernández et al.)."""

from odl_green.planners.papers.desra.routing import plan

__all__ = ["plan"]
