"""Asking the daemon that runs on this host with a given ``state_dir``."""

from typing import NamedTuple

import httpx
from pydantic import ValidationError

from odl_green.control.changes import listed
from odl_green.daemon.config import Config
from odl_green.daemon.monitoring.saved import SavedCycle, decode_cycle
from odl_green.daemon.monitoring.server import local_address
from odl_green.daemon.monitoring.status import Status
from odl_green.errors import InputError, OdlGreenError

STATUS_TIMEOUT_S = 5.0
CYCLE_TIMEOUT_S = 60.0


class SilentDaemonError(OdlGreenError):
    """A daemon holds the socket, but gives no answer that we can use."""


class RunningDaemon(NamedTuple):
    address: str
    status: Status

    def kept(self) -> list[int]:
        return list(_get(self.address, "/cycles", STATUS_TIMEOUT_S).json())

    def cycle(self, number: int | None = None) -> SavedCycle | None:
        """The latest by default; None if it has decided nothing, as a standby has not."""
        answer = _get(self.address, f"/cycles/{'latest' if number is None else number}", CYCLE_TIMEOUT_S)
        if answer.is_success:
            return decode_cycle(answer.text, "the daemon's answer")
        if number is not None:
            raise InputError(f"--cycle: the daemon keeps only these: {listed(self.kept(), 10) or 'none'}")
        return None


def find_daemon(config: Config, timeout_s: float = STATUS_TIMEOUT_S) -> RunningDaemon | None:
    """Either kind will do, since a dry run may have been asked for by a flag."""
    for dry_run in (False, True):
        address = local_address(config.state_dir, dry_run=dry_run)
        try:
            answer = _get(address, "/status", timeout_s)
            return RunningDaemon(address, Status.model_validate_json(answer.content))
        except _NobodyError:
            continue
        except ValidationError:
            raise SilentDaemonError("the daemon's answer cannot be read; is it another version?") from None
    return None


class _NobodyError(OdlGreenError):
    pass


def _get(address: str, path: str, timeout_s: float) -> httpx.Response:
    transport = httpx.HTTPTransport(
        uds=address, verify=False
    )  # Spares loading certificates: there is no TLS.
    try:
        with httpx.Client(transport=transport, timeout=timeout_s, trust_env=False) as client:
            answer = client.get(f"http://localhost{path}")
    except httpx.ConnectError:
        raise _NobodyError("the daemon has stopped") from None
    except httpx.HTTPError:
        raise SilentDaemonError(f"the daemon gave no answer within {timeout_s:g} s") from None
    if answer.is_server_error:
        raise SilentDaemonError(f"the daemon answered with {answer.text.strip()}")
    return answer
