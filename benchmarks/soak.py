"""The daemon on the embedded controller: a large network's quiet cycle, and a long run with random faults.

python -m benchmarks.soak scale [--switches 250] [--edges 100]
python -m benchmarks.soak faults [--cycles 10000] [--seed 0]
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.soak_faults import Soak
from benchmarks.soak_scale import measure
from benchmarks.support import print_table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=("scale", "faults"))
    for name, default in ("switches", 250), ("edges", 100), ("cycles", 10_000), ("seed", 0):
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args()
    with TemporaryDirectory() as folder:
        if given.part == "scale":
            print_table(("Measure", "Value"), measure(Path(folder), given.switches, given.edges, given.seed))
            return
        soak = Soak(Path(folder), given.seed)
        header = "Cycles", "Faults", "Writes audited", "Broken promises", "Live objects", "RSS, MB", "CPU, s"
        print_table(header, soak.run(given.cycles))
        print_table(("Fault", "Times"), sorted(soak.injected.items()))
        sys.exit("\n\n".join(soak.broken) or None)


if __name__ == "__main__":
    main()
