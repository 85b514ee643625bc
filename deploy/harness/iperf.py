"""UDP or TCP load from iperf3, and the rate at which it arrives."""

import re
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from deploy.harness.errors import LabError
from deploy.harness.lab import Lab
from deploy.harness.waiting import wait_for

PAYLOAD_BYTES = 1472
"""Makes a full-size packet."""

_INTERVAL = re.compile(r" sec .* ([\d.]+) Kbits/sec")
_ATTEMPTS = 10
_ports = count(5201)


class IperfFlow:
    def __init__(
        self, lab: Lab, source: int, target: int, mbps: float, tcp: bool, processes: ExitStack
    ) -> None:
        self.mbps, self._tcp = mbps, tcp
        self._lab, self._source, self._target = lab, source, target
        # iperf3 opens a UDP test with a single datagram, which a full link may drop.
        for _ in range(_ATTEMPTS):
            with ExitStack() as attempt, suppress(LabError):
                self._log = self._connect(attempt)
                processes.enter_context(attempt.pop_all())
                return
        raise LabError(f"iperf3 could not connect from h{source} to h{target}")

    def _connect(self, processes: ExitStack) -> Path:
        port = next(_ports)
        logs = [self._lab.folder / f"iperf-{port}-{side}.log" for side in ("server", "client")]
        # With -b, a TCP flow would later make up for what it could not send.
        pace = (f"--fq-rate={self.mbps}M",) if self._tcp else ("-u", f"-b{self.mbps}M")
        client = ("-c", self._lab.address(self._target), "-t0", *pace, f"-l{PAYLOAD_BYTES}")
        for log, host, arguments, ready in (
            (logs[0], self._target, ("-s", "-1"), "listening"),
            (logs[1], self._source, client, "connected to"),
        ):
            with log.open("w") as output:
                command = ("iperf3", "-4", "-p", port, "-fk", "--forceflush", *arguments)
                process = self._lab.spawn(*command, host=host, stdout=output, stderr=subprocess.STDOUT)
            processes.enter_context(process)
            processes.callback(process.kill)
            _wait_for_line(log, ready)
        return logs[0]

    def delivered(self) -> list[float]:
        """For each second so far, the fraction of the offered rate that the receiver reported."""
        return [float(kbps) / 1000 / self.mbps for kbps in _INTERVAL.findall(self._log.read_text())]


def _wait_for_line(log: Path, text: str) -> None:
    wait_for(text, lambda: text in log.read_text(), timeout_s=2, every_s=0.01)


@contextmanager
def iperf_load(
    lab: Lab, pairs: Iterable[tuple[int, int]], mbps: float, tcp: bool = False
) -> Iterator[list[IperfFlow]]:
    """Offers ``mbps`` from the first host of each pair to the second during the block."""
    with ExitStack() as processes:
        yield [IperfFlow(lab, source, target, mbps, tcp, processes) for source, target in pairs]
