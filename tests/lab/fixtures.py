"""Fixtures for tests on the real lab. Import them where they are used, and mark the tests ``lab``."""

import os

import pytest

from deploy.harness import start_lab, why_unavailable


def require_lab():
    """Skips where the lab cannot run. In CI that is a failure."""
    if reason := why_unavailable():
        if os.environ.get("CI"):
            pytest.fail(reason, pytrace=False)
        pytest.skip(reason)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The built-in mesh and one controller, with no rules. The module's tests run in its network."""
    require_lab()
    with start_lab(folder=tmp_path_factory.mktemp("lab")) as running:
        yield running
