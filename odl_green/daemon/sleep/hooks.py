"""Really turning a chassis or a line card off and on, through the operator's command or webhook."""

import subprocess
from typing import Literal

import httpx

from odl_green.config.schema import HookSettings
from odl_green.daemon.sleep.store import Unit
from odl_green.errors import OdlGreenError

Action = Literal["on", "off"]


class HookError(OdlGreenError):
    """The message holds neither the URL nor the arguments, which may be secret."""


class Hook:
    def __init__(self, settings: HookSettings | None, transport: httpx.BaseTransport | None = None) -> None:
        self.settings, self._transport = settings, transport

    def turn(self, action: Action, unit: Unit) -> None:
        settings, kind = self.settings, "line-card" if unit.card else "chassis"
        fault: str | None = "the config has no hooks"
        if settings and settings.command:
            arguments = [*settings.command, action, kind, unit.switch, *([unit.card] if unit.card else [])]
            fault = run_command(arguments, settings.timeout_s)
        elif settings and settings.url:
            body = {"action": action, "unit": kind, "switch": unit.switch, "card": unit.card}
            fault = self._post(settings.url.get_secret_value(), body, settings.timeout_s)
        if fault:
            raise HookError(f"the hook did not turn {action} {unit}: {fault}")

    def _post(self, url: str, body: dict[str, str | None], timeout_s: float) -> str | None:
        try:
            with httpx.Client(transport=self._transport, timeout=timeout_s, trust_env=False) as client:
                response = client.post(url, json=body)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            return f"the webhook gave no answer ({type(error).__name__})"
        return None if response.is_success else f"the webhook answered {response.status_code}"


def run_command(arguments: list[str], timeout_s: float) -> str | None:
    """Returns why it failed, if it did."""
    # Its output is dropped: it may hold secrets, and standard output is the decision log.
    nowhere = subprocess.DEVNULL
    try:
        done = subprocess.run(arguments, stdin=nowhere, stdout=nowhere, stderr=nowhere, timeout=timeout_s)
    except subprocess.TimeoutExpired:
        return f"{arguments[0]} did not finish in {timeout_s:g} s"
    except (OSError, ValueError) as error:
        return f"{arguments[0]} could not be started: {getattr(error, 'strerror', None) or error}"
    return f"{arguments[0]} ended with status {done.returncode}" if done.returncode else None
