"""All that can be known of a config without a controller."""

import os
import shutil
import stat
from collections.abc import Callable
from pathlib import Path

from odl_green.config.legacy import missing_macs
from odl_green.config.schema import Config
from odl_green.config.sources import Location, Settings, gather
from odl_green.config.subnets import skipped_routers
from odl_green.daemon.network import LiveNetwork
from odl_green.errors import InputError
from odl_green.formats.documents import Document, load_document
from odl_green.formats.notes import Note
from odl_green.formats.power import load_power_profile
from odl_green.odl.controller import Controller
from odl_green.odl.settings import ControllerSettings


def check_config(path: Path, flags: Settings, note: Note) -> Config:
    """Loads it, and reads every file that it names."""
    document = gather(path, flags, note)
    config = document.validate(Config)
    _try(document, ("controller", "password_file"), config.controller.read_password)
    _try(document, ("controller", "ca_file"), lambda: Controller(config.controller).close())
    _try(document, ("planning", "power_profile"), lambda: load_power_profile(config.planning.power_profile))
    _try(document, ("planning", "demands"), lambda: LiveNetwork(config))
    for loc, hook in (("hooks",), config.hooks), (("legacy", "hook"), config.legacy and config.legacy.hook):
        if hook and hook.command and ("\0" in hook.command[0] or not shutil.which(hook.command[0])):
            raise document.error((*loc, "command"), f"{hook.command[0]} is not a program that can be run")
    if "\0" in str(config.state_dir) or os.path.isfile(config.state_dir):  # noqa: PTH113 (Path's can raise)
        raise document.error(("state_dir",), "should be a folder")
    return config


def _try(document: Document, loc: Location, read: Callable[[], object]) -> None:
    try:
        read()
    except (InputError, ValueError) as error:
        raise document.error(loc, str(error).removeprefix(f"{'.'.join(map(str, loc))}: ")) from None


def advice(path: Path, config: Config) -> list[str]:
    """What is valid, but likely to be regretted."""
    found = skipped_routers(config.edges) + missing_macs(config.legacy, config.edges)
    exposed = [config.controller.password_file, path if _holds_password(path) else None]
    for file in filter(None, exposed):
        if file.stat().st_mode & stat.S_IROTH:
            found.append(f"every user can read the password in {file}; run chmod o-r on it")
    if config.planning.controllers and not config.in_band:
        found.append("with planning.controllers, nothing sleeps until an in_band section gives the addresses")
    if not config.controller.verify_tls:
        found.append("with verify_tls off, the password goes to whoever answers; set controller.ca_file")
    if config.planning.max_utilization >= config.wake_utilization:
        found.append("planning.max_utilization is not below wake_utilization, so plans keep to a lower cap")
    return found


def _holds_password(path: Path) -> bool:
    """Other than the default, which is no secret."""
    if not path.is_file():
        return False
    section = (load_document(path).data or {}).get("controller")
    try:
        written = ControllerSettings.model_validate(section)
    except ValueError:
        return False
    return written.password != ControllerSettings().password
