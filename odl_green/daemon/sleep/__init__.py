"""Ports, line cards and chassis: putting them to sleep, waking them, and the durable record of that."""
