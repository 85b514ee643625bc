"""The daemon's first minutes on a larger network."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import httpx

from benchmarks.lab.bench import CAPACITY_MBPS
from deploy.harness import Lab, LabError, wait_for
from deploy.harness.daemon import DaemonProcess, Record
from deploy.harness.lab import PASSWORD, USERNAME
from deploy.harness.stream import Streams, numbered_streams
from odl_green.formats.network import load_network
from odl_green.model.network import Network

ONE_SWITCH = "/rests/data/opendaylight-inventory:nodes/node=openflow%3A1"
ONE_PORT = f"{ONE_SWITCH}/node-connector=openflow%3A1%3A1?content=nonconfig"


class Start(NamedTuple):
    reached_after_s: float
    """From starting the daemon on empty switches until a packet from every host arrives."""
    silent_pairs: list[tuple[int, int]]
    rules: list[int]
    """On each switch, once links sleep."""
    groups: list[int]
    quiet: list[Record]


class Saving(NamedTuple):
    reached_after_s: float
    asleep_after_s: float
    streams: Streams
    slowest_answer_s: float


def geant(data_dir: Path) -> Network:
    return load_network(
        data_dir / "data/zoo/Geant2012.graphml", capacity_mbps=CAPACITY_MBPS, note=lambda _: None
    )


def first_plan(lab: Lab, **config: object) -> Start:
    started = time.monotonic()
    daemon = DaemonProcess(lab, **config)
    try:
        _wait_until_reached(lab)
        reached_after_s = time.monotonic() - started
        quiet = daemon.settle(timeout_s=300)
        return Start(
            reached_after_s,
            lab.silent_pairs(),
            [lab.ofctl("dump-flows", switch).count("cookie=") for switch in lab.hosts],
            [lab.ofctl("dump-groups", switch).count("group_id=") for switch in lab.hosts],
            quiet,
        )
    finally:
        daemon.stop()


def until_a_third_sleeps(lab: Lab) -> Saving:
    started = time.monotonic()
    daemon = DaemonProcess(lab)
    try:
        with _answer_times(lab) as answers:
            _wait_until_reached(lab)
            reached_after_s = time.monotonic() - started
            with numbered_streams(lab, _across(lab), per_second=2) as streams:
                wait_for(
                    "a third of the links to sleep",
                    lambda: daemon.records()[-1]["links_asleep"] >= len(lab.cables) / 3,
                    timeout_s=420,
                    every_s=2,
                )
                asleep_after_s = time.monotonic() - started
        if (down := len(lab.asleep())) < len(lab.cables) / 3:
            raise LabError(f"only {down} links are really down")
        return Saving(reached_after_s, asleep_after_s, streams, max(answers))
    finally:
        daemon.kill()


def _across(lab: Lab) -> list[tuple[int, int]]:
    """Every host sends to one other, and receives from one."""
    return [(host, (host + len(lab.hosts) // 2) % len(lab.hosts) + 1) for host in lab.hosts]


def _wait_until_reached(lab: Lab) -> None:
    def all_arrive() -> bool:
        with numbered_streams(lab, _across(lab), per_second=2) as streams:
            time.sleep(0.2)
        return not streams.lost

    wait_for("the hosts to reach each other", all_arrive, timeout_s=300)


@contextmanager
def _answer_times(lab: Lab) -> Iterator[list[float]]:
    """Asks the controller for one port each second. An answer that never comes takes for ever."""
    times: list[float] = []
    stop = threading.Event()

    def ask() -> None:
        with httpx.Client(auth=(USERNAME, PASSWORD), timeout=30, trust_env=False) as client:
            while not stop.wait(1):
                try:
                    times.append(
                        client.get(lab.urls[0] + ONE_PORT).raise_for_status().elapsed.total_seconds()
                    )
                except httpx.HTTPError:
                    times.append(float("inf"))

    asker = threading.Thread(target=ask)
    asker.start()
    try:
        yield times
    finally:
        stop.set()
        asker.join()
