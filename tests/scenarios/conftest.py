import pytest

from odl_green.cli.memory import seldom_collecting
from tests.scenarios.rig import Rig


@pytest.fixture
def new_rig(tmp_path):
    """Whatever else a test checks, no single write may lose, loop or overload."""
    rigs = []

    def make(*arguments, **settings):
        rigs.append(Rig(tmp_path / str(len(rigs)), *arguments, **settings))
        return rigs[-1]

    with seldom_collecting():
        yield make
    for rig in rigs:
        for process in list(rig.running):
            rig.kill(process)
    for rig in rigs:
        assert not rig.harm(), "\n".join([*rig.harm()[:3], rig.story()])


@pytest.fixture
def routed(new_rig):
    return new_rig().until_routed()


@pytest.fixture
def asleep(new_rig):
    return new_rig().until_asleep()
