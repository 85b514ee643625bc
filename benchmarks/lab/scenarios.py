"""What is done to a settled network, and what is counted meanwhile."""

import re
import time
from collections.abc import Callable
from contextlib import ExitStack
from math import inf
from statistics import fmean
from typing import NamedTuple

import networkx as nx

from benchmarks.lab.bench import CAPACITY_MBPS, WATCHED, Bench
from deploy.harness import Cable, LabError, wait_for
from deploy.harness.iperf import PAYLOAD_BYTES, IperfFlow, iperf_load
from deploy.harness.stream import HEADER_BYTES, Streams, numbered_streams

SURGE_PER_SECOND = 0.25 * CAPACITY_MBPS * 1e6 / 8 / (PAYLOAD_BYTES + HEADER_BYTES)
"""A quarter of a link: under EARLY_WAKING one such flow fits on a link, and two wake another."""
OVERLOAD_MBPS = 0.7 * CAPACITY_MBPS
"""One such flow fits on a link, and two do not."""
LOADED = [(1, 6), (1, 9), (8, 4), (8, 10)]
LOADED_PER_SECOND = 2.6 * SURGE_PER_SECOND
"""Each flow takes 65% of a link. Two links carry a host's two flows, but one alone does not."""
LOADED_MBPS = len(LOADED) * 0.65 * CAPACITY_MBPS
FAILOVER_S, CUT_FOR_S = 0.2, 2.0
"""The outage itself is measured by ``link_cut``."""
CUT_PER_SECOND = 100
RELIEVED = 0.9
STEADY_S = 5
DEAD_S = 2


class Cut(NamedTuple):
    streams: Streams
    failover: Streams
    """The second second after the cut. The daemon is frozen until then, so the switches are on their own."""
    protected_after_s: float
    woken: set[Cable]


class Relief(NamedTuple):
    offered_mbps: float
    worst_before: float
    """The least share of its offer that a flow got in one second."""
    seconds: float
    worst_after: float
    """The least share that a flow got over the following STEADY_S seconds."""
    woken: set[Cable]


def wake_and_sleep(bench: Bench, turn: int = 0, midway: Callable[[], None] = lambda: None) -> Streams:
    """A surge wakes links, and they sleep again after it. ``midway`` runs when the first port is up."""
    lab, daemon = bench.lab, bench.daemon
    asleep = lab.asleep()
    with numbered_streams(lab, bench.crowd(turn), SURGE_PER_SECOND, PAYLOAD_BYTES) as surge:
        wait_for("a link to wake", lambda: asleep - lab.asleep(), timeout_s=120, every_s=0.5)
        midway()
        daemon.settle(asleep=0, timeout_s=240)
        with_surge = len(lab.asleep())
    daemon.settle(asleep=min(with_surge + 1, bench.idle_asleep))
    return surge


def sleep_cycles(bench: Bench, cycles: int) -> Streams:
    with numbered_streams(bench.lab, WATCHED) as watched:
        surges = [wake_and_sleep(bench, turn) for turn in range(cycles)]
    return sum(surges, watched)


def daemon_crash(bench: Bench) -> Streams:
    def crash() -> None:
        bench.daemon.kill()
        time.sleep(DEAD_S)
        bench.daemon.start()

    return _across(bench, crash)


def controller_restart(bench: Bench) -> Streams:
    def restart() -> None:
        bench.lab.kill_member()
        time.sleep(DEAD_S)
        bench.lab.start_member()
        bench.lab.wait_for_switches()

    return _across(bench, restart)


def member_death(bench: Bench) -> Streams:
    """The member that the daemon talks to dies for good."""
    member = _member_in_use(bench)
    return _across(bench, lambda: bench.lab.kill_member(member))


def _across(bench: Bench, fault: Callable[[], None]) -> Streams:
    """The fault strikes in the middle of a change, which the daemon must finish and later undo."""
    with numbered_streams(bench.lab, WATCHED) as watched:
        surge = wake_and_sleep(bench, midway=fault)
    return watched + surge


def _member_in_use(bench: Bench) -> int:
    def member() -> int | None:
        sockets = bench.lab.run("ss", "-Htnp", "state", "established")
        members = set(re.findall(rf":818(\d) .*pid={bench.daemon.process.pid},", sockets))
        return int(members.pop()) if len(members) == 1 else None

    return wait_for("the daemon to talk to one member", member)


def link_cut(bench: Bench, turn: int = 0) -> Cut:
    """Cuts one of the links that carry the streams, until the daemon has woken others to protect the rest."""
    lab, asleep = bench.lab, bench.lab.asleep()
    with numbered_streams(lab, WATCHED, CUT_PER_SECOND) as streams:
        busy = _busy_cables(bench)
        cable = busy[turn % len(busy)]
        with bench.daemon.frozen():
            lab.cut(cable)
            time.sleep(1)
            with numbered_streams(lab, WATCHED) as failover:
                time.sleep(1)
        thawed = time.monotonic()
        wait_for("protection", lambda: nx.is_k_edge_connected(bench.awake(cable), 2), every_s=0.5)
        protected_after_s = time.monotonic() - thawed
        woken = asleep - lab.asleep()
        bench.daemon.settle()
        lab.mend(cable)
        wait_for("the mended link", lambda: "failed" not in bench.daemon.records()[-1]["link_states"])
        bench.daemon.settle()
    return Cut(streams, failover, protected_after_s, woken)


def every_cut(bench: Bench, limit: float = 1) -> dict[Cable, Streams]:
    """Two hosts each send more than a link carries. The daemon is frozen, and each awake link is cut."""
    lab, arrived = bench.lab, {}

    def has_room() -> bool:
        """A busy machine slows the senders while rules change, so the full rate must have been seen."""
        return all(
            each["demand_mbps"] >= 0.92 * LOADED_MBPS and (each["worst_cut_utilization"] or inf) <= limit
            for each in bench.daemon.settle()
        )

    with ExitStack() as frozen:
        with numbered_streams(lab, LOADED, LOADED_PER_SECOND, PAYLOAD_BYTES):
            wait_for("room for a cut", has_room, timeout_s=90)
            frozen.enter_context(bench.daemon.frozen())
        for cable in sorted(set(lab.cables) - lab.asleep()):
            lab.cut(cable)
            time.sleep(FAILOVER_S)
            with numbered_streams(lab, LOADED, LOADED_PER_SECOND, PAYLOAD_BYTES) as arrived[cable]:
                time.sleep(CUT_FOR_S)
            lab.mend(cable)
            time.sleep(0.3)
    return arrived


def _busy_cables(bench: Bench) -> list[Cable]:
    def packets(cable: Cable) -> int:
        counters = bench.lab.ofctl("dump-ports", cable.a.switch, cable.a.number)
        return sum(map(int, re.findall(r"pkts=(\d+)", counters)))

    before = {cable: packets(cable) for cable in bench.lab.cables}
    time.sleep(1)
    busy = [cable for cable, count in before.items() if packets(cable) - count > CUT_PER_SECOND / 2]
    if not busy:
        raise LabError("no link carries the streams")
    return busy


def overload(bench: Bench, turn: int = 0, tcp: bool = False) -> Relief:
    """iperf3 offers a switch more than its awake links carry, until every flow gets through."""
    lab, pairs = bench.lab, bench.crowd(turn)
    asleep = lab.asleep()
    with iperf_load(lab, pairs, OVERLOAD_MBPS, tcp) as flows:
        second = wait_for("every flow to get through", lambda: _relieved_at(flows), timeout_s=120)
        shares = [flow.delivered() for flow in flows]
        woken = asleep - lab.asleep()
    return Relief(
        offered_mbps=len(pairs) * OVERLOAD_MBPS,
        worst_before=min(min(share) for share in shares),
        seconds=second,
        worst_after=min(fmean(share[-STEADY_S:]) for share in shares),
        woken=woken,
    )


def _relieved_at(flows: list[IperfFlow]) -> float | None:
    """The end of the last second in which a flow fell short, once STEADY_S good ones have followed."""
    began = min(flow.started for flow in flows)
    timed = [
        [(flow.started - began + at, got) for at, got in enumerate(flow.delivered(), 1)] for flow in flows
    ]
    short = [end for seconds in timed for end, got in seconds if got < RELIEVED]
    steady = short and all(sum(end > max(short) for end, _ in seconds) >= STEADY_S for seconds in timed)
    return max(short) if steady else None
