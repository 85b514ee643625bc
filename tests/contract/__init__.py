"""One suite that both the real controller and the embedded one must pass."""
