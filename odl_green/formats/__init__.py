"""Readers of networks, demands and power profiles: one module a format, chosen by content."""
