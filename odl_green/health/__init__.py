"""Causes of lost traffic that show through the controller, for the daemon, ``doctor`` and ``explain``."""
