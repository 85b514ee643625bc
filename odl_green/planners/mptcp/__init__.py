"""``sr-mptcp``: multipath segment routing that preserves residual capacity (Balakiruthiga et al.)."""

from odl_green.planners.mptcp.selection import plan

__all__ = ["plan"]
