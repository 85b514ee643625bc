"""The rules on the switches: what they are, and taking them to a plan."""
