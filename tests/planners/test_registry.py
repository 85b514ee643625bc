import pytest

from odl_green.errors import InputError
from odl_green.planners.registry import STRATEGIES, planner


@pytest.mark.parametrize("name", STRATEGIES)
def test_every_strategy_loads(name):
    assert callable(planner(name))


def test_an_unknown_strategy_suggests_the_nearest():
    with pytest.raises(InputError, match="did you mean 'green'"):
        planner("gren")
