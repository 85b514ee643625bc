import re
from pathlib import Path

import pytest

import odl_green
from odl_green import Demand, InputError, Link, Network, Node

PAGE = Path(__file__).parents[2] / "docs/research/api.md"


def test_every_public_name_loads_and_is_documented():
    for name in odl_green.__all__:
        assert getattr(odl_green, name).__name__ == name
        assert f"`{name}" in PAGE.read_text()
    assert not hasattr(odl_green, "absent")


def test_the_examples_print_what_the_page_says(capsys):
    examples = "\n".join(re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.S))
    exec(examples, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", examples)


@pytest.mark.parametrize(
    ("link", "mbps", "options", "message"),
    [
        (Link("1", "a", "c", 10), 1, {}, r"links\[0\]: unknown node 'c'"),
        (Link("1", "a", "b", 10), float("nan"), {}, "finite"),
        (Link("1", "a", "b", 10), 1, {"max_utilisation": 0.5}, "did you mean 'max_utilization'"),
    ],
)
def test_what_is_built_in_python_is_checked_too(link, mbps, options, message):
    network = Network("two", (Node("a"), Node("b")), (link,), (Demand("a", "b", mbps),))
    with pytest.raises(InputError, match=message):
        odl_green.plan(network, **options)
