"""Planning a staged upgrade from legacy to SDN switches, so that the most cables can sleep."""
