"""Overlapping faults, restarts and steps in traffic, with the daemon's promises checked after every cycle."""

from collections import Counter
from itertools import permutations
from pathlib import Path
from random import Random
from typing import NamedTuple

from benchmarks.soak_faults import FOREIGN_RULE, Fault, catalogue, plant_foreign_rule
from benchmarks.soak_oracle import least_peak, random_traffic
from odl_green.formats.generators import jellyfish
from odl_green.model.graphs import components
from odl_green.model.network import Demand
from tests.scenarios.rig import Killed, Rig

PROMISED_S = 31.0
"""Half a minute, and the second that a link takes to wake."""
BLIND_S = 60.0
FITS = 0.9
MOST_AT_ONCE = 3
RECOVERY_S = 420.0
"""Longer than a flapping link is held out."""


class Active(NamedTuple):
    name: str
    fault: Fault
    place: set[str]
    since: float
    until: float


class Soak:
    def __init__(self, folder: Path, seed: int) -> None:
        draw = self._draw = Random(seed)
        size = draw.randint(6, 12)
        self._network = jellyfish(size, 4 if size % 2 else draw.choice((3, 4)), capacity_mbps=100, seed=seed)
        self._hosts = list(self._network.node_by_id)[: draw.randint(4, 5)]
        self._offered = self._light = [Demand(*pair, 1) for pair in permutations(self._hosts, 2)]
        habits = {"members": 3, "seed": seed, "backpressure": draw.random() < 0.7}
        self.rig = Rig(
            folder, self._network, self._hosts, self._light, habits, interval_s=5, sleep_after_s=20
        )
        self._with_standby = draw.random() < 0.4
        self._active: list[Active] = []
        self._calm_since = self._unseen_until = self.rig.clock.now()
        self._history: list[str] = []
        self._reloading = False
        self.events: Counter[str] = Counter()
        self.checks: Counter[str] = Counter()
        """How often each promise was put to the test."""
        self.broken: list[str] = []

    def run(self, events: int) -> "Soak":
        rig, draw = self.rig, self._draw
        rig.until_asleep(1, 200)
        if self._with_standby:
            rig.start("standby")
        for _ in range(events):
            # An event strikes at a random request, so it may land in the middle of a change.
            self._at_request(draw.randrange(30))
            self._run_for(draw.choice((3, 10, 40, 50, 100)))
        self._recover()
        return self

    def _at_request(self, number: int) -> None:
        tap, left = self.rig.main.tap, [number]

        def strike(request: object) -> None:
            left[0] -= 1
            if left[0] < 0:
                tap.before = lambda request: None
                self._event()

        tap.before = strike
        while left[0] >= 0 and self.rig.main.tap is tap:
            self._cycle()
        tap.before = lambda request: None

    def _event(self) -> None:
        rig, draw = self.rig, self._draw
        kind = draw.choices(("traffic", "fault", "restart", "reload"), (4, 7, 1, 0.5))[0]
        if kind == "fault" and len(self._active) < MOST_AT_ONCE:
            self._begin_fault()
        elif kind == "restart":
            self._happened("daemon killed")
            rig.main.tap.kill()
        elif kind == "reload":
            self._happened("reload")
            self._reloading = True
        else:
            peak = draw.choice((0.05, 0.2, 0.5, 0.7, 0.85))
            self._offered = random_traffic(self._network, self._hosts, peak, draw)
            self._happened("step in traffic", f" to {peak:.0%}")
            rig.sim.offer(self._offered)

    def _begin_fault(self) -> None:
        rig, draw, now = self.rig, self._draw, self.rig.clock.now()
        node, link = draw.choice(self._network.nodes).id, draw.choice(self._network.links)
        name, fault = draw.choice(sorted(catalogue(rig, node, link.id, draw).items()))
        place = {node, link.id, link.a, link.b, name.split()[-1], *(["counters"] if "frozen" in name else [])}
        # Two faults of one kind, or in one place, would end each other. So would two who shut one port.
        if any(place & each.place for each in self._active) or ("port" in name and link.id in rig.sim.dark()):
            return
        self._active.append(Active(name, fault, place, now, now + draw.uniform(25, 150)))
        self._happened(name, f" ({node}, {link.id})")
        if fault.unseen:
            self._unseen_until = now + PROMISED_S
        fault.begin()

    def _end_fault(self, active: Active) -> None:
        rig = self.rig
        self._active.remove(active)
        if active.fault.doubt:
            late = [c for c in rig.sim.changes if c.action == "port down" and c.time > active.since + 10]
            self._check("no sleep in doubt", not late)
        if active.name == "operator's port":
            self._check("an operator's port stays down", active.fault.links <= rig.sim.asleep())
        active.fault.end()
        self._happened(f"end of {active.name}", counted=False)
        self._calm_since += active.fault.lingers_s
        if active.fault.unseen:
            self._unseen_until = rig.clock.now() + PROMISED_S

    def _happened(self, name: str, detail: str = "", counted: bool = True) -> None:
        self.events[name] += counted
        self._history.append(f"{self.rig.elapsed():.1f} s {name}{detail}")
        self._calm_since = max(self._calm_since, self.rig.clock.now())

    def _run_for(self, seconds: float) -> None:
        end = self.rig.clock.now() + seconds
        while self.rig.clock.now() < end:
            self._cycle()

    def _cycle(self) -> None:
        rig = self.rig
        for active in [each for each in self._active if each.until <= rig.clock.now()]:
            self._end_fault(active)
        if self._reloading:
            self._reloading = False
            planning = rig.main.config.planning.model_copy(update={"seed": self._draw.randrange(9)})
            rig.main.daemon.reconfigure(rig.main.config.model_copy(update={"planning": planning}))
        try:
            rig.cycle()
        except Killed:
            self._replace_leader()
        leaders = [each for each in rig.running if each.records and each.last.mode != "standby"]
        if leaders and not any(active.fault.effect == "disables" for active in self._active):
            rig.main = max(leaders, key=lambda each: each.last.time)
        else:
            self._calm_since = max(self._calm_since, rig.clock.now())
        self._check_writes()
        self._check_delivery()

    def _replace_leader(self) -> None:
        """With a standby the daemon comes back elsewhere, as the new standby."""
        rig = self.rig
        if self._with_standby:
            rig.kill()
            rig.start(f"after {len(self._history)}")
            rig.main = rig.running[0]
        else:
            rig.restart()

    def _check_writes(self) -> None:
        """No write may loop or lose a packet. Capacity is promised only for demand that has been measured."""
        rig, now = self.rig, self.rig.clock.now()
        unseen = now < self._unseen_until or any(each.fault.unseen for each in self._active)
        if now - self._calm_since < PROMISED_S or self._active:
            rig.forgive_guesses()
        rig.sim.violations[:] = [v for v in rig.sim.violations if not (unseen and v.kind == "loss")]
        self._check("no write does harm", not rig.sim.violations, "\n".join(rig.harm()[:2]))
        rig.sim.violations.clear()

    def _check_delivery(self) -> None:
        rig, faults = self.rig, [active.fault for active in self._active]
        calm_s, effects = rig.clock.now() - self._calm_since, {fault.effect for fault in faults}
        if calm_s <= PROMISED_S:
            return
        working = self._network.link_by_id.keys() - {link for fault in faults for link in fault.links}
        part = components(self._network.node_by_id, (self._network.link_by_id[link] for link in working))
        offered = [each for each in self._offered if part[each.src] == part[each.dst]]
        verdict = rig.sim.verdict()
        if any(fault.unseen for fault in faults):
            # Where no packet goes, no counter can show that one would be lost.
            mbps = {each[:2]: each.mbps for each in offered}
            lost = verdict.lost.intersection(mbps)
            lost = {pair for pair in lost if verdict.delivered[pair] < 0.999 * mbps[pair]}
        else:
            lost = {(src, dst) for src, dst in verdict.lost if part[src] == part[dst]}
        if not (lost or verdict.overloaded):
            self._check("traffic that fits is carried", True)
        elif effects <= {"none"}:
            if least_peak(self._network, working, offered) <= FITS:
                self._check(
                    "traffic that fits is carried", False, f"lost {lost}, full {set(verdict.overloaded)}"
                )
        elif calm_s > PROMISED_S + BLIND_S * ("blinds" in effects):
            self._check_all_woken(working, offered)

    def _check_all_woken(self, working: set[str], offered: list[Demand]) -> None:
        """A port on a switch that the controller has lost cannot be woken."""
        rig, last = self.rig, self.rig.main.last
        if least_peak(self._network, working, offered) <= FITS:
            asleep = [link for link in working & rig.sim.asleep() if rig.state(link) == "asleep"]
            said_why = last.losses or last.doubts or last.held_out
            self._check("or else all is woken, and it says why", not asleep and said_why, f"asleep: {asleep}")

    def _recover(self) -> None:
        """With the faults gone and light traffic, links sleep again, and a stop wakes them all."""
        rig, node = self.rig, self._hosts[0]
        for active in list(self._active):
            self._end_fault(active)
        self._offered = self._light
        rig.sim.offer(self._light)
        self._happened("light traffic", counted=False)
        plant_foreign_rule(rig, node)
        deadline, quiet = rig.clock.now() + RECOVERY_S, 0
        while quiet < 3 and rig.clock.now() < deadline:
            changes = len(rig.sim.changes)
            self._cycle()
            last = rig.main.last if rig.main.records else None
            at_rest = last and {link.state.value for link in last.links.values()} == {"awake", "asleep"}
            # A leader also writes to answer a standby, so only what reaches the switches counts.
            unchanged = at_rest and len(rig.sim.changes) == changes and not (last.doubts or last.errors)
            quiet = quiet + 1 if unchanged and rig.sim.verdict().ok else 0
        self._check("links sleep again", quiet == 3)
        self._check("every sleeping port is known", rig.main.last.links_asleep == len(rig.sim.asleep()))
        held = rig.sim.tables()[rig.layout.switch[node]].rules
        self._check("a foreign rule stays", held.get(FOREIGN_RULE.key) == FOREIGN_RULE)
        rig.stop()
        self._check("a stop wakes every port", not rig.sim.asleep())
        for process in list(rig.running):
            rig.kill(process)

    def _check(self, promise: str, kept: object, detail: str = "") -> None:
        self.checks[promise] += 1
        if not kept and not any(each.startswith(promise) for each in self.broken):
            heading = f"{promise}: broken at {self.rig.elapsed():.1f} s; {detail}"
            self.broken.append("\n".join([heading, *self._history[-8:], self.rig.story()]))
