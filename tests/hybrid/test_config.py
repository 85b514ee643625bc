import os

import pytest
import yaml

from odl_green.config.sources import load_config
from odl_green.errors import InputError
from odl_green.sim.legacy import CostsFromConfig
from tests.operator.rig import command

CONFIG = """
edges:
  - {port: "openflow:1:1", prefix: 10.0.1.0/24}
  - {port: "legacy:bonn:1", prefix: 10.0.2.0/24}
legacy:
  routers: [bonn, ulm]
  links:
    - {a: "legacy:bonn:2", b: "openflow:1:3"}
    - {a: "legacy:bonn:3", b: "legacy:ulm:1", capacity_mbps: 1000, delay_ms: 2}
  ospf_costs: {"legacy:bonn:2": 10}
"""


def loaded(folder, text):
    (folder / "config.yaml").write_text(text)
    return load_config(folder / "config.yaml")


def test_the_strategy_defaults_to_one_that_knows_routers(tmp_path):
    assert loaded(tmp_path, CONFIG).planning.strategy == "hsla-l3a"
    assert loaded(tmp_path, f"{CONFIG}planning: {{max_paths: 2}}").planning.strategy == "hsla-l3a"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("legacy:bonn:1", "legacy:bon:1", "did you mean 'legacy:bonn'"),
        ("legacy:bonn:3", "legacy:bonn:2", "an end of two links"),
        ('"legacy:bonn:2": 10', '"legacy:bonn:9": 10', "the end of no link"),
        ('2": 10', '2": 65536', "65535"),
        ("[bonn, ulm]", "[bonn, ulm, kiel]", "legacy:kiel has no link"),
        ("openflow:1:1", "openflow:1:3", "both an edge and the end of a link"),
        ('a: "legacy:bonn:2"', 'a: "openflow:2:2"', "no legacy end"),
        ("edges:", "planning: {strategy: green}\nedges:", "must be one of hsla-l3a"),
        ("  links:", "  hook: {command: 'ssh bonn'}\n  links:", "never given to a shell"),
        ("  links:", "  hook: {command: []}\n  links:", "hook.command"),
        ("  links:", "  interfaces: {'legacy:bonn:9': {name: eth9}}\n  links:", "the end of no link"),
        ("  links:", "  interfaces: {'legacy:bonn:2': {name: '-x'}}\n  links:", "an interface's name"),
        (
            "  links:",
            '  interfaces: {"legacy:bonn:2": {name: "a\\nreload"}}\n  links:',
            "an interface's name",
        ),
        ("10.0.1.0/24", "10.0.1.0/24, mac: '02:00:00:00:01'", "should be a MAC address"),
        ("10.0.1.0/24", "10.0.1.0/24, mac: 'ff:ff:ff:ff:ff:ff'", "not of a group"),
        ("edges:", "planning: {legacy_sleep: true}\nedges:", "offline"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, CONFIG.replace(old, new))


def test_check_names_each_missing_mac_address_and_accepts_the_config(tmp_path, capsys):
    def advice(text):
        (tmp_path / "config.yaml").write_text(text)
        assert command("check", tmp_path / "config.yaml") == 0
        return " ".join(capsys.readouterr().err.split())

    assert "no mac for legacy:bonn:2;" in advice(CONFIG)
    assert "no mac for 10.0.1.0/24;" in advice(CONFIG)
    text = f"{CONFIG}  interfaces: {{'legacy:bonn:2': {{mac: 0200.0000.00AB}}}}"
    assert "legacy:bonn" not in advice(text)
    assert not advice(text.replace("10.0.1.0/24", "10.0.1.0/24, mac: 02-00-00-00-00-01"))
    assert [each.mac for each in loaded(tmp_path, text).legacy.interfaces.values()] == ["02:00:00:00:00:ab"]


def test_check_looks_for_the_hook_beside_the_config(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text(f"{CONFIG}  hook: {{command: [./ospf]}}")
    with pytest.raises(InputError, match="not a program that can be run"):
        command("check", path)
    (tmp_path / "ospf").touch(0o700)
    assert command("check", path) == 0


def test_a_mac_address_is_refused_where_no_switch_routes(tmp_path):
    with pytest.raises(InputError, match="only beside legacy routers"):
        loaded(tmp_path, "edges: [{port: 'openflow:1:1', prefix: 10.0.0.1/32, mac: '02:00:00:00:00:01'}]")


def test_the_embedded_routers_follow_an_edited_config(tmp_path):
    path, applied, notes = tmp_path / "config.yaml", [], []
    path.write_text(CONFIG)
    costs = CostsFromConfig(path, applied.append, notes.append)
    for moment, text in enumerate([yaml.safe_dump({"edges": []}), CONFIG.replace('2": 10', '2": 12')]):
        costs.follow()
        path.write_text(text)
        os.utime(path, (moment, moment))
    costs.follow()
    costs.follow()
    assert applied == [{"legacy:bonn:2": 12}]
    assert "keep their OSPF costs" in notes[0]
