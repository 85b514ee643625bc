import os

import pytest

from tests.operator.rig import Rig


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in [name for name in os.environ if name.startswith(("ODL_GREEN_", "NOTIFY_", "WATCHDOG_"))]:
        monkeypatch.delenv(name)


@pytest.fixture
def make(tmp_path):
    rigs = []

    def make(*arguments, **settings):
        rigs.append(Rig(tmp_path, *arguments, **settings))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.close()
