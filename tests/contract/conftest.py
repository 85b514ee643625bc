from contextlib import ExitStack, closing

import pytest

from deploy.harness import start_lab
from odl_green.sim.releases import RELEASES
from tests.contract.rigs import TRIANGLE, EmbeddedRig, RealRig
from tests.lab.fixtures import require_lab

DISTINCT = {habits: name for name, habits in reversed(RELEASES.items())}.values()
"""One of the releases that have the same habits."""


@pytest.fixture(scope="package", params=[*DISTINCT, pytest.param("real", marks=pytest.mark.lab)])
def rig(request, tmp_path_factory):
    with ExitStack() as cleanup:
        if request.param == "real":
            require_lab()
            lab = cleanup.enter_context(start_lab(TRIANGLE, folder=tmp_path_factory.mktemp("lab")))
            yield cleanup.enter_context(closing(RealRig(lab)))
        else:
            yield cleanup.enter_context(closing(EmbeddedRig(request.param)))


@pytest.fixture
def controller(rig):
    return rig.controller
