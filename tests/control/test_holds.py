"""A part that keeps refusing is named once, and tried again after ever longer pauses."""

from odl_green.control.holds import Backoff, Holds


def refusing(*times):
    holds = Holds(Backoff(10, 2, 30))
    return holds, [holds.refused("x", f"refused at {now}", now) for now in times]


def test_pauses_grow_up_to_a_limit_and_the_part_is_named_once():
    for times, due_at in ((0,), 10), ((0, 10), 30), ((0, 10, 30), 60), ((0, 10, 30, 60), 90):
        holds, news = refusing(*times)
        assert news == [True] + [False] * (len(times) - 1)
        assert (holds.is_due("x", due_at - 0.5), holds.is_due("x", due_at)) == (False, True)
        assert (list(holds), holds["x"].since, holds["x"].cause) == (["x"], 0, f"refused at {times[-1]}")
        assert holds.is_due("y", 0)


def test_a_part_that_has_worked_is_free_but_a_relapse_goes_on_with_a_longer_pause():
    holds, _ = refusing(0)
    holds.worked("x")
    holds.worked("y")
    assert (list(holds), holds.is_due("x", 1)) == ([], True)
    holds.refused("x", "again", 100)
    assert (holds["x"].since, holds["x"].until) == (100, 120)


def test_a_refusal_an_hour_after_the_last_pause_is_news():
    assert refusing(0, 3609)[1] == [True, False]
    assert refusing(0, 3610)[1] == [True, True]


def test_a_part_that_is_forgotten_starts_afresh():
    holds, _ = refusing(0)
    holds.forget("x")
    holds.forget("y")
    assert holds.refused("x", "again", 1)
