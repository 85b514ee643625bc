"""Defaults that the config and the command line share. Light to import."""

DEFAULT_SLEEP_AFTER_S = 600.0
DEFAULT_WAKE_UTILIZATION = 0.9
