"""``status`` and ``explain`` do not report health while traffic is lost."""

from ipaddress import IPv4Network

import pytest

from odl_green.forwarding.rules import IPV4, Match, Rule, RuleKey
from odl_green.operator.explain.account import Account
from odl_green.operator.explain.gathering import add_health, explain_path
from tests.operator.rig import network

LINE = network("ab bc", ("ab", 5), ("ca", 5))


def health(rig):
    account = Account()
    add_health(account, rig.config(), rig.clock)
    return account


def path(rig, src, dst):
    return explain_path(rig.config(), src, dst, rig.clock)


@pytest.mark.parametrize("running", [True, False])
def test_a_foreign_rule_is_named_by_both_and_on_the_paths_that_it_cuts(make, running):
    rig = make(LINE).start().run(6)
    assert rig.status().well
    assert health(rig).sound
    rule = Rule(RuleKey(0, 5000, Match(IPV4, ipv4_dst=IPv4Network("10.0.0.2/32"))))
    rig.sim.faults.plant("a", rule, cookie=7)
    rig.run(3)
    if not running:
        rig.kill()
    (problem,) = rig.status().problems
    assert problem.startswith("traffic is lost: a foreign rule on openflow:1 outranks ours")
    assert "lower its priority" in problem
    assert not health(rig).sound
    cut = path(rig, "10.0.0.1", "10.0.0.2")
    assert not cut.sound
    assert "priority 5000" in cut.facts["losses"][0]["cause"]
    assert path(rig, "10.0.0.1", "10.0.0.3").sound
    assert path(rig, "10.0.0.3", "10.0.0.2").sound


def test_an_unlisted_host_is_named_while_it_sends(make):
    rig = make(LINE)
    rig.write(edges=rig.settings["edges"][:2])
    (problem,) = rig.start().run(8).status().problems
    assert "an unlisted host is sending, and its traffic is dropped, at openflow:3:1" in problem
    assert "openflow:3:1" in path(rig, "10.0.0.1", "10.0.0.2").lines[-1]
    rig.sim.offer(LINE.demands[:1])
    assert rig.run(4).status().well


def test_a_dry_run_sends_no_frame(make):
    rig = make(LINE, dry_run=True)
    rig.sim.discover_links()
    rig.start().run(6)
    assert not [each for each in rig.sim.requests if "transmit-packet" in each.target]
