"""The strategies. Each turns a problem into a plan."""
