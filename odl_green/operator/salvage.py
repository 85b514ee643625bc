"""Waking links under a config with a mistake in it, as when the daemon crashes after a refused reload."""

from pathlib import Path

from odl_green.config.schema import Config
from odl_green.config.sources import gather
from odl_green.daemon.state import StateDir
from odl_green.errors import OdlGreenError

_NEEDED = ("controller", "state_dir", "hooks", "wake_timeout_s", "confirm_timeout_s")
_UNUSED_EDGE = {"port": "openflow:0:0", "prefix": "0.0.0.0/32"}


def enough_to_wake(path: Path) -> Config | None:
    """None unless the keys that waking needs are sound, and the state file says that something is asleep."""
    try:
        document = gather(path, note=lambda _: None)
        if not isinstance(document.data, dict) or "controller" not in document.data:
            return None
        needed = {key: value for key, value in document.data.items() if key in _NEEDED}
        config = document.validate(Config, needed | {"edges": [_UNUSED_EDGE]})
        state = StateDir(config.state_dir).read()
    except OdlGreenError:
        return None
    return config if state and (state.sleeping.ports or state.sleeping.units) else None
