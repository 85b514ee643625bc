"""UDP or TCP load from iperf3, and the rate at which it arrives."""

import re
import subprocess
import time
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
    """The receiver listens at once. ``send`` starts the traffic."""

    def __init__(
        self, lab: Lab, source: int, target: int, mbps: float, tcp: bool, processes: ExitStack
    ) -> None:
        self.mbps, self._tcp, self.started = mbps, tcp, 0.0
        self._lab, self._source, self._target = lab, source, target
        self._processes = processes.enter_context(ExitStack())
        self._listen()

    def send(self) -> None:
        # With -b, a TCP flow would later make up for what it could not send.
        pace = (f"--fq-rate={self.mbps}M",) if self._tcp else ("-u", f"-b{self.mbps}M")
        client = ("-c", self._lab.address(self._target), "-t0", *pace, f"-l{PAYLOAD_BYTES}")
        self._client_log, self.started = self._run("client", self._source, *client), time.monotonic()

    def await_connection(self) -> None:
        """iperf3 opens a UDP test with a single datagram, which a full link may drop."""
        for _ in range(_ATTEMPTS):
            with suppress(LabError):
                _wait_for_line(self._client_log, "connected to")
                return
            self._processes.close()
            self._listen()
            self.send()
        raise LabError(f"iperf3 could not connect from h{self._source} to h{self._target}")

    def _listen(self) -> None:
        self._port = next(_ports)
        self._log = self._run("server", self._target, "-s", "-1")
        _wait_for_line(self._log, "listening", timeout_s=20)

    def _run(self, side: str, host: int, *arguments: str) -> Path:
        log = self._lab.folder / f"iperf-{self._port}-{side}.log"
        with log.open("w") as output:
            command = ("iperf3", "-4", "-p", self._port, "-fk", "--forceflush", *arguments)
            process = self._lab.spawn(*command, host=host, stdout=output, stderr=subprocess.STDOUT)
        self._processes.enter_context(process)
        self._processes.callback(process.kill)
        return log

    def delivered(self) -> list[float]:
        """For each second so far, the fraction of the offered rate that the receiver reported."""
        return [float(kbps) / 1000 / self.mbps for kbps in _INTERVAL.findall(self._log.read_text())]


def _wait_for_line(log: Path, text: str, timeout_s: float = 2) -> None:
    wait_for(text, lambda: text in log.read_text(), timeout_s=timeout_s, every_s=0.01)


@contextmanager
def iperf_load(
    lab: Lab, pairs: Iterable[tuple[int, int]], mbps: float, tcp: bool = False
) -> Iterator[list[IperfFlow]]:
    """Offers ``mbps`` from the first host of each pair to the second during the block. All start together."""
    with ExitStack() as processes:
        flows = [IperfFlow(lab, source, target, mbps, tcp, processes) for source, target in pairs]
        for flow in flows:
            flow.send()
        for flow in flows:
            flow.await_connection()
        yield flows
