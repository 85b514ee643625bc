"""One random fault after another, under changing traffic, with every promise checked at every cycle."""

import gc
import resource
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from pathlib import Path
from random import Random
from typing import NamedTuple

from odl_green.formats.generators import gravity, jellyfish
from odl_green.forwarding import pipeline
from odl_green.forwarding.rules import CONTROLLER, Match, Output, Rule, RuleKey
from odl_green.model.network import merged
from tests.scenarios.rig import Killed, Rig

FOREIGN_RULE = Rule(RuleKey(0, 0, Match()), (Output(CONTROLLER),))
RECOVERY_S = 420.0
"""Longer than a flapping link is held out."""
REPORTS = 10
CYCLES_TO_MEASURE = 3


class Fault(NamedTuple):
    begin: Callable[[], object]
    end: Callable[[], object] = lambda: None
    blinds: bool = False
    """No port may go down while it lasts."""
    loses: bool = False
    """Packets are lost whatever the daemon does, until it has mended the damage."""
    misleads: bool = False
    """Links carry what the daemon cannot foresee from its last look."""


class Row(NamedTuple):
    cycles: int
    faults: int
    writes: int
    broken: int
    objects: int
    rss_mb: int
    cpu_s: int


def live_objects() -> int:
    """Without what is in caches of bounded size, which fill slowly and would pass for a leak."""
    cache_type = type(lru_cache(len))
    for cache in [each for each in gc.get_objects() if type(each) is cache_type]:
        if cache.cache_info().maxsize is not None:
            cache.cache_clear()
    gc.collect()
    return sys.getallocatedblocks()


class Soak:
    def __init__(self, folder: Path, seed: int) -> None:
        self._random = Random(seed)
        self._network = jellyfish(6, 4, capacity_mbps=100, seed=seed)
        hosts = list(self._network.node_by_id)[:4]
        self._demands = gravity(self._network, among=hosts, seed=seed)
        self.rig = Rig(
            folder, self._network, hosts, self._demands, {"members": 3, "seed": seed}, sleep_after_s=30
        )
        self._foreign_at = hosts[0]
        self.rig.faults.plant(self._foreign_at, FOREIGN_RULE, cookie=10)
        self.injected: Counter[str] = Counter()
        self.broken: list[str] = []
        self.cycles = self._writes = self._unmeasured = 0
        self._fault = ""
        self._operator_shut = False

    def run(self, cycles: int) -> Iterator[Row]:
        """A row for each tenth of the run."""
        start = time.process_time()
        self.rig.until_asleep(1)
        for report in range(1, REPORTS + 1):
            while self.cycles < cycles * report / REPORTS:
                self._episode()
            if report == REPORTS:
                self.rig.stop()
                self._check(not self.rig.sim.asleep(), "a port stayed down after the daemon stopped")
            memory = live_objects(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            counts = self.cycles, self.injected.total(), self._writes, len(self.broken)
            yield Row(*counts, *memory, round(time.process_time() - start))

    def _faults(self) -> dict[str, Fault]:
        rig, faults, draw = self.rig, self.rig.faults, self._random
        node, link = draw.choice(self._network.nodes).id, draw.choice(self._network.links)
        awake = draw.choice([each for each in self._network.links if each.id not in rig.sim.dark()])
        member, stale = draw.randrange(3), Rule(pipeline.label_key(123_456), (Output(2),))

        def toggled(action: Callable[..., object], on: object, off: object, *given: object) -> tuple:
            return partial(action, *given, on), partial(action, *given, off)

        def paired(begin: Callable[..., object], end: Callable[..., object], *given: object) -> tuple:
            return partial(begin, *given), partial(end, *given)

        return {
            "frozen counters": Fault(faults.freeze_counters, faults.thaw_counters, blinds=True),
            "reset counters": Fault(partial(faults.reset_counters, node)),
            "empty topology": Fault(faults.empty_topology, faults.true_topology, blinds=True),
            "halved topology": Fault(faults.halve_topology, faults.true_topology, blinds=True),
            "scrambled topology": Fault(faults.scramble_topology, faults.true_topology),
            "no controller": Fault(faults.unreachable, faults.reachable, blinds=True),
            "401": Fault(partial(faults.deny_login, 20)),
            "slow replies": Fault(partial(faults.slow, draw.choice((0.3, 15)), 30)),
            "lost replies": Fault(partial(faults.lose_replies, 3), partial(faults.lose_replies, 0)),
            "controller restart": Fault(faults.restart),
            "dead member": Fault(*paired(faults.kill_member, faults.revive_member, member)),
            "hung member": Fault(*paired(faults.hang_member, faults.revive_member, member)),
            "daemon killed": Fault(self._kill),
            "wiped switch": Fault(partial(self._wipe, node), loses=True),
            "disconnected switch": Fault(*paired(faults.disconnect, faults.reconnect, node)),
            "refused rules": Fault(*toggled(faults.refuse_rules, lambda entry: True, None, node)),
            "stale rule": Fault(partial(faults.plant, node, stale)),
            "cut link": Fault(*paired(faults.cut, faults.mend, link.id)),
            "flapping link": Fault(partial(faults.flap, awake.id, 2, 8), misleads=True),
            "slow wake": Fault(*toggled(faults.slow_wake, 60, 1, link.id)),
            "operator's port": Fault(
                partial(self._shut, awake.id, awake.a), partial(self._open, awake.id, awake.a)
            ),
            "foreign traffic": Fault(*toggled(faults.foreign_traffic, 5, 0, awake.id, awake.a)),
            "uneven hash": Fault(*toggled(faults.skew_hash, True, False), misleads=True),
        }

    def _episode(self) -> None:
        """Traffic may change; the fault strikes at a random request; then the network must recover."""
        rig, draw = self.rig, self._random
        if draw.random() < 0.5:
            rig.sim.offer(merged(self._demands, draw.choice((0.3, 1, 2.5, 4))))
            self._unmeasured = CYCLES_TO_MEASURE
        self._fault, fault = draw.choice(sorted(self._faults().items()))
        self.injected[self._fault] += 1
        requests_left, struck = draw.randrange(60), []

        def strike(request: object) -> None:
            nonlocal requests_left
            requests_left -= 1
            if requests_left < 0 and not struck:
                struck.append(rig.clock.now())
                self._unmeasured += 1
                fault.begin()

        rig.main.tap.before = strike
        while not struck:
            self._cycle(fault)
        mark, end = rig.mark(), rig.clock.now() + draw.uniform(20, 70)
        while rig.clock.now() < end:
            self._cycle(fault)
        self._check(not (fault.blinds and rig.since(mark, "port down")), "a link slept in doubt")
        fault.end()
        self._recover(fault)

    def _recover(self, fault: Fault) -> None:
        rig, quiet = self.rig, 0
        deadline = rig.clock.now() + RECOVERY_S
        while quiet < 3 and rig.clock.now() < deadline:
            self._cycle(fault)
            states = {link.state.value for link in rig.main.last.links.values()} if rig.main.records else {""}
            quiet = quiet + 1 if rig.is_quiet() and states <= {"awake", "asleep"} else 0
        self._check(quiet == 3 and not rig.sim.verdict().lost, "the network did not recover")
        self._check(rig.main.last.links_asleep == len(rig.sim.asleep()), "a sleeping port is not known")
        held = rig.sim.tables()[rig.layout.switch[self._foreign_at]].rules
        self._check(held.get(FOREIGN_RULE.key) == FOREIGN_RULE, "a foreign rule was touched")
        self._writes += rig.mark()
        for history in rig.sim.changes, rig.sim.requests, rig.main.tap.writes:
            history.clear()
        del rig.main.records[:-1]

    def _cycle(self, fault: Fault) -> None:
        rig = self.rig
        self.cycles += 1
        try:
            rig.cycle()
        except Killed:
            rig.restart()
        self._unmeasured = CYCLES_TO_MEASURE if fault.misleads else self._unmeasured
        if self._unmeasured:  # The promise on capacity holds at the demand that can be measured.
            rig.sim.violations[:] = [each for each in rig.sim.violations if each.kind != "overload"]
            self._unmeasured -= bool(rig.main.records) and rig.is_quiet()
        self._check(not rig.sim.violations, "\n".join(rig.harm()[:3]))
        rig.sim.violations.clear()
        verdict = rig.sim.verdict()
        self._check(not verdict.looping and (fault.loses or not verdict.lost), "packets are lost or loop")

    def _check(self, kept: object, promise: str) -> None:
        place = f"fault {self.injected.total()} ({self._fault}): "
        if not kept and not (self.broken and self.broken[-1].startswith(place)):
            self.broken.append(f"{place}{promise}\n{self.rig.story()}")

    def _kill(self) -> None:
        self.rig.main.tap.kill()

    def _wipe(self, node: str) -> None:
        self.rig.faults.wipe(node)
        self.rig.faults.plant(self._foreign_at, FOREIGN_RULE, cookie=10)

    def _shut(self, link: str, node: str) -> None:
        """Unless the daemon got there first: two who shut one port cannot be told apart."""
        self._operator_shut = link not in self.rig.sim.asleep()
        if self._operator_shut:
            self.rig.faults.shut_port(link, node)

    def _open(self, link: str, node: str) -> None:
        if self._operator_shut:
            self._check(link in self.rig.sim.asleep(), "an operator's port was opened")
            self.rig.faults.open_port(link, node)
