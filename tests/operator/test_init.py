import stat

import pytest

from odl_green.config.sources import load_config
from odl_green.errors import InputError, OdlGreenError
from odl_green.odl.controller import Controller
from odl_green.operator.discovery import discover_links
from odl_green.sim.habits import Habits
from odl_green.sim.restconf.api import is_write
from tests.operator.rig import MESH, command


@pytest.fixture
def target(tmp_path):
    return tmp_path / "new.yaml"


def discovered(rig):
    with Controller(rig.config().controller, clock=rig.clock) as controller:
        assert discover_links(controller, rig.clock) == len(rig.sim.layout.switch)
        assert discover_links(controller, rig.clock) == 0
    return rig


def test_what_it_writes_names_links_and_edges_and_runs_dry(make, target, capsys):
    rig = discovered(make(MESH))
    before = len(rig.sim.changes)
    command("init", "--config", target, "--url", rig.url)
    assert load_config(target).edges == rig.config().edges
    assert load_config(target).broadcast
    assert all(f"#   {rig.name(link)}  100 Mbit/s" in target.read_text() for link in ("a-b", "b-d"))
    assert command("check", target) == 0
    target.write_text(target.read_text().replace("\n# listen: ", "\nlisten: none #"))
    capsys.readouterr()
    assert command("run", "--config", target, "--cycles", 1, "--text") == 0
    assert "cycle 1 [dry-run]: 0 of 6 links asleep" in capsys.readouterr().out
    assert len(rig.sim.changes) == before
    assert {path.name for path in target.parent.iterdir()} == {"config.yaml", "new.yaml"}


def test_every_commented_example_is_valid(make, target):
    rig = discovered(make(MESH))
    command("init", "--config", target, "--url", rig.url)
    text = target.read_text()
    for start in ("capacity_mbps:", "ports:", "  - {", "never_sleep:", "sleep_windows:", "listen:"):
        assert f"\n# {start}" in text
        text = text.replace(f"\n# {start}", f"\n{start}")
    target.write_text(text)
    assert load_config(target).sleep_windows


def test_a_fresh_controller_is_not_written_to_unasked(make, target, capsys):
    rig = make(MESH)
    command("init", "--config", target, "--url", rig.url)
    assert "--discover" in capsys.readouterr().err
    assert not any(map(is_write, rig.sim.requests))
    assert "PORTS ARE GUESSES" in target.read_text()
    assert load_config(target).edges == rig.config().edges


def test_a_file_is_replaced_only_when_asked_and_is_then_private(make, target):
    rig = make(MESH)
    target.write_text("mine")
    target.chmod(0o644)
    with pytest.raises(InputError, match="--force"):
        command("init", "--config", target, "--url", rig.url, "--discover")
    assert (target.read_text(), rig.sim.requests) == ("mine", [])
    command("init", "--config", target, "--url", rig.url, "--force")
    assert stat.S_IMODE(target.stat().st_mode) == 0o600


def test_any_password_survives_and_is_not_printed(make, target, monkeypatch, capsys):
    password = 'a"b\\n #: é\U0001f511\x85\t'
    rig = make(habits=Habits(password=password))
    with monkeypatch.context() as patch:
        patch.setenv("ODL_GREEN_CONTROLLER__PASSWORD", password)
        command("init", "--config", target, "--url", rig.url)
    assert load_config(target).controller.read_password() == password
    assert 'a"b' not in "".join(capsys.readouterr())


def test_a_password_file_is_named_and_not_copied(make, target, monkeypatch):
    rig = make(habits=Habits(password="hunter2"))
    monkeypatch.chdir(target.parent)
    (target.parent / "secret").write_text("hunter2\n")
    command("init", "--config", target, "--url", rig.url, "--password-file", "secret")
    assert "hunter2" not in target.read_text()
    assert load_config(target).controller.password_file == target.parent / "secret"


def test_nothing_is_written_for_a_controller_with_no_switches(make, target):
    rig = make(MESH)
    for node in "abcd":
        rig.sim.faults.disconnect(node)
    with pytest.raises(OdlGreenError, match="set-controller"):
        command("init", "--config", target, "--url", rig.url)
    assert not target.exists()


def test_one_switch_that_refuses_the_lldp_rule_does_not_stop_discovery(make):
    rig = make(MESH)
    rig.sim.faults.refuse_rules("d")
    with Controller(rig.config().controller, clock=rig.clock) as controller:
        assert discover_links(controller, rig.clock, rig.notes.append) == 3
    assert rig.notes[0].startswith("the LLDP rule did not reach openflow:4")
