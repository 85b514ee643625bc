"""What the papers' benchmarks share."""

import argparse
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean, stdev
from time import process_time

from benchmarks.support import print_table
from odl_green.model.problem import Problem
from odl_green.planners.solve import solve

UNHURRIED_S = 1e6
"""A time limit that never binds, so that a figure does not depend on the machine."""

Rows = Iterator[Sequence[object]]
"""A table's heading, then its rows."""


def mean_sd(values: Iterable[float], digits: int = 1, scale: float = 100) -> str:
    """The mean and the standard deviation over the draws, in percent unless ``scale`` says otherwise."""
    scaled = [scale * value for value in values]
    if len(scaled) < 2:
        return "too few"
    return f"{fmean(scaled):.{digits}f} ± {stdev(scaled):.{digits}f}"


def against_green(cases: Mapping[str, Iterable[Problem]]) -> Rows:
    """Both under the same limits. Watts are compared in the draws where both keep them."""
    yield (
        "Case",
        "Within limits",
        "`green` within limits",
        "Watts saved, %",
        "`green`, %",
        "`green` draws less / more",
    )
    for case, problems in cases.items():
        pairs = []
        for problem in problems:
            green = replace(problem, options=problem.options.model_copy(update={"strategy": "green"}))
            pairs.append((solve(problem).evaluation, solve(green).evaluation))
        both = [pair for pair in pairs if pair[0].ok and pair[1].ok]
        leads = [round(theirs.power_w - ours.power_w, 6) for theirs, ours in both]
        yield (
            case,
            *(f"{sum(pair[side].ok for pair in pairs)} of {len(pairs)}" for side in (0, 1)),
            *(mean_sd((1 - x[side].power_w / x[side].power_all_on_w for x in both), 2) for side in (0, 1)),
            f"{sum(lead > 0 for lead in leads)} / {sum(lead < 0 for lead in leads)}",
        )


def run_parts(description: str | None, parts: Mapping[Callable[[int], Rows], int]) -> None:
    """Print the tables that the command line asks for. Each part has its own default number of draws."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--parts", nargs="+", choices=by_name, default=list(by_name))
    parser.add_argument("--draws", type=int, help="in place of each part's own number")
    arguments = parser.parse_args()
    for name in arguments.parts:
        began, draws = process_time(), arguments.draws or parts[by_name[name]]
        rows = by_name[name](draws)
        print_table([*map(str, next(rows))], rows)
        print(f"{name}: {draws} draws, {process_time() - began:.0f} s of CPU\n", flush=True)
