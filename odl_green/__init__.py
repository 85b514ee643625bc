"""Energy-aware segment routing for OpenDaylight networks."""
