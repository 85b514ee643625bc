"""The daemon on the embedded controller, on a clock that moves only when it is slept on.

python -m benchmarks.soak faults [--seeds 40] [--first-seed 0] [--events 25]
python -m benchmarks.soak steps [--seeds 100] [--first-seed 0]
"""

import argparse
import sys
from collections import Counter
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory

from benchmarks.soak_run import Soak
from benchmarks.soak_steps import PROMISED_S, steps
from benchmarks.support import print_table
from odl_green.cli.memory import seldom_collecting


def faults(folder: Path, seeds: range, events: int) -> list[str]:
    injected, checks, broken = Counter(), Counter(), []
    for seed in seeds:
        soak = Soak(folder / str(seed), seed).run(events)
        injected += soak.events
        checks += soak.checks
        broken += [f"seed {seed}: {each}" for each in soak.broken]
    print_table(("Event", "Times"), sorted(injected.items()))
    print_table(("Promise", "Checks"), sorted(checks.items()))
    print(f"{len(seeds)} networks, {injected.total()} events, {len(broken)} broken promises")
    return broken


def traffic_steps(folder: Path, seeds: range) -> list[str]:
    done = [(seed, step) for seed in seeds for step in steps(folder / str(seed), seed)]
    waits = [step.seconds for _, step in done if step.seconds]
    late = [
        f"seed {seed}: {step.seconds:.1f} s\n{step.story}" for seed, step in done if step.seconds > PROMISED_S
    ]
    seconds = (f"{each:.1f}" for each in (median(waits), quantiles(waits, n=20)[-1], max(waits)))
    header = "Steps", "That overloaded a link", "Median, s", "95th percentile, s", "Longest, s", "Late"
    print_table(header, [(len(done), len(waits), *seconds, len(late))])
    return late


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=("faults", "steps"))
    parser.add_argument("--seeds", type=int, help="how many networks")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--events", type=int, default=25, help="for each network")
    given = parser.parse_args()
    seeds = range(
        given.first_seed, given.first_seed + (given.seeds or {"faults": 40, "steps": 100}[given.part])
    )
    with TemporaryDirectory() as name, seldom_collecting():
        folder = Path(name)
        broken = (
            faults(folder, seeds, given.events) if given.part == "faults" else traffic_steps(folder, seeds)
        )
    sys.exit("\n\n".join(broken) or None)


if __name__ == "__main__":
    main()
