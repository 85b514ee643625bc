"""What ``green``, ``exact`` and ``greedy`` share: the problem as arrays, a router, and a test of designs."""
