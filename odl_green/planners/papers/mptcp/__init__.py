"""``sr-mptcp``: multipath segment routing that preserves residual capacity (Balakiruthiga et al.)."""

from odl_green.planners.papers.mptcp.selection import plan

__all__ = ["plan"]
