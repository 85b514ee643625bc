"""The real daemon and the embedded controller, on a clock that moves only when it is slept on."""

from itertools import permutations

import httpx

from odl_green.config.schema import Config
from odl_green.control.links.wires import Wire
from odl_green.daemon.daemon import Daemon
from odl_green.daemon.surges import WATCH_S
from odl_green.model.clock import ManualClock
from odl_green.model.network import Demand, Link, Network, Node
from odl_green.odl.controller import Controller
from odl_green.sim.habits import Habits
from odl_green.sim.restconf.api import is_write
from odl_green.sim.restconf.messages import Request
from odl_green.sim.simulator import Simulator

MONDAY_NOON = 1_767_614_400.0
HOLD_S = 10
QUICK = {"install_s": 0.02}
"""So that the first look confirms a write."""
NO_CUT_ROOM = {"failure_utilization": "none"}
SAID = "doubts", "warnings", "errors", "losses"


def network(links, mbps=100):
    names = links.split()
    nodes = sorted({node for name in names for node in name.split("-")})
    return Network(
        "test", tuple(map(Node, nodes)), tuple(Link(name, *name.split("-"), mbps) for name in names)
    )


def demands(**mbps):
    return [Demand(pair[0], pair[1], rate) for pair, rate in mbps.items()]


THETA = network("a-b b-c a-x c-x a-y c-y")
"""Three ways from a to c. With hosts on a, b and c, a quiet network needs a ring: x or y can rest."""
QUIET = demands(ac=10, ab=5, cb=2)
SURGE = demands(ac=130, ab=70, cb=2)
"""Needs all three ways."""


class Killed(BaseException):
    """Like SIGKILL, nothing in the daemon may catch it."""


class Tap(httpx.BaseTransport):
    """Between one daemon and the controller."""

    def __init__(self, inner):
        self._inner = inner
        self.writes = []
        self.before = lambda request: None
        self.answer = lambda request: None
        """A response from this stands in for the controller's, which never sees the request."""
        self.after = lambda request, response: response
        self.dead = False

    def kill(self):
        self.dead = True
        raise Killed

    def once_after(self, count, event):
        """At the first request after so many more writes."""
        due = len(self.writes) + count

        def check(request):
            if len(self.writes) >= due:
                self.before = lambda request: None
                event()

        self.before = check

    def handle_request(self, request):
        if self.dead:
            raise Killed
        self.before(request)
        if writes(request):
            self.writes.append(request)
        return self.after(request, self.answer(request) or self._inner.handle_request(request))


def writes(request):
    return is_write(Request(request.method, request.url.path, {}))


class Process:
    """One run of the daemon."""

    def __init__(self, rig, folder, **settings):
        self.config = Config.model_validate(rig.settings | {"state_dir": folder} | settings)
        self.tap = Tap(rig.sim.transport())
        self.controller = Controller(
            self.config.controller, transport=self.tap, clock=rig.clock, read_only=self.config.dry_run
        )
        self.daemon = Daemon(self.config, self.controller, clock=rig.clock, hook_transport=rig.hook_transport)
        self.records = []
        self.due = rig.clock.now()

    @property
    def last(self):
        return self.records[-1]


class Rig:
    def __init__(
        self,
        folder,
        net=THETA,
        hosts="abc",
        offered=QUIET,
        habits=None,
        hook=None,
        audit=True,
        clock=ManualClock,
        **settings,
    ):
        self.folder = folder
        self.clock = clock(MONDAY_NOON)
        self.sim = Simulator(
            net, clock=self.clock, hosts=hosts, habits=Habits(**QUICK | (habits or {})), audit=audit
        )
        self.faults, self.layout = self.sim.faults, self.sim.layout
        self.sim.offer(offered)
        self.settings = self.sim.config() | {"interval_s": 3, "sleep_after_s": HOLD_S} | settings
        self.hook_transport = hook and httpx.MockTransport(hook)
        self.running, self.watching = [], True
        self.main = self.start()

    def start(self, name="state", **settings):
        self.running.append(Process(self, self.folder / name, **settings))
        return self.running[-1]

    def kill(self, process=None):
        process = process or self.main
        self.running.remove(process)
        process.daemon.close()

    def restart(self, name="state", **settings):
        if self.main in self.running:
            self.kill()
        self.main = self.start(name, **settings)

    def stop(self):
        self.running.remove(self.main)
        return self.main.daemon.stop()

    def bystander(self):
        """A client of the controller that is not a daemon."""
        return Controller(self.main.config.controller, transport=self.sim.transport(), clock=self.clock)

    def cycle(self):
        """Of whichever daemon is due first."""
        process = min(self.running, key=lambda each: each.due)
        self._watch_until_due(process)
        process.records.append(process.daemon.cycle())
        process.due = self.clock.now() + process.last.next_in_s
        return process.last

    def _watch_until_due(self, process):
        """As the scheduler does: a look each second, and the cycle at once on an alarm."""
        while self.watching and process.due - self.clock.now() >= WATCH_S - 1e-3:
            if process.daemon.watch():
                return
            self.clock.sleep(WATCH_S)
        self.clock.sleep(max(0.0, process.due - self.clock.now()))

    def run(self, seconds):
        end = self.clock.now() + seconds
        records = []
        while self.clock.now() < end:
            records.append(self.cycle())
        return records

    def until(self, condition, within_s=90):
        """Returns the seconds that it took."""
        start = self.clock.now()
        while not condition():
            self.cycle()
            assert self.clock.now() - start <= within_s, f"not within {within_s} s\n{self.story()}"
        return self.clock.now() - start

    def until_routed(self):
        """Every pair has a route, and nothing sleeps yet."""
        self.until(lambda: self.sim.verdict().ok)
        return self

    def until_asleep(self, count=2, within_s=90):
        self.until(lambda: len(self.sim.asleep()) >= count and self.is_quiet(), within_s)
        assert self.sim.verdict().ok
        return self

    def elapsed(self):
        return self.clock.now() - MONDAY_NOON

    def is_quiet(self):
        last = self.main.records and self.main.last
        return bool(last) and last.mode == "active" and not (last.writes or last.doubts or last.errors)

    def story(self):
        """The decision log of the last cycles that had something to say."""
        lines = [
            f"{record.time - MONDAY_NOON:.1f} s {record.mode}: "
            + "; ".join([*_briefly(record.changes), said([record], *SAID).replace("\n", "; ")])
            for record in self.main.records
            if record.changes or record.warnings or record.errors or record is self.main.last
        ]
        return "\n".join(lines[-14:])

    def harm(self):
        return [
            f"{kind} at {change.time - MONDAY_NOON:.2f} s: {detail}; "
            f"after {change.action} on {change.node}: {change.subject}"
            for kind, detail, change in self.sim.violations
        ]

    def forgive_guesses(self):
        """A full link hides demand, so a move that relieves it may fill another for a few seconds."""
        self.sim.violations[:] = [each for each in self.sim.violations if each.kind != "overload"]

    def mark(self):
        return len(self.sim.changes)

    def since(self, mark, *actions):
        return [change for change in self.sim.changes[mark:] if not actions or change.action in actions]

    def report(self, link):
        """What the daemon last said of a link."""
        names = (Wire(*ends).id for ends in permutations(self.layout.ends(link)))
        return next(self.main.last.links[name] for name in names if name in self.main.last.links)

    def state(self, link):
        return self.report(link).state.value

    def path(self, src, dst):
        return {self.layout.arc[hop.port].link for trace in self.sim.trace(src, dst) for hop in trace.hops}

    @property
    def resting(self):
        """Of THETA's x and y, the one whose links sleep."""
        (node,) = {link[-1] for link in self.sim.asleep()}
        return node

    @property
    def working(self):
        return {"x": "y", "y": "x"}[self.resting]

    def survives_any_cut(self, with_room=False):
        """With the daemon not looking."""
        for link in self.layout.network.link_by_id.keys() - self.sim.dark():
            self.faults.cut(link)
            verdict = self.sim.verdict()
            self.faults.mend(link)
            self.clock.sleep(self.sim.habits.wake_s + 0.01)
            if verdict.lost or verdict.looping or (with_room and verdict.overloaded):
                return False
        return True


def _briefly(changes):
    steps = [change for change in changes if change.action == "program"]
    yield from (" ".join(change) for change in changes if change not in steps)
    if steps:
        yield f"program {sum(int(step.subject.split()[0]) for step in steps)} entries in {len(steps)} steps"


def said(records, *kinds):
    """All the errors, warnings or doubts of these cycles, as one text."""
    return "\n".join(line for record in records for kind in kinds for line in getattr(record, kind))


def actions(records):
    return [change.action for record in records for change in record.changes]
