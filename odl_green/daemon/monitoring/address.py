"""Where our own commands find the daemon on this host."""

import os
from hashlib import sha256

from odl_green.config.schema import Config


def local_address(config: Config, *, dry_run: bool) -> str:
    """An abstract socket needs no file, which a dry run may not write, and no port, which may be taken.

    A dry run does not hold its ``state_dir``, so several may name the same one.
    """
    parts = [os.path.realpath(config.state_dir), *(config.controller.url if dry_run else ())]
    return f"\0odl-green/{sha256(ascii(parts).encode()).hexdigest()[:32]}"
