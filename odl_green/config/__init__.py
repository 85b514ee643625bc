"""The config: its keys, their checks, and where their values come from."""
