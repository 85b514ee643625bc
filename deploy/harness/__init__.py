"""A real OpenDaylight, Open vSwitch and Mininet for tests and benchmarks. See docs/development/lab.md."""

from deploy.harness.errors import LabError
from deploy.harness.lab import Lab
from deploy.harness.startup import start_lab, why_unavailable
from deploy.harness.waiting import wait_for
from deploy.harness.wiring import MESH, Cable, End, numbered_network

__all__ = [
    "MESH",
    "Cable",
    "End",
    "Lab",
    "LabError",
    "numbered_network",
    "start_lab",
    "wait_for",
    "why_unavailable",
]
