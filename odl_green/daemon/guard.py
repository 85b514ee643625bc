"""The right to write: a daemon has it while it leads and has not been told to stop."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from odl_green.daemon.lease import Lease
from odl_green.errors import OdlGreenError

MOST_ANSWERS = 30
"""Work that outlasts so many is stuck, and a standby had better take over."""


class StoppingError(OdlGreenError):
    """Ends a cycle between two steps, which is always safe."""


class Guard:
    """With no lease, as in ``restore``, it stands in nobody's way."""

    def __init__(self) -> None:
        self.lease: Lease | None = None
        self.spell: int | None = None
        """The spell as leader for which the writes are meant."""
        self.stopping = False

    def check(self) -> None:
        """Call before each write."""
        if self.stopping:
            raise StoppingError
        if self.lease:
            self.lease.check(self.spell)

    @contextmanager
    def answering(self) -> Iterator[None]:
        """Round work that may be long and leaves the controller alone: a standby is answered meanwhile."""
        lease, over = self.lease, threading.Event()

        def answer() -> None:
            for _ in range(MOST_ANSWERS):
                if lease is None or over.wait(lease.fresh_s):
                    return
                with suppress(OdlGreenError):  # The next write meets the same fault, and reports it.
                    lease.check(self.spell)

        helper = threading.Thread(target=answer, name="lease", daemon=True)
        helper.start()
        try:
            yield
        finally:
            over.set()
            helper.join()
