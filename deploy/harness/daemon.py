"""``odl-green run`` as a process in the lab."""

import json
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from deploy.harness.errors import LabError
from deploy.harness.lab import Lab
from deploy.harness.waiting import wait_for

Record = dict[str, Any]


class DaemonProcess:
    """Starts at once, on the lab's config with those top-level keys replaced."""

    def __init__(self, lab: Lab, **overrides: Any) -> None:
        self._lab = lab
        self.config = lab.write_config(**overrides)
        self.log = self.config.with_suffix(".jsonl")
        self._errors = self.config.with_suffix(".stderr")
        self._parsed: list[Record] = []
        self.start()

    def start(self) -> None:
        """Also after ``kill`` or ``stop``, on the same state and with the same log."""
        with self.log.open("a") as log, self._errors.open("a") as errors:
            command = (sys.executable, "-m", "odl_green", "run", "--config", self.config)
            self.process = self._lab.spawn("lab-favour", -10, *command, stdout=log, stderr=errors)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def stop(self) -> int:
        """SIGTERM. Gives the exit status."""
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(timeout=120)

    @contextmanager
    def frozen(self) -> Iterator[None]:
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def records(self, event: str = "cycle") -> list[Record]:
        """Each line is parsed once, so that waiting does not starve the threads that send traffic."""
        whole_lines = self.log.read_text().split("\n")[:-1]
        self._parsed += map(json.loads, whole_lines[len(self._parsed) :])
        return [record for record in self._parsed if record["event"] == event]

    def settle(self, asleep: int = 1, timeout_s: float = 120) -> list[Record]:
        """Waits for three quiet cycles in a row with at least so many links asleep, and gives them."""
        seen = len(self.records())

        def quiet_cycles() -> list[Record] | None:
            self._check_health()
            latest = self.records()[seen:][-3:]
            quiet = [record for record in latest if _is_quiet(record) and record["links_asleep"] >= asleep]
            return quiet if len(quiet) == 3 else None

        try:
            return wait_for(
                f"the daemon to settle with {asleep} or more links asleep", quiet_cycles, timeout_s
            )
        except LabError as error:
            raise LabError(f"{error}; the last cycle in {self.log} is {self.records()[-1:]}") from None

    def _check_health(self) -> None:
        if self.process.poll() is not None:
            raise LabError(
                f"the daemon ended with status {self.process.returncode}: {self._errors.read_text()}"
            )
        if bugs := self.records("bug"):
            raise LabError(f"the daemon met a fault of its own: {bugs[0]['traceback']}")


def _is_quiet(record: Record) -> bool:
    """Leading, sure of its view, and with nothing under way. Writes are left for the caller to judge."""
    return (
        record["mode"] == "active"
        and not (record["changes"] or record["doubts"] or record["errors"])
        and {"draining", "waking"}.isdisjoint(record["link_states"])
    )
