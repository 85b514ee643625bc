"""The file, the environment and flags, and ``check``."""

import re
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from odl_green.config.schema import Config
from odl_green.config.sources import RESTART_KEYS, load_config
from odl_green.errors import InputError
from tests.operator.rig import command

DOCS = Path(__file__).parents[2] / "docs"
EDGES = """\
edges:
  - {port: "openflow:1:1", prefix: 10.0.0.1/32}
  - {port: "openflow:2:1", prefix: 10.0.0.2/32}
"""


@pytest.fixture
def file(tmp_path):
    def write(text=""):
        (tmp_path / "green.yaml").write_text(EDGES + text)
        return tmp_path / "green.yaml"

    return write


def test_flags_beat_the_environment_which_beats_the_file(file, monkeypatch):
    path = file("interval_s: 1\nplanning: {seed: 1, max_paths: 1, scale: 1.5}")
    monkeypatch.setenv("ODL_GREEN_PLANNING__SEED", "2")
    monkeypatch.setenv("ODL_GREEN_PLANNING__MAX_PATHS", "2")
    config = load_config(path, {"planning": {"seed": 3}})
    assert (config.planning.seed, config.planning.max_paths, config.planning.scale) == (3, 2, 1.5)
    assert config.interval_s == 1


@pytest.mark.parametrize(
    ("name", "value", "read", "expected"),
    [
        ("CONTROLLER__URL", "http://a:1", lambda c: c.controller.url, ("http://a:1",)),
        (
            "CONTROLLER__URL",
            "[http://a:1, http://b:2]",
            lambda c: c.controller.url,
            ("http://a:1", "http://b:2"),
        ),
        ("CONTROLLER__PASSWORD", "0123", lambda c: c.controller.read_password(), "0123"),
        ("CONTROLLER__PASSWORD", "[a]", lambda c: c.controller.read_password(), "[a]"),
        ("NEVER_SLEEP", '["openflow:1"]', lambda c: c.never_sleep, ("openflow:1",)),
        ("DRY_RUN", "true", lambda c: c.dry_run, True),
        ("INTERVAL_S", "", lambda c: c.interval_s, 5),
        ("LISTEN", "none", lambda c: c.listen, None),
        ("LISTEN", "9000", lambda c: c.listen, ("127.0.0.1", 9000)),
        ("LISTEN", "[::1]:9000", lambda c: c.listen, ("::1", 9000)),
    ],
)
def test_a_variable_is_read_as_its_key_would_be(file, monkeypatch, name, value, read, expected):
    monkeypatch.setenv(f"ODL_GREEN_{name}", value)
    assert read(load_config(file())) == expected


def test_a_password_from_a_later_source_replaces_a_password_file(file, monkeypatch):
    monkeypatch.setenv("ODL_GREEN_CONTROLLER__PASSWORD", "later")
    assert load_config(file("controller: {password_file: gone}")).controller.read_password() == "later"


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("INTERVAL_S", "soon", "should be a number"),
        ("PLANNING__MAX_PATH", "2", "did you mean 'max_paths'"),
        ("NEVER_SLEEP", "[s1]", "a switch, a port or a link"),
        ("NEVER_SLEEP", "[", "should be a list"),
        ("CONTROLLER__URL", "ftp://me:hunter2@host", "write it like"),
        ("LISTEN", "example.org:80", "an IP address and a port"),
    ],
)
def test_a_bad_variable_is_named_in_place_of_the_file(file, monkeypatch, name, value, cause):
    monkeypatch.setenv(f"ODL_GREEN_{name}", value)
    with pytest.raises(InputError, match=f"^ODL_GREEN_{name}: .*{cause}") as error:
        load_config(file("interval_s: 3"))
    assert "hunter2" not in str(error.value)


def test_a_bad_flag_is_named(file):
    with pytest.raises(InputError, match=r"--strategy.*did you mean 'green'"):
        command("run", "--config", file(), "--strategy", "gren")


def test_a_misspelt_variable_is_noticed(file, monkeypatch):
    monkeypatch.setenv("ODL_GREEN_DRYRUN", "1")
    monkeypatch.setenv("ODL_GREEN_DATA", "somewhere")
    notes = []
    load_config(file(), note=notes.append)
    assert notes == ["the variable ODL_GREEN_DRYRUN is no setting, and is ignored; did you mean 'DRY_RUN'?"]


def test_relative_paths_start_at_the_files_folder(file, tmp_path):
    (tmp_path / "secret").write_text("hunter2\n")
    (tmp_path / "mine.yaml").write_text("{chassis_w: 10, port_w: 1}")
    (tmp_path / "floor.csv").write_text("src,dst,mbps\nopenflow:1,openflow:2,5\n")
    (tmp_path / "pdu").touch(0o700)
    path = file(
        "state_dir: state\ncontroller: {password_file: secret}\nhooks: {command: [./pdu, ./argument]}\n"
        "planning: {power_profile: mine.yaml, demands: floor.csv}"
    )
    assert command("check", path) == command("check", "--config", path) == 0
    config = load_config(path)
    assert (config.state_dir, config.controller.read_password()) == (tmp_path / "state", "hunter2")
    assert config.hooks.command == (str(tmp_path / "pdu"), "./argument")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sleep_after: 1", "did you mean 'sleep_after_s'"),
        ("controller: {password_file: gone}", "password_file: .*gone: No such file"),
        ("controller: {ca_file: green.yaml}", "ca_file: .* holds no PEM certificate"),
        ("planning: {power_profile: pf524}", "did you mean 'pf5240'"),
        ("planning: {demands: gone.csv}", "planning.demands: .*gone.csv"),
        ("hooks: {command: [./gone]}", "not a program that can be run"),
        ("state_dir: green.yaml", "should be a folder"),
        ('state_dir: "a\\0b"', "should be a folder"),
        ("listen: 70000", "an IP address and a port"),
    ],
)
def test_check_names_the_line_also_for_a_file_that_is_named_there(file, text, cause):
    with pytest.raises(InputError, match=rf"green\.yaml, line 4: .*{cause}"):
        command("check", file(text))


@pytest.mark.parametrize(("mode", "warned"), [(0o644, True), (0o640, False)])
def test_check_warns_of_a_password_that_all_can_read(file, capsys, mode, warned):
    path = file("controller: {password: hunter2}")
    path.chmod(mode)
    command("check", path)
    printed = "".join(capsys.readouterr())
    assert ("every user can read the password" in printed) == warned
    assert "hunter2" not in printed


def keys(model, prefix=""):
    for name, field in model.model_fields.items():
        yield prefix + name
        for inner in models(field.annotation):
            yield from keys(inner, f"{prefix}{name}.")


def models(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models(argument)


def test_the_reference_has_every_key_and_no_other():
    text = (DOCS / "configuration.md").read_text()
    cells = re.findall(r"^\| (`[a-z].*?) \|", text, re.MULTILINE)
    assert {key for cell in cells for key in re.findall("`(.*?)`", cell)} == set(keys(Config))
    assert all(f"`{key}`" in text.partition("need a restart")[2].split("\n\n")[0] for key in RESTART_KEYS)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("planning:\n  seed: 1\n  strategy: gren", 6),
        ("planning:\n  keep_awake:\n  - openflow:1\n  - s2", 7),
        ("ports:\n- port: openflow:1:2\n- port: openflow:1:2", 6),
        ("interval_s: 1\nmax_label_depth: 1", 5),
    ],
)
def test_a_mistake_within_a_section_names_its_own_line(file, text, line):
    with pytest.raises(InputError, match=f"line {line}: "):
        load_config(file(text))
