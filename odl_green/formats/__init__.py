"""Readers of topologies and traffic matrices."""
