"""The operator's tools around the daemon: writing and checking a config, diagnosis, status, explanations."""
