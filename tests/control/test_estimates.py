"""Demands and loads from counters: what is unknown is never taken for idle, and a surge shows at once."""

from collections import Counter

import pytest
from pytest import approx  # noqa: PT013

from odl_green.control.estimate import CountersToRead, Direct, Estimator
from odl_green.control.foreign import ForeignTraffic
from odl_green.control.margin import with_margin
from odl_green.control.peaks import Peaks
from odl_green.control.rates import Rate
from odl_green.model.fabric import Port
from odl_green.model.network import Arc
from odl_green.model.observation import Observation, PortView, Sample, SwitchView
from odl_green.model.route_table import route_table
from tests.control.world import route

MBIT = 125_000
AB, AC, LINK = ("a", "b"), ("a", "c"), Arc("ab", "a")
TO_B, TO_C, FLOOD, ALSO_TO_B = 11, 12, 13, 14
EDGE, OUT, OTHER_EDGE = 1, 2, 3


class Switch:
    """Switch a sends all that it takes in over one link. It is polled every three seconds."""

    def __init__(self, edges=(EDGE,)):
        self.estimator = Estimator(stale_after_s=9, idle_mbps=0.001, remember_s=30)
        self.edges, self.now, self.octets, self.ages = edges, 0, Counter(), Counter()
        self.routes = route("ab"), route("abc")

    def poll(self, b=0, c=0, flood=0, others=0, frozen=(), missing=(), skipped=False, looks=1):
        rates = {TO_B: b / 2, ALSO_TO_B: b / 2, TO_C: c, FLOOD: flood, OUT: b + c + flood + others}
        rates |= dict.fromkeys(self.edges, (b + c + flood) / len(self.edges))
        meters = {TO_B: AB, ALSO_TO_B: AB, TO_C: AC, FLOOD: None}
        counters = CountersToRead({"a": meters}, {LINK: Port("a", OUT)}, {"a": set(self.edges)})
        for _ in range(looks):
            self.now += 3
            for key in rates.keys() - frozen:
                self.octets[key] += 3 * rates[key] * MBIT
                self.ages[key] += 3
            samples = {key: Sample(self.octets[key], self.ages[key]) for key in rates.keys() - missing}
            ports = {n: PortView("", sent=each, received=each) for n, each in samples.items() if n < TO_B}
            seen = Observation({"a": SwitchView(ports, {} if skipped else samples)}, frozenset())
            estimate = self.estimator.update(seen, counters, self.routes, self.now, ["a"] * skipped)
        return estimate

    def ask(self, edge, rules=None, out=None):
        """Directly, a moment after the last poll."""
        received = {Port("a", number): edge / len(self.edges) for number in self.edges}
        sent = {} if out is None else {Port("a", OUT): out}
        return self.estimator.refine(Direct(sent, received, {"a": rules} if rules else {}), self.now + 0.5)

    @property
    def needs_reading(self):
        return self.estimator.ingress["a"].needs_reading


def steady(edges=(EDGE,)):
    switch = Switch(edges)
    switch.poll(b=6, c=4, looks=2)
    return switch


def test_demand_is_unmeasured_and_in_doubt_until_two_polls_give_it():
    switch = Switch()
    first = switch.poll(b=6, c=4, flood=1)
    assert (first.unmeasured, first.loads, switch.needs_reading) == (True, {}, True)
    assert "waiting for fresh counters from a" in first.doubts[0]
    second = switch.poll(b=6, c=4, flood=1)
    assert second.demands == approx({AB: 6, AC: 4})
    assert second.loads == second.settled == second.current == approx({LINK: 11})
    assert (second.unmeasured, second.doubts, second.measured_at, switch.needs_reading) == (
        False,
        (),
        6,
        False,
    )


def test_a_switch_whose_rules_were_never_read_is_in_doubt():
    estimate = Switch().poll(b=6, skipped=True, looks=2)
    assert estimate.unmeasured
    assert estimate.doubts


def test_an_idle_link_is_known_to_be_idle():
    estimate = Switch().poll(looks=2)
    assert (estimate.settled, estimate.demands, estimate.doubts) == ({LINK: 0}, {AB: 0, AC: 0}, ())


@pytest.mark.parametrize("counter", [TO_C, OUT])
def test_one_counter_that_is_missing_is_a_doubt_at_once_and_one_that_is_frozen_when_it_is_stale(counter):
    assert steady().poll(b=6, c=4, missing=[counter]).doubts
    switch = steady()
    assert not switch.poll(b=6, c=4, frozen=[counter], looks=3).doubts
    estimate = switch.poll(b=6, c=4, frozen=[counter])
    assert "frozen or reset on a" in estimate.doubts[0]
    assert (estimate.measured_at, estimate.demands) == (6, approx({AB: 6, AC: 4}))


def test_a_switch_that_is_out_of_sight_keeps_its_last_demand():
    switch = steady()
    counters = CountersToRead({"a": {TO_C: AC}}, {LINK: Port("a", OUT)}, {"a": {EDGE}})
    estimate = switch.estimator.update(Observation({}, frozenset()), counters, (), 9)
    assert (estimate.demands, estimate.loads) == (approx({AC: 4}), {})
    assert estimate.doubts


def test_after_a_change_there_is_doubt_until_every_counter_has_moved():
    switch = steady()
    switch.estimator.forwarding_changed(switch.now)
    estimate = switch.poll(b=6, c=4, frozen=[OUT])
    assert "waiting" in estimate.doubts[0]
    assert (estimate.loads, estimate.current) == (approx({LINK: 10}), {})
    assert not switch.poll(b=6, c=4, looks=2).doubts


def test_rules_that_wait_for_their_turn_are_not_stale():
    estimate = steady().poll(b=6, c=4, skipped=True, looks=10)
    assert (estimate.doubts, estimate.measured_at) == ((), 36)


@pytest.mark.parametrize(
    ("growth", "believed", "read_again"),
    [(1.09, 1, False), (1.2, 1.2, False), (1.3, 1.3, True), (0.5, 0.5, True), (9, 4, True)],
)
def test_between_turns_demand_follows_what_the_edge_ports_take_in(growth, believed, read_again):
    switch = steady()
    estimate = switch.poll(b=6 * growth, c=4 * growth, skipped=True)
    assert estimate.demands == approx({AB: 6 * believed, AC: 4 * believed})
    assert switch.needs_reading == read_again


def test_a_quiet_switch_that_begins_to_send_is_read_again():
    switch = Switch()
    switch.poll(looks=2)
    assert not switch.needs_reading
    switch.poll(b=0.1, skipped=True)
    assert switch.needs_reading


def test_a_direct_answer_stands_until_a_poll_is_wholly_newer():
    switch = steady()
    estimate = switch.ask(50, {TO_B: 10, TO_C: 40}, out=50)
    for _ in "12":
        assert estimate.demands == approx({AB: 10, AC: 40})
        assert estimate.loads == estimate.current == {LINK: 50}
        assert (estimate.settled[LINK], estimate.unmeasured) == (approx(10), False)
        estimate = switch.poll(b=6, c=4)
    assert (estimate.demands, estimate.current) == (approx({AB: 6, AC: 4}), approx({LINK: 10}))


def test_a_direct_answer_is_dropped_after_a_change_or_when_it_is_stale():
    switch = steady()
    switch.ask(50, out=50)
    assert not switch.poll(frozen=[OUT], looks=4).loads
    switch.ask(50, out=50)
    switch.estimator.forwarding_changed(switch.now + 1)
    assert not switch.poll(frozen=[OUT]).loads


def test_a_direct_answer_from_the_edge_ports_alone_scales_the_known_demands():
    assert steady().ask(30).demands == approx({AB: 18, AC: 12})
    assert steady((EDGE, OTHER_EDGE)).ask(30).demands == approx({AB: 18, AC: 12})


def test_a_switch_that_did_not_answer_keeps_its_demands():
    assert steady().estimator.refine(Direct({}, {}, {}), 7).demands == approx({AB: 6, AC: 4})


def test_a_first_direct_answer_is_a_measurement():
    switch = Switch()
    switch.poll()
    assert not switch.ask(5, {TO_B: 5}).unmeasured


@pytest.mark.parametrize(("counted", "believed"), [(30, 40), (50, 40), (10, 20), (100, 50)])
def test_a_lone_edge_port_corrects_its_lagging_rules_by_up_to_a_factor_of_two(counted, believed):
    assert steady().ask(40, {TO_B: counted}).demands[AB] == approx(believed)
    assert steady((EDGE, OTHER_EDGE)).ask(40, {TO_B: counted}).demands[AB] == approx(counted)


def test_our_floods_and_labels_are_not_foreign_but_a_little_more_is():
    assert not Switch().poll(b=8, flood=4, others=2.9, looks=6).foreign
    assert Switch().poll(b=8, flood=4, others=3.1, looks=6).foreign


def test_our_traffic_on_a_detour_is_not_foreign():
    switch = Switch()
    switch.routes = (route("ab"),)
    assert not switch.poll(b=2, c=8, looks=6).foreign
    assert switch.poll(b=2, c=8, others=4, looks=6).foreign


def test_load_is_not_called_foreign_on_unknown_demands_or_on_one_sample_seen_often():
    assert not Switch().poll(b=8, missing=[TO_B], looks=6).foreign
    switch = steady()
    switch.poll(others=5)
    assert not switch.poll(frozen=[OUT], looks=3).foreign


class Link:
    """What we send is split, so anything up to all of it may cross the link."""

    def __init__(self):
        self.foreign, self.now = ForeignTraffic(idle_mbps=1, remember_s=30), 0

    def look(self, *loads, ours=0, ways=("ab",), every_s=10):
        for load in loads:
            self.now += every_s
            self.foreign.look({LINK: load}, route_table((route(*ways),)), {AB: ours}, self.now)
        return self.foreign.on([LINK], self.now).get(LINK)


def test_foreign_traffic_takes_three_samples_in_a_row_above_the_idle_rate():
    assert Link().look(2, 2, 2) == 2
    assert not Link().look(1, 1, 1)
    assert not Link().look(2, 2, 0, 2, 2)


def test_a_split_demand_that_is_hashed_all_one_way_is_not_foreign():
    assert not Link().look(40, 40, 40, ours=40, ways=("ab", "acb"))


def test_foreign_traffic_that_ours_masks_is_taken_to_go_on_for_a_week():
    for ways, load in (("ab",), 41), (("ab", "acb"), 2):
        link = Link()
        link.look(2, 2, 2)
        assert link.look(*[load] * 9, ours=40, ways=ways) == 2
    link.foreign.remember_s = 2 * 86400
    assert link.look(*[41] * 6, ours=40, every_s=86400) == 2
    assert not link.look(41, ours=40, every_s=86400)


def test_foreign_traffic_is_forgotten_once_it_has_stopped_or_its_link_has_gone_down():
    link = Link()
    link.look(2, 2, 2)
    assert not link.look(*[40.9] * 4, ours=40)
    link.look(2, 2, 2)
    link.foreign.on([], link.now)
    assert not link.look()


def test_a_sample_that_arrives_late_is_as_old_as_when_it_was_taken():
    rate = Rate(0)
    rate.update(Sample(0, 100), now=10)
    rate.update(Sample(MBIT, 103), now=60)
    assert rate.as_of == 13


def test_a_counter_that_starts_again_from_zero_gives_no_rate_until_its_next_sample():
    rate = Rate(0)
    for now, sample in enumerate([Sample(9 * MBIT, 1), Sample(0, 2), Sample(MBIT, 3)]):
        assert not rate.intact
        rate.update(sample, now)
    assert (rate.intact, rate.mbps) == (True, approx(1))


def test_a_small_peak_is_kept_for_four_looks_however_rare_they_are():
    peaks, seen = Peaks(), []
    for look, mbps in enumerate([0.5, 0.1, 0.1, 0.1, 0.1]):
        peaks = peaks.add({AB: mbps}, 1000 * look, window_s=40)
        seen.append(peaks.highest()[AB])
    assert seen == [0.5] * 4 + [0.1]


def test_loads_follow_the_shares_and_are_bounded_for_any_hash():
    loads = route_table((route("abc", "abdc"), route("ab")))
    rates, split = {AC: 0.5, AB: 0.25}, Arc("bc", "b")
    figures = [
        (each[LINK], each.get(split)) for each in (f(rates) for f in (loads.least, loads.planned, loads.most))
    ]
    assert figures == [(0.75, None), (0.75, 0.25), (0.75, 0.5)]
    assert (loads.crossing({split}), loads.crossing({LINK}), loads.planned({})) == ({0}, {0, 1}, {})


def test_an_estimate_gets_a_fifth_more_before_links_sleep_on_its_word():
    assert with_margin({AB: 10}) == approx({AB: 12})


def test_a_sample_that_straddles_our_change_is_no_evidence_of_foreign_traffic():
    switch = steady()
    switch.poll(others=5, looks=2)
    switch.estimator.forwarding_changed(switch.now)
    assert not switch.poll(others=5).foreign


def test_a_direct_answer_from_only_some_edge_ports_is_not_taken_for_a_fall_in_demand():
    estimate = steady((EDGE, OTHER_EDGE)).estimator.refine(Direct({}, {Port("a", EDGE): 5}, {}), 7)
    assert estimate.demands == approx({AB: 6, AC: 4})


def test_a_surge_at_the_edge_ports_is_measured_against_what_the_rules_last_showed():
    assert steady().estimator.ingress["a"].change_mbps(25) == approx(15)


def test_foreign_traffic_that_comes_back_is_measured_again():
    link = Link()
    link.now = 10**6
    link.look(2, 2, 2, 0)
    assert link.look(5, 5) == 2
    assert link.look(5) == 5


@pytest.mark.parametrize("counter", [TO_C, OUT])
def test_an_estimate_is_as_old_as_its_oldest_counter(counter):
    assert steady().poll(b=6, c=4, frozen=[counter], looks=2).measured_at == 6
