"""RESTCONF transport, dialects, observing and applying."""
