"""A measured traffic series through the daemon's own decision code."""
