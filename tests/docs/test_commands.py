"""Runs every ``odl-green`` command that the manual shows, page by page, against the embedded controller."""

import json
import os
import re
import shlex
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from deploy.harness import MESH
from odl_green.sim.habits import Habits
from odl_green.sim.server import serve
from odl_green.sim.simulator import Simulator

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r'^```(\w*)(?: title="(.+)")?\n((?s:.*?))^```', re.M)
SHOWN_URL = "http://127.0.0.1:8181"
GET_RUNNING = [f"odl-green init --url {SHOWN_URL} --discover", "odl-green run --config odl-green.yaml"]
# A reader edits the config, and has the time to wait.
IN_A_HURRY = {"ODL_GREEN_INTERVAL_S": "0.3", "ODL_GREEN_SLEEP_AFTER_S": "0.5", "ODL_GREEN_LISTEN": "none"}


def commands(page):
    blocks = (body for kind, _, body in FENCE.findall(page.read_text("utf-8")) if kind == "sh")
    lines = [line for body in blocks for line in body.replace("\\\n", " ").splitlines()]
    return [line for line in lines if line.startswith("odl-green ")]


class Terminal(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.url, self.sim_running = folder, None, False
        self.environment = os.environ | IN_A_HURRY | {"ODL_GREEN_STATE_DIR": str(folder / "state")}

    def type(self, line):
        words = shlex.split(line, comments=True)[1:]
        if ">" in words:
            words = words[: words.index(">")]
        if SHOWN_URL in words:
            self.url = self.url or self.enter_context(serve(Simulator(MESH, habits=Habits(poll_s=0.3))))
            words[words.index(SHOWN_URL)] = self.url
        if "--discover" in words and "--listen" not in words:
            words += ["--listen", "1"]
        if words[0] == "sim":
            self._simulate(words)
        elif words[0] == "run" and "--cycles" not in words:
            self._keep_running(words)
        else:
            with self._start(words, stderr=subprocess.PIPE) as process:
                _, errors = process.communicate()
            assert process.returncode == 0, f"{line}\n{errors}"

    def _start(self, words, environment=None, **streams):
        command, environment = (
            [sys.executable, "-m", "odl_green", *words],
            self.environment | (environment or {}),
        )
        return subprocess.Popen(
            command, cwd=self.folder, env=environment, stdout=subprocess.PIPE, text=True, **streams
        )

    def _in_the_background(self, words, environment=None):
        process = self.enter_context(self._start(words, environment))
        self.callback(process.communicate)
        self.callback(process.terminate)
        return process

    def _simulate(self, words):
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            words[words.index("--port") + 1] = str(free.getsockname()[1])
        process, self.sim_running = self._in_the_background(words), True
        while not (self.folder / words[words.index("--write-config") + 1]).exists():
            assert process.poll() is None
            time.sleep(0.1)

    def _keep_running(self, words):
        self.environment["ODL_GREEN_DRY_RUN"] = "false"
        daemon = self._in_the_background([*words, "--cycles", "500"])
        records = map(json.loads, daemon.stdout)
        # The sim command polls at a real controller's pace, so sleep would be long in coming.
        assert any(
            each["links_asleep"] or (self.sim_running and each["mode"] == "active") for each in records
        )


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_the_commands_of_a_page_work(page, tmp_path):
    for _, name, body in FENCE.findall(page.read_text("utf-8")):
        if name:
            (tmp_path / name).write_text(body, "utf-8")
    lines = commands(page)
    if "odl-green.yaml" in lines[0]:
        lines = GET_RUNNING + lines
    with Terminal(tmp_path) as terminal:
        for line in lines:
            terminal.type(line)
