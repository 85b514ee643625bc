"""Asking the daemon that runs on this host with a given ``state_dir``."""

import json
import socket
from contextlib import closing
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from typing import NamedTuple

from pydantic import ValidationError

from odl_green.config.schema import Config
from odl_green.daemon.monitoring.address import local_address
from odl_green.daemon.monitoring.saved import SavedCycle, decode_cycle
from odl_green.daemon.monitoring.status import Status
from odl_green.errors import InputError, OdlGreenError
from odl_green.text import listed

STATUS_TIMEOUT_S = 10.0
CYCLE_TIMEOUT_S = 60.0


class SilentDaemonError(OdlGreenError):
    """A daemon holds the socket, but gives no answer that we can use."""


class RunningDaemon(NamedTuple):
    address: str
    status: Status

    def cycle(self, number: int | None = None) -> SavedCycle | None:
        """The latest by default; None if it has decided nothing, as a standby has not."""
        if text := _get(self.address, f"/cycles/{'latest' if number is None else number}", CYCLE_TIMEOUT_S):
            return decode_cycle(text, "the daemon's answer")
        if number is not None:
            kept = json.loads(_get(self.address, "/cycles", STATUS_TIMEOUT_S) or "[]")
            raise InputError(f"--cycle: the daemon keeps only these: {listed(kept, 10) or 'none'}")
        return None


def find_daemon(config: Config, timeout_s: float = STATUS_TIMEOUT_S) -> RunningDaemon | None:
    """Either kind will do, since a dry run may have been asked for by a flag."""
    for dry_run in (False, True):
        address = local_address(config, dry_run=dry_run)
        try:
            if text := _get(address, "/status", timeout_s):
                return RunningDaemon(address, Status.model_validate_json(text))
        except ValidationError:
            raise SilentDaemonError("the daemon's answer cannot be read; is it another version?") from None
    return None


def _get(address: str, path: str, timeout_s: float) -> str | None:
    """None if nobody listens, or there is no such page. (httpx leaks a local socket that is refused.)"""
    with closing(HTTPConnection("localhost")) as connection:
        connection.sock = socket.socket(socket.AF_UNIX)
        try:
            connection.sock.settimeout(timeout_s)
            connection.sock.connect(address)
            connection.request("GET", path)
            with connection.getresponse() as answer:
                text = answer.read().decode(errors="replace")
        except (ConnectionRefusedError, FileNotFoundError):
            return None
        except (OSError, HTTPException):
            raise SilentDaemonError(f"the daemon gave no answer within {timeout_s:g} s") from None
    if answer.status not in (HTTPStatus.OK, HTTPStatus.NOT_FOUND):
        raise SilentDaemonError(f"the daemon answered with {text.strip()}")
    return text if answer.status == HTTPStatus.OK else None
