"""Packets, ports and seconds on the real controller. The lab tests run short forms of the same scenarios."""
