"""``t-sdn`` and ``t-sdn-static``: prune for the declared matrix, react to congestion (Petrosino et al.)."""

from odl_green.planners.papers.tsdn.tasks import plan, plan_static

__all__ = ["plan", "plan_static"]
