"""What is installed may be anything."""

import random
from dataclasses import replace

import pytest

from odl_green.forwarding.intent import Intent
from odl_green.forwarding.pipeline import LLDP_RULE, exit_key, label_key
from odl_green.forwarding.rules import (
    GROUP_IDS,
    Bucket,
    Group,
    Match,
    Output,
    Rule,
    RuleKey,
    SwitchTables,
    ToGroup,
    Unknown,
)
from odl_green.forwarding.steps import Write, after
from odl_green.forwarding.update import discovery_step, plan_update
from tests.forwarding.checks import check_update, fates, faults
from tests.forwarding.fabrics import (
    fabric_of,
    installed_for,
    path,
    random_fabric,
    random_routes,
    ring,
    route,
    without,
    writes_of,
)


def scenario(seed):
    rng = random.Random(seed)
    fabric = random_fabric(rng, 7)
    intent = Intent(fabric, random_routes(fabric, rng, mbps=1), max_depth=rng.choice([2, 3]))
    # After a change or two, labels are no longer the ones that a first install picks.
    fewer = without(fabric, rng.choice(fabric.network.links).id)
    earlier = installed_for(replace(intent, fabric=fewer, routes=random_routes(fewer, rng)))
    return rng, intent, earlier, installed_for(intent, earlier)


def written(update):
    return {write.switch for write in writes_of(update)}


def garbled(tables, rng):
    rules = {
        key: rng.choice(
            [
                rule,
                rule,
                Rule(key),
                Rule(key, (Unknown("tampered"),)),
                Rule(key, (Output(rng.randint(1, 4)),)),
                rule._replace(write_metadata=rng.randint(2, 4)),
            ]
        )
        for key, rule in tables.rules.items()
    }
    groups = {
        each: rng.choice([group, group._replace(buckets=group.buckets[::-1]), group._replace(buckets=())])
        for each, group in tables.groups.items()
    }
    return SwitchTables(rules, groups)


@pytest.mark.parametrize("damage", ["wiped", "stale", "garbled"])
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 95])
def test_a_damaged_switch_is_repaired_and_no_other_is_touched(seed, damage):
    rng, intent, earlier, tables = scenario(seed)
    for switch in tables:
        state = {"wiped": SwitchTables(), "stale": earlier[switch], "garbled": garbled(tables[switch], rng)}[
            damage
        ]
        # Between two wrong rules, packets that go astray already may go further astray for a moment.
        update = (plan_update if damage == "garbled" else check_update)({**tables, switch: state}, intent)
        assert written(update) == (set() if state == tables[switch] else {switch})
        assert fates(update.target, intent) == {"delivered"}


@pytest.mark.parametrize("seed", range(3))
def test_the_repair_of_one_wrong_rule_harms_no_packet(seed):
    rng, intent, _, tables = scenario(seed)
    for switch in tables:
        for rule in rng.sample(list(garbled(tables[switch], rng).rules.values()), 2):
            assert check_update(after(tables, [Write(switch, rule)]), intent).target == tables


@pytest.mark.parametrize("seed", range(10))
def test_damage_everywhere_is_repaired(seed):
    rng, intent, earlier, tables = scenario(seed)
    mess = {
        each: rng.choice([SwitchTables(), earlier[each], garbled(tables[each], rng), tables[each]])
        for each in tables
    }
    target = installed_for(intent, mess)
    assert fates(target, intent) == {"delivered"}
    assert plan_update(target, intent).steps == ()


def test_stray_rules_go_before_traffic_is_moved_onto_them():
    fabric = ring(5, hosts=[0, 2])
    tables = installed_for(Intent(fabric, protect=False))
    loop = Group(GROUP_IDS[0], "indirect", (Bucket((ToGroup(GROUP_IDS[0]),)),))
    strays = [
        Write("s4", Rule(RuleKey(0, 999, Match()))),
        Write("s3", Rule(exit_key(2, in_port=3))),
        Write("s3", loop),
    ]
    update = check_update(after(tables, strays), Intent(fabric, [route(1, path(0, 4, 3, 2))], protect=False))
    assert all(write._replace(remove=True) in writes_of(update) for write in strays)


def test_a_switch_that_is_absent_is_not_written_to_and_its_edge_is_named():
    fabric = ring(5)
    tables = installed_for(Intent(fabric))
    left = without(fabric, "1-2", "2-3")
    left = replace(
        left,
        network=replace(left.network, nodes=tuple(each for each in left.network.nodes if each.id != "s2")),
    )
    update = check_update(tables, Intent(left, [route(1, path(1, 2, 3))]))
    assert "s2" not in written(update)
    assert update.target["s2"] == tables["s2"]
    assert update.unreachable == (fabric.edges[2],)
    check_update(update.target, Intent(fabric))


def test_each_part_of_a_split_network_keeps_its_own_routes():
    fabric = without(ring(5), "1-2", "0-4")
    assert check_update({}, Intent(fabric)).unreachable == fabric.edges[:2]


def test_discovery_needs_no_links():
    tables = installed_for(Intent(without(ring(3, hosts=[]), "0-1", "1-2", "0-2")))
    assert [each.rules[LLDP_RULE.key] for each in tables.values()] == [LLDP_RULE] * 3
    assert discovery_step(tables, ["s0", "new"]).writes == (Write("new", LLDP_RULE),)


class TestRuleLimit:
    fabric = fabric_of([(0, 1), (1, 2), (1, 3), (2, 4), (3, 4)], hosts=[0, 4])
    old = Intent(without(fabric, "3-4"), protect=False)
    new = Intent(without(fabric, "2-4"), protect=False, draining=[fabric.network.link_by_id["2-4"]])

    @staticmethod
    def peak(tables, update, switch):
        """Within a step, additions may all land first."""
        most = len(tables[switch].rules)
        for step in update.steps:
            most = max(
                most, len(after(tables, [each for each in step.writes if not each.remove])[switch].rules)
            )
            tables = after(tables, step.writes)
        return most

    def test_a_target_over_the_limit_is_refused(self):
        needed = len(installed_for(self.old)["s1"].rules)
        installed_for(replace(self.old, rules_by_switch={"s1": needed}))
        update = plan_update({}, replace(self.old, max_rules=999, rules_by_switch={"s1": needed - 1}))
        assert update.steps == ()
        assert str(update.refused) == f"s1 would need {needed} rules, over its limit of {needed - 1}"

    def test_the_peak_during_a_change_counts(self):
        tables = installed_for(self.old)
        peak = self.peak(tables, plan_update(tables, self.new), "s1")
        assert peak > len(installed_for(self.new)["s1"].rules)
        check_update(tables, replace(self.new, rules_by_switch={"s1": peak}))
        tight = max(len(installed_for(each)["s1"].rules) for each in (self.old, self.new))
        update = plan_update(tables, replace(self.new, rules_by_switch={"s1": tight}))
        assert "during the change" in str(update.refused)
        assert self.peak(tables, update, "s1") <= tight
        assert faults(tables, update.steps, self.new) == set()

    def test_leftovers_are_removed_first_when_they_fill_the_table(self):
        tables = installed_for(self.old)
        limit = self.peak(tables, plan_update(tables, self.new), "s1")
        leftovers = range(limit - len(tables["s1"].rules))
        tables = after(tables, [Write("s1", Rule(label_key(20 + each), (Output(2),))) for each in leftovers])
        update = check_update(tables, replace(self.new, rules_by_switch={"s1": limit}))
        assert self.peak(tables, update, "s1") == limit
