"""Setting OSPF costs through the operator's hook. It runs beside the loop, and the store is written first."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Literal

from odl_green.config.legacy import CostHookSettings
from odl_green.control.holds import Backoff, Hold, Holds
from odl_green.daemon.leadership import Guard
from odl_green.daemon.report import CycleReport
from odl_green.daemon.sleep.hooks import HookError, run_command
from odl_green.daemon.sleep.ports import POLL_S
from odl_green.daemon.sleep.store import Store
from odl_green.daemon.state import SetCost
from odl_green.errors import OdlGreenError
from odl_green.model.clock import Clock, Job
from odl_green.model.fabric import Port
from odl_green.model.ospf import MAX_COST
from odl_green.text import listed

Purpose = Literal["drain", "use"]

MOST_HOOKS = 16
"""How many may run at once for each purpose, so that a wake never waits behind a saving."""
_NO_HOOK = "the config has no legacy.hook"


class CostHook:
    def __init__(self, settings: CostHookSettings | None) -> None:
        self.settings = settings

    def set(self, node: str, costs: Mapping[str, int]) -> None:
        """``costs`` go by interface."""
        pairs = [str(word) for pair in costs.items() for word in pair]
        if fault := self._run("cost", node, *pairs):
            raise HookError(f"the hook did not set OSPF costs on {node}: {fault}")

    def why_not_adjacent(self, node: str, interface: str) -> str | None:
        return self._run("adjacent", node, interface)

    def _run(self, *arguments: str) -> str | None:
        if self.settings is None:
            return _NO_HOOK
        return run_command([*self.settings.command, *arguments], self.settings.timeout_s)


class Costs:
    """One hook at a time runs for a node."""

    def __init__(self, store: Store, hook: CostHook, clock: Clock, guard: Guard) -> None:
        self._store, self.hook, self._clock, self._guard = store, hook, clock, guard
        self.refusing: Mapping[Purpose, Holds[str]] = {
            "use": Holds(Backoff(2, 2, 60)),
            "drain": Holds(Backoff(600, 2, 6 * 3600)),
        }
        self._running: dict[str, tuple[Purpose, list[Port], Job[None]]] = {}

    @property
    def busy(self) -> bool:
        return bool(self._running)

    def holds(self) -> Iterator[tuple[str, Hold]]:
        for nodes in self.refusing.values():
            yield from ((f"the OSPF hook for {node}", nodes[node]) for node in nodes)

    def collect(self, report: CycleReport) -> None:
        """Take in the results of the hooks that have ended. After a failure the costs stay in doubt."""
        now, costs = self._clock.monotonic(), self._store.costs
        for node, (purpose, ports, job) in list(self._running.items()):
            if not job.done():
                continue
            del self._running[node]
            try:
                job.result()
            except HookError as error:
                if self.refusing[purpose].refused(node, str(error), now):
                    report.errors.append(str(error))
                continue
            self.refusing[purpose].worked(node)
            for each in [costs[port] for port in ports if port in costs]:
                costs[each.port] = done = each.confirmed(self._clock.now())
                why = ", to drain its link" if purpose == "drain" else ""
                report.note("ospf-cost", each.port, f"the hook set it to {done.cost}{why}")

    def ask(self, wanted: Mapping[SetCost, int]) -> None:
        """Starts the hooks that give these ports these costs, as far as they are not in force and may run."""
        by_node: dict[str, dict[SetCost, int]] = defaultdict(dict)
        for each, cost in wanted.items():
            if each.asked is not None or each.cost != cost:
                by_node[each.port.switch][each] = cost
        starting: dict[str, Purpose] = {}
        for node, own in by_node.items():
            purpose: Purpose = "drain" if MAX_COST in own.values() else "use"
            alike = [*starting.values(), *(each for each, _, _ in self._running.values())].count(purpose)
            due = self.refusing[purpose].is_due(node, self._clock.monotonic())
            if due and alike < MOST_HOOKS and node not in self._running and not any(map(self._may_land, own)):
                starting[node] = purpose
        if starting:
            self._record({each: cost for node in starting for each, cost in by_node[node].items()})
        for node, purpose in starting.items():
            own = by_node[node]
            work = partial(self.hook.set, node, {each.interface: cost for each, cost in own.items()})
            self._running[node] = purpose, [each.port for each in own], self._clock.start(work)

    def _may_land(self, each: SetCost) -> bool:
        """A drain that failed, or whose daemon died, may still be on its way to the device."""
        timeout_s = self.hook.settings.timeout_s if self.hook.settings else 0.0
        return each.asked == MAX_COST and abs(self._clock.now() - each.since) < timeout_s

    def _record(self, wanted: Mapping[SetCost, int]) -> None:
        """A cost may go back to normal on the strength of the record that is there already."""
        self._guard.check()
        before, now = dict(self._store.costs), self._clock.now()
        self._store.costs |= {each.port: each.asking(cost, now) for each, cost in wanted.items()}
        if any(cost != each.normal for each, cost in wanted.items()):
            try:
                self._store.commit()
            except OdlGreenError:
                self._store.costs = before
                raise


def undrain(settings: CostHookSettings | None, store: Store, clock: Clock, report: CycleReport) -> None:
    """Gives every drained port its normal cost. Those that the hook fails for stay on the record."""
    costs, unheeded = (
        Costs(store, CostHook(settings), clock, Guard()),
        CycleReport(0, 0, changes=report.changes),
    )
    patience_s = 2 * settings.timeout_s if settings else 0.0
    deadline, left = clock.monotonic() + patience_s, len(store.drained)
    while store.drained and (costs.busy or clock.monotonic() < deadline):
        if clock.monotonic() < deadline:
            costs.ask({each: each.normal for each in store.drained})
        clock.sleep(POLL_S)
        costs.collect(unheeded)
        if len(store.drained) < left:
            deadline, left = clock.monotonic() + patience_s, len(store.drained)
    if store.drained:
        ports = listed((f"{each.port} (normally {each.normal})" for each in store.drained), 10)
        cause = next((hold.cause for _, hold in costs.holds()), "it did not run" if settings else _NO_HOOK)
        report.errors.append(
            f"the OSPF cost may still be {MAX_COST} on {ports}: {cause}; run odl-green restore to try again"
        )
