"""The ``in_band`` section, and ``seeds``."""

import json

import pytest

from odl_green.errors import InputError
from tests.operator.rig import command

CONFIG = """\
edges: [{port: "openflow:2:1", prefix: 10.0.0.2/32}]
planning: {controllers: ["openflow:1"], protection: link}
in_band:
  controllers: [{port: "openflow:1:9", address: 192.168.0.254}]
  switches:
    openflow:1: 192.168.0.1
    openflow:2: 192.168.0.2
  links:
    - ["openflow:1:2", "openflow:2:3"]
"""


@pytest.fixture
def file(tmp_path):
    def write(old="", new=""):
        (tmp_path / "green.yaml").write_text(CONFIG.replace(old, new))
        return tmp_path / "green.yaml"

    return write


def test_check_says_that_nothing_sleeps_without_the_section(file, capsys):
    command("check", file(CONFIG, CONFIG.partition("in_band:")[0]))
    assert "nothing sleeps until an in_band section" in capsys.readouterr().err


def test_the_seeds_of_one_switch_and_of_all(file, capsys):
    command("seeds", "openflow:2", "--config", file())
    name, *rules = capsys.readouterr().out.splitlines()
    assert name == "# openflow:2"
    assert [rule.partition(",")[2] for rule in rules] == [
        "priority=100,ip,nw_dst=192.168.0.2/32,actions=output:LOCAL",
        "priority=100,arp,arp_tpa=192.168.0.2/32,actions=output:LOCAL",
        "priority=101,in_port=1,ip,nw_dst=192.168.0.2/32,actions=drop",
        "priority=101,in_port=1,arp,arp_tpa=192.168.0.2/32,actions=drop",
        "priority=101,in_port=LOCAL,ip,nw_dst=192.168.0.254/32,actions=output:3",
        "priority=101,in_port=LOCAL,arp,arp_tpa=192.168.0.254/32,actions=output:3",
    ]
    command("seeds", "--config", file(), "--json")
    printed = json.loads(capsys.readouterr().out)
    assert (list(printed), printed["openflow:2"]) == (["openflow:1", "openflow:2"], rules)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("192.168.0.2\n", "192.168.0.254\n", "line 7: .*192.168.0.254 is given twice"),
        ("192.168.0.2\n", "192.168.0.2/24\n", "line 7: .*should be an IPv4 address"),
        ("192.168.0.254", "127.0.0.1", "line 4: .*reached over a link"),
        ("openflow:2:3", "openflow:3:3", "line 9: .*openflow:3 has no address"),
        ("openflow:2:3", "openflow:2:1", "line 9: .*openflow:2:1 is an edge as well"),
        ("openflow:1:2", "openflow:1:9", "line 9: .*openflow:1:9 is given twice"),
        ("openflow:1:9", "openflow:1:4294967294", "line 4: .*no physical port"),
        ('controllers: ["openflow:1"], ', "", r"line 4: .*needs planning.controllers to be \[openflow:1\]"),
        ("protection: link", "protection: none", "line 2: .*one cut strands a switch"),
    ],
)
def test_a_mistake_is_named_with_its_line(file, old, new, cause):
    with pytest.raises(InputError, match=cause):
        command("check", file(old, new))


@pytest.mark.parametrize(
    ("left_out", "switch", "cause"),
    [
        ("in_band:", "openflow:2", "has no in_band section"),
        ("  links:", "openflow:2", "no listed links join openflow:2 to the controller"),
        ("#", "openflow:22", "did you mean 'openflow:2'"),
    ],
)
def test_seeds_says_what_it_lacks(file, left_out, switch, cause):
    with pytest.raises(InputError, match=cause):
        command("seeds", switch, "--config", file(CONFIG, CONFIG.partition(left_out)[0]))
