"""Keeping room for the failure of any one link. In the planners, a cut is an inequality."""
