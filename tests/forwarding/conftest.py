import pytest

pytest.register_assert_rewrite("tests.forwarding.checks", "tests.forwarding.fabrics")
