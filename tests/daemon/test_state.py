import json
from pathlib import Path

import pytest

from odl_green.daemon.state import StateDir, StateError
from odl_green.model.fabric import Port

FORMAT_1 = Path(__file__).with_name("state-format-1.json").read_text()


def test_format_1_opens_whole(tmp_path):
    folder = StateDir(tmp_path)
    folder.file.write_text(FORMAT_1)
    state = folder.read()
    assert state.sleeping.ports[0].port == Port("openflow:1", 3)
    folder.write(state)
    assert json.loads(folder.file.read_text()) == json.loads(FORMAT_1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FORMAT_1[:200], "not JSON"),
        ("", "not JSON"),
        ("[" * 100_000, "not JSON"),
        ("[]", "damaged"),
        (FORMAT_1.replace('"port": "openflow:1:3"', '"port": 3'), "sleeping.ports.0.port"),
        (FORMAT_1.replace('"version": 1', '"version": 2', 1), "needs a newer odl-green"),
    ],
    ids=["cut short", "empty", "deep", "a list", "a bad port", "newer"],
)
def test_a_file_that_cannot_be_trusted_is_named(tmp_path, text, cause):
    folder = StateDir(tmp_path)
    folder.file.write_text(text)
    with pytest.raises(StateError, match=r"state\.json") as error:
        folder.read()
    assert cause in str(error.value)


def test_a_failed_write_leaves_the_old_state(tmp_path):
    folder = StateDir(tmp_path)
    folder.file.write_text(FORMAT_1)
    (tmp_path / "state.json.new").symlink_to("/dev/full")
    with pytest.raises(StateError, match="No space left"):
        folder.write(folder.read())
    assert folder.file.read_text() == FORMAT_1


def test_one_process_holds_the_folder_and_a_copy_has_another_identity(tmp_path):
    first, second = StateDir(tmp_path / "a"), StateDir(tmp_path / "a")
    assert (first.lock(), second.lock()) == (True, False)
    identity = first.identity()
    first.unlock()
    assert second.lock()
    assert second.identity() == identity
    second.unlock()
    assert StateDir((tmp_path / "a").rename(tmp_path / "b")).identity() != identity
