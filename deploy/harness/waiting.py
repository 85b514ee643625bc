import time
from collections.abc import Callable
from typing import TypeVar

from deploy.harness.errors import LabError

T = TypeVar("T")


def wait_for(what: str, probe: Callable[[], T | None], timeout_s: float = 60, every_s: float = 0.25) -> T:
    """The first true value that ``probe`` gives."""
    deadline = time.monotonic() + timeout_s
    while not (found := probe()):
        if time.monotonic() > deadline:
            raise LabError(f"waited {timeout_s:g} s for {what}")
        time.sleep(every_s)
    return found
