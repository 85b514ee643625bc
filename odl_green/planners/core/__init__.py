"""What the strategies share: the problem as arrays, a MIP builder, a router, and a test of designs."""
