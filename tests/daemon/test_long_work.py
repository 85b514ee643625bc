"""A leader that is busy with a long change still answers a standby, and still looks at the network."""

from odl_green.daemon.leadership import CHALLENGE
from tests.scenarios.rig import actions, demands, network

RING = network("a-b b-c a-c")


def test_a_standby_that_asks_in_the_middle_of_a_cycle_is_answered_before_the_next_step(new_rig):
    rig = new_rig(RING, offered=demands(ac=5), habits={"install_s": 1.1}, interval_s=1, takeover_after_s=6)
    standby = rig.bystander()

    def challenge(request):
        if rig.path("a", "c") or not any(tables.groups for tables in rig.sim.tables().values()):
            return
        rig.main.tap.before = lambda request: None
        asked.append(standby.create_record(CHALLENGE, "is anyone there?"))

    rig.main.tap.before, asked = challenge, []
    rig.until(lambda: asked)
    assert asked == [True]
    assert CHALLENGE not in standby.records()


def test_a_long_change_is_spread_over_short_cycles(new_rig):
    rig = new_rig(habits={"install_s": 4})
    rig.until(rig.sim.asleep)
    assert actions(rig.main.records).count("program") > 6
    assert max(record.seconds for record in rig.main.records) < 7
