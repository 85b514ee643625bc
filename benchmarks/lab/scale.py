"""The daemon's first minutes on a larger network."""

import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.lab.bench import CAPACITY_MBPS
from deploy.harness import Lab, wait_for
from deploy.harness.daemon import DaemonProcess, Record
from odl_green.formats.network import load_network
from odl_green.model.network import Network


class Start(NamedTuple):
    installed_after_s: float
    """From starting the daemon on empty switches to the end of the cycle that confirmed the first plan."""
    silent_pairs: list[tuple[int, int]]
    rules: list[int]
    """On each switch, once links sleep."""
    groups: list[int]
    quiet: list[Record]


def geant(data_dir: Path) -> Network:
    return load_network(
        data_dir / "data/zoo/Geant2012.graphml", capacity_mbps=CAPACITY_MBPS, note=lambda _: None
    )


def first_plan(lab: Lab, **config: object) -> Start:
    started = time.monotonic()
    daemon = DaemonProcess(lab, **config)
    try:
        wait_for("the first plan", lambda: any(map(_installs_a_plan, daemon.records())), timeout_s=300)
        installed_after_s = time.monotonic() - started
        quiet = daemon.settle(timeout_s=300)
        return Start(
            installed_after_s,
            lab.silent_pairs(),
            [lab.ofctl("dump-flows", switch).count("cookie=") for switch in lab.hosts],
            [lab.ofctl("dump-groups", switch).count("group_id=") for switch in lab.hosts],
            quiet,
        )
    finally:
        daemon.stop()


def _installs_a_plan(record: Record) -> bool:
    actions = {change["action"] for change in record["changes"]}
    return {"plan", "program"} <= actions and not record["errors"]
