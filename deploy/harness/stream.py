"""Steady numbered UDP between hosts, which shows every packet that is lost."""

import os
import socket
import struct
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import pairwise

from deploy.harness.lab import Lab

HEADER_BYTES = 42
"""Ethernet, IP and UDP."""

_NUMBER = struct.Struct("!I")
_SO_RCVBUFFORCE = 33
_STRAGGLERS_S = 2.0


@dataclass
class Tally:
    """One direction between two hosts."""

    sent_at: list[float] = field(default_factory=list)
    received: set[int] = field(default_factory=set)

    @property
    def lost(self) -> int:
        return len(self.sent_at) - len(self.received)

    @property
    def outage_s(self) -> float:
        """The longest time between sending two packets that arrived, with only lost ones between them."""
        if not self.lost:
            return 0.0
        sent_at = [self.sent_at[0], *self.sent_at, self.sent_at[-1]]
        arrived = [0, *sorted(number + 1 for number in self.received), len(sent_at) - 1]
        return max(
            sent_at[after] - sent_at[before] for before, after in pairwise(arrived) if after > before + 1
        )


@dataclass
class Streams:
    tallies: list[Tally] = field(default_factory=list)

    def __add__(self, other: "Streams") -> "Streams":
        return Streams(self.tallies + other.tallies)

    @property
    def sent(self) -> int:
        return sum(len(tally.sent_at) for tally in self.tallies)

    @property
    def lost(self) -> int:
        return sum(tally.lost for tally in self.tallies)

    @property
    def outage_s(self) -> float:
        return max(tally.outage_s for tally in self.tallies)


class _Flow:
    def __init__(self, lab: Lab, source: int, target: int, payload_bytes: int, sockets: ExitStack) -> None:
        self.tally = Tally()
        self._payload_bytes = payload_bytes
        with lab.on_host(target):
            self._receiver = sockets.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self._receiver.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 16 << 20)
        self._receiver.setblocking(False)
        self._receiver.bind((lab.address(target), 0))
        self._destination = self._receiver.getsockname()
        with lab.on_host(source):
            self._sender = sockets.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self._sender.setblocking(False)

    def send(self) -> None:
        packet = _NUMBER.pack(len(self.tally.sent_at)).ljust(self._payload_bytes, b"\0")
        self.tally.sent_at.append(time.monotonic())
        # A packet that the host cannot send, for want of an ARP answer, counts as lost.
        with suppress(OSError):
            self._sender.sendto(packet, self._destination)

    def collect(self) -> None:
        with suppress(BlockingIOError):
            while True:
                self.tally.received.update(_NUMBER.unpack(self._receiver.recv(_NUMBER.size)))


@contextmanager
def numbered_streams(
    lab: Lab, pairs: Iterable[tuple[int, int]], per_second: float = 50, payload_bytes: int = 16
) -> Iterator[Streams]:
    """Sends from the first host of each pair to the second during the block. Read the result after it."""
    stop = threading.Event()
    with ExitStack() as sockets:
        flows = [_Flow(lab, source, target, payload_bytes, sockets) for source, target in pairs]
        sender = threading.Thread(target=_pace, args=(flows, 1 / per_second, stop))
        sender.start()
        try:
            yield Streams([flow.tally for flow in flows])
        finally:
            stop.set()
            sender.join()
        deadline = time.monotonic() + _STRAGGLERS_S
        while any(flow.tally.lost for flow in flows) and time.monotonic() < deadline:
            time.sleep(0.02)
            for flow in flows:
                flow.collect()


def _pace(flows: list[_Flow], period_s: float, stop: threading.Event) -> None:
    # Behind the controller and the daemon, this thread would not keep its rate on a busy machine.
    with suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), -15)
    due = time.monotonic()
    while not stop.wait(due - time.monotonic()):
        for flow in flows:
            flow.send()
            flow.collect()
        # After a stall only a few packets are made up for: a long burst would overflow a queue by itself.
        due = max(due, time.monotonic() - 5 * period_s) + period_s
