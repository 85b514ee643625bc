import pytest

from odl_green.control.estimate import CountersToRead, Estimator
from odl_green.control.peaks import Peaks
from odl_green.control.rates import Rate
from odl_green.model.fabric import Port
from odl_green.model.network import Arc
from odl_green.model.observation import Observation, PortView, Sample, SwitchView
from odl_green.model.plan import Path, Route

MBIT = 125_000


def test_a_rate_goes_by_the_switchs_clock_and_not_by_ours():
    rate = Rate(0)
    rate.update(Sample(0, 10), now=0)
    rate.update(Sample(8 * MBIT, 14), now=1)
    assert rate.mbps == pytest.approx(2)


@pytest.mark.parametrize(
    "third", [None, Sample(5, 9), Sample(9 * MBIT, 0.5)], ids=["missing", "reset", "replaced"]
)
def test_a_broken_counter_is_unknown_and_keeps_its_last_rate(third):
    rate = Rate(0)
    for now, sample in enumerate([Sample(0, 3), Sample(6 * MBIT, 6), third]):
        rate.update(sample, now)
    assert (rate.intact, rate.mbps, rate.measured_at) == (False, pytest.approx(2), 1)


class OneLink:
    """Switch a sends over one link; its ingress rule counts our traffic to b."""

    arc = Arc("a-b", "a")

    def __init__(self):
        self.estimator = Estimator(stale_after_s=10, idle_mbps=0.001, remember_s=30)
        self.now = self.age = self.ours = self.sent = 0

    def step(self, ours=0, others=0, frozen=False):
        self.now += 3
        if not frozen:
            self.age, self.ours, self.sent = (
                self.age + 3,
                self.ours + 3 * ours,
                self.sent + 3 * (ours + others),
            )
        port = PortView("mac", sent=Sample(self.sent * MBIT, self.age))
        seen = Observation({"a": SwitchView({2: port}, {7: Sample(self.ours * MBIT, self.age)})}, frozenset())
        routes = [Route("a", "b", 0, (Path(("a", "b"), ("a-b",)),))]
        counters = CountersToRead({"a": {7: ("a", "b")}}, {self.arc: Port("a", 2)})
        return self.estimator.update(seen, counters, tuple(routes), self.now)


def test_a_frozen_counter_becomes_unknown_and_never_idle():
    link = OneLink()
    assert link.step(5).doubts
    assert not link.step(5).doubts
    for _ in range(4):
        estimate = link.step(frozen=True)
    assert (estimate.loads, estimate.measured_at) == ({}, 6)
    assert estimate.demands == {("a", "b"): pytest.approx(5)}
    assert "frozen" in estimate.doubts[0]


def test_load_that_our_rules_do_not_explain_is_foreign_until_it_has_been_gone_a_while():
    link = OneLink()
    assert [link.step(4, others=3).foreign for _ in range(4)] == [{}, {}, {}, {link.arc: pytest.approx(3)}]
    assert [bool(link.step(4).foreign) for _ in range(11)] == [True] * 10 + [False]


def test_a_load_is_settled_only_when_both_samples_follow_our_last_change():
    link = OneLink()
    link.step(1), link.step(1)
    link.estimator.forwarding_changed(link.now)
    assert [bool(link.step(1).settled) for _ in range(2)] == [False, True]


def test_a_peak_is_kept_for_its_window_and_then_forgotten():
    peaks, pair = Peaks(), ("a", "b")
    for now in range(100):
        peaks = peaks.add({pair: 9 if now == 10 else 1}, now, window_s=40)
        assert len(peaks.buckets) <= 6
        if 10 <= now < 50:
            assert peaks.highest() == {pair: 9}
        elif now >= 60:
            assert peaks.highest() == {pair: 1}
