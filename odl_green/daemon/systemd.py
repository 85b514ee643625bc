"""Readiness and the watchdog, by systemd's notification protocol. Elsewhere this does nothing."""

import os
import socket
from contextlib import suppress

from odl_green.text import safe

_PINGS_A_PERIOD = 3


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        period = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID") in (None, str(os.getpid()))
        self.ping_every_s: float | None = None
        if ours and period.isdecimal() and int(period):
            self.ping_every_s = int(period) / 1e6 / _PINGS_A_PERIOD

    def send(self, **fields: object) -> None:
        if not self._address:
            return
        message = "\n".join(f"{name}={safe(value)}" for name, value in fields.items())
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.settimeout(1)
            channel.sendto(message.encode(), self._address)
