"""The Hybrid Spreading Load Algorithm."""
