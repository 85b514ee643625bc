"""Every link that we know of, and what state it is in."""
