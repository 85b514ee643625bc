"""The daemon as a process, on a real clock, over HTTP against the embedded controller.

Every switch has a host. Each run ends with a few cuts and surges, in turn.

python -m benchmarks.scale [--switches 25 50 100 250] [--seed 0] [--events 3] [--logs DIR]
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice, takewhile
from pathlib import Path
from random import Random
from statistics import fmean
from tempfile import TemporaryDirectory

from benchmarks.support import print_table
from odl_green.cli.memory import seldom_collecting
from odl_green.control.strain import CALM_S
from odl_green.formats.generators import gravity, jellyfish
from odl_green.model.network import Demand
from odl_green.sim.config import config_text
from odl_green.sim.server import serve
from odl_green.sim.simulator import Simulator

LONGEST_S = 420.0
QUIET_S = 30.0
SAMPLED_PAIRS = 30
EVERY_S = 0.25
HEADER = (
    "Switches",
    "Installed, s",
    "A third asleep, s",
    "CPU until then, s",
    "Asleep at rest",
    "Share of a core at rest",
    "Requests a second at rest",
    "Cut repaired, s",
    "Surge relieved, s",
    "Peak memory, MB",
)


class Run:
    def __init__(self, sim: Simulator, process: subprocess.Popen, log: Path) -> None:
        self.sim, self._pid, self._log, self._started = sim, process.pid, log, time.monotonic()
        self._records: list[dict] = []
        self._read = 0

    @property
    def cpu_s(self) -> float:
        fields = Path(f"/proc/{self._pid}/stat").read_text().rpartition(")")[2].split()
        return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")

    @property
    def peak_mb(self) -> int:
        return int(Path(f"/proc/{self._pid}/status").read_text().partition("VmHWM:")[2].split()[0]) // 1024

    def cycles(self) -> list[dict]:
        with self._log.open("rb") as log:
            log.seek(self._read)
            for line in takewhile(lambda line: line.endswith(b"\n"), log):
                self._read += len(line)
                self._records.append(record := json.loads(line))
                if record["event"] == "bug":
                    sys.exit(record["traceback"])
        return self._records

    def seconds_until(
        self, condition: Callable[[], object], since: float | None = None, every_s: float = 1
    ) -> float:
        since = since or self._started
        while not condition():
            if time.monotonic() - since > LONGEST_S:
                return float("inf")
            time.sleep(every_s)
        return time.monotonic() - since

    def is_installed(self) -> bool:
        written = [any(change["action"] == "program" for change in each["changes"]) for each in self.cycles()]
        return any(written) and not written[-1]

    def does_a_third_sleep(self) -> bool:
        return len(self.sim.asleep()) >= len(self.sim.layout.network.links) / 3

    def is_at_rest(self, cycles: int = 8) -> bool:
        return not any(each["changes"] or each["doubts"] for each in self.cycles()[-cycles:])

    def rest(self, random: Random, at_least_s: float = 0) -> None:
        """The last pause is random, so that an event may come at any moment between two polls."""
        time.sleep(at_least_s)
        self.seconds_until(self.does_a_third_sleep, time.monotonic())
        self.seconds_until(lambda: self.is_at_rest(2), time.monotonic())
        time.sleep(random.uniform(0, 3))


@contextmanager
def running(sim: Simulator, folder: Path) -> Iterator[Run]:
    config, log = folder / "config.yaml", folder / "log.jsonl"
    with serve(sim, port=0) as url, log.open("w") as output:
        config.write_text(config_text(sim, url, config) + "listen: none\n")
        with subprocess.Popen(
            [sys.executable, "-m", "odl_green", "run", "--config", config], stdout=output
        ) as daemon:
            try:
                yield Run(sim, daemon, log)
            finally:
                daemon.kill()


def cut(run: Run, demands: list[Demand]) -> float:
    """The busiest link is cut. It is repaired once none of a sample of its pairs takes the detour."""
    sim, loads = run.sim, run.sim.utilization()
    link = max(loads, key=loads.__getitem__).link
    sim.faults.cut(link)
    began = time.monotonic()

    def is_detoured(demand: Demand) -> bool:
        return any(trace.backup or trace.fate != "delivered" for trace in sim.trace(demand.src, demand.dst))

    sample = list(islice(filter(is_detoured, Random(0).sample(demands, len(demands))), SAMPLED_PAIRS))
    assert sample
    return run.seconds_until(lambda: not any(map(is_detoured, sample)), began, EVERY_S)


def surge(run: Run, demands: list[Demand], random: Random) -> float:
    """A switch sends more than its awake links carry: three quarters of a link for each, and for one more."""
    sim, dark, network = run.sim, run.sim.dark(), run.sim.layout.network
    lit = {node: sum(link.id not in dark for link in links) for node, links in network.links_at.items()}
    source = random.choice([node for node in lit if lit[node] == min(lit.values())])
    targets = [node for node in sorted(lit, key=lit.__getitem__, reverse=True) if node != source][
        : lit[source] + 1
    ]
    mbps = 0.75 * network.links[0].capacity_mbps
    sim.offer([*demands, *(Demand(source, target, mbps) for target in targets)])
    began = time.monotonic()
    assert max(sim.utilization().values()) > 1
    seconds = run.seconds_until(lambda: max(sim.utilization().values()) <= 1, began, EVERY_S)
    sim.offer(demands)
    return seconds


def _spread(seconds: list[float]) -> str:
    return f"{fmean(seconds):.1f} ({min(seconds):.1f} to {max(seconds):.1f})"


def measure(folder: Path, switches: int, seed: int, events: int) -> tuple[object, ...]:
    network = jellyfish(switches, seed=seed)
    demands = list(gravity(network, seed=seed))
    sim = Simulator(network)
    sim.offer(demands)
    sim.discover_links()
    folder.mkdir(parents=True)
    with running(sim, folder) as run:
        installed_s = run.seconds_until(run.is_installed)
        third_s = run.seconds_until(run.does_a_third_sleep)
        cpu_s = run.cpu_s
        run.seconds_until(run.is_at_rest, time.monotonic())
        asleep, before, seen = len(sim.asleep()), run.cpu_s, len(run.cycles())
        time.sleep(QUIET_S)
        share = (run.cpu_s - before) / QUIET_S
        requests = sum(each["requests"] + each["watch_requests"] for each in run.cycles()[seen:]) / QUIET_S
        random, cuts, surges = Random(seed), [], []
        for turn in range(events):
            run.rest(random, CALM_S + 5 if turn else 0)
            cuts.append(cut(run, demands))
            run.rest(random, 5)
            surges.append(surge(run, demands, random))
        first = (f"{each:.0f}" for each in (installed_s, third_s, cpu_s))
        rest = f"{asleep} of {len(network.links)}", f"{share:.0%}", f"{requests:.0f}"
        return switches, *first, *rest, _spread(cuts), _spread(surges), run.peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--switches", type=int, nargs="+", default=[25, 50, 100, 250])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--events", type=int, default=3, help="cuts, and as many surges")
    parser.add_argument("--logs", type=Path, help="keep each run's config and log under this new folder")
    given = parser.parse_args()
    with TemporaryDirectory() as name, seldom_collecting():
        folder = given.logs or Path(name)
        print_table(
            HEADER, (measure(folder / str(size), size, given.seed, given.events) for size in given.switches)
        )


if __name__ == "__main__":
    main()
