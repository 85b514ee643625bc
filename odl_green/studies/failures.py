"""Each cut of a plan, for ``plan --failures`` and the reports."""

from collections.abc import Iterator

from odl_green.model.evaluate import TOLERANCE, Cut
from odl_green.model.failures import Failures
from odl_green.planners.solve import Solution

CUT_COLUMNS = ("cut", "peak load", "on", "remark")


def failures_of(solution: Solution) -> Failures:
    problem = solution.problem
    return Failures(problem.network, solution.plan, protected=problem.options.protection == "link")


def cuts_of(solution: Solution) -> list[Cut]:
    """One for each awake link. Without protection the switches hold no detours, so traffic is lost."""
    problem, _, evaluation, _ = solution
    if problem.options.protection == "link":
        return list(evaluation.cuts.values())
    peaks = failures_of(solution).peaks(problem.rates, problem.background)
    return [Cut(link, *peak, violation=False) for link, peak in peaks.items()]


def cut_rows(solution: Solution) -> Iterator[tuple[str, ...]]:
    """The worst first."""
    lost = failures_of(solution).lost_mbps(solution.problem.rates)
    for cut in sorted(cuts_of(solution), key=lambda cut: -cut.utilization):
        remark = (
            f"no way round: {lost[cut.link]:,.4g} Mbit/s lost" if lost[cut.link] else verdict(solution, cut)
        )
        yield cut.link, f"{cut.utilization:.1%}", cut.fullest.link if cut.fullest else "-", remark


def verdict(solution: Solution, cut: Cut) -> str:
    """Empty for a cut that keeps the limit."""
    options = solution.problem.options
    if options.failure_utilization == "none" or cut.utilization <= options.failure_utilization + TOLERANCE:
        return ""
    if options.failure_limit is None:
        return "this plan is not held to the limit"
    return "over the limit" if cut.violation else "no lower with every link awake"
