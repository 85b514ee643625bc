"""Offline work: replay, comparison, staged upgrade and reports."""
