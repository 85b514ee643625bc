"""Searches and hooks on real threads. Nothing here is timed: each waits until the test lets it go."""

import threading
import traceback
from dataclasses import replace

import httpx

from deploy.harness import wait_for
from odl_green.daemon.search import Searcher
from odl_green.model.clock import ManualClock, SystemClock
from odl_green.planners.solve import solve
from tests.control.world import HOLD_S, THREE_WAYS, World
from tests.scenarios.rig import Rig, demands
from tests.scenarios.test_hooks import WEBHOOK


class Threaded(ManualClock):
    def __init__(self, start):
        super().__init__(start)
        self.gate, self.started = threading.Event(), 0

    def start(self, work):
        self.started += 1
        return SystemClock().start(lambda: self.gate.wait(60) and work())


def test_a_search_that_does_not_end_delays_no_repair_even_with_the_exact_strategy(tmp_path):
    planning = {"strategy": "exact", "protection": "none"}
    rig = Rig(tmp_path, offered=demands(ab=5), planning=planning, clock=Threaded)
    try:
        rig.until(lambda: rig.clock.started)
        rig.faults.cut("a-b")
        rig.until(lambda: rig.sim.verdict().ok, 6)
        assert rig.main.daemon.loop.decider.memory.goal.strategy == "green"
        rig.run(30)
        assert rig.clock.started == 1
    finally:
        rig.clock.gate.set()
    rig.until(lambda: SystemClock().sleep(0.02) or rig.sim.asleep(), 3000)
    assert rig.main.daemon.loop.decider.memory.goal.strategy == "exact"
    rig.kill()


def test_a_hook_that_does_not_end_delays_no_repair(tmp_path):
    def hook(request):
        running.set()
        release.wait(60)
        return httpx.Response(200)

    running, release = threading.Event(), threading.Event()
    rig = Rig(tmp_path, hook=hook, hooks=WEBHOOK, planning={"protection": "none"}, clock=Threaded)
    rig.clock.gate.set()
    try:
        rig.until(lambda: running.wait(0.02), 3000)
        rig.faults.cut("a-b")
        rig.run(30)
        assert max(record.seconds for record in rig.main.records) < 5
        assert rig.state("a-b") == "failed"
    finally:
        release.set()
    rig.until(lambda: SystemClock().sleep(0.02) or rig.sim.verdict().ok, 3000)
    rig.kill()


def test_a_search_does_no_work_while_it_is_held_up_and_ends_when_it_is_called_off():
    world = World(THREE_WAYS, "axc").offer(ac=10)
    decision = world.wait(HOLD_S, search=False)
    assert decision.search
    for called_off in False, True:
        clock = Threaded(0)
        searcher = Searcher(clock)
        searcher.follow(decision, world.situation())
        with searcher.held_up():
            clock.gate.set()
            SystemClock().sleep(0.5)
            assert not searcher.has_finished
            if called_off:
                searcher.call_off()
        while not searcher.has_finished:
            SystemClock().sleep(0.01)
        assert (searcher.collect() is None) == called_off


def test_a_plan_can_be_made_wherever_another_is_held_up():
    problem = World(THREE_WAYS, "axc").offer(ac=10).situation().problem
    places, stuck = set(), []

    def plan_meanwhile():
        place = tuple(frame.name for frame in traceback.extract_stack())
        if place not in places and not stuck:
            places.add(place)
            other = threading.Thread(target=solve, args=[problem], daemon=True)
            other.start()
            other.join(20)
            stuck.extend(place * other.is_alive())

    solve(replace(problem, give_way=plan_meanwhile))
    assert not stuck
    assert len(places) > 5


def test_a_cycle_that_waits_for_the_search_that_it_holds_up_is_not_stuck_for_good():
    world = World(THREE_WAYS, "axc").offer(ac=10)
    clock = Threaded(0)
    searcher = Searcher(clock)
    searcher.follow(world.wait(HOLD_S, search=False), world.situation())
    with searcher.held_up(at_most_s=0.1):
        clock.gate.set()
        wait_for("the search to end", lambda: searcher.has_finished, 20, 0.01)
    assert searcher.collect()
