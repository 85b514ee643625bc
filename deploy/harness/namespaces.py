"""Moves the calling thread between network namespaces. Threads and processes that it starts follow it."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_CLONE_NEWNET = 0x40000000


def _call(function: str, *arguments: int) -> None:
    """``os.setns`` and ``os.unshare`` need Python 3.12."""
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), function)


@contextmanager
def network_namespace(existing: Path | None = None) -> Iterator[None]:
    """Runs the block in that namespace, or else in a new one."""
    with Path("/proc/thread-self/ns/net").open("rb") as home:
        if existing is None:
            _call("unshare", _CLONE_NEWNET)
        else:
            with existing.open("rb") as target:
                _call("setns", target.fileno(), _CLONE_NEWNET)
        try:
            yield
        finally:
            _call("setns", home.fileno(), _CLONE_NEWNET)
