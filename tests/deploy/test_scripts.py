import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.deploy.project import ROOT

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="the lab's scripts need Linux")


def run(*command, **environment):
    return subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, check=False
    )


def fake_jdk(home, version):
    (home / "bin").mkdir(parents=True)
    (home / "bin/javac").touch(0o755)
    (home / "release").write_text(f'JAVA_VERSION="{version}"\n')
    return str(home)


def test_the_shell_scripts_pass_shellcheck():
    files = [
        path
        for folder in ("deploy", "scripts", ".ci")
        for path in (ROOT / folder).rglob("*")
        if path.is_file()
    ]
    scripts = [path for path in files if path.read_bytes().startswith(b"#!/bin/")]
    assert len(scripts) > 10
    assert [path for path in scripts if not os.access(path, os.X_OK)] == []
    done = run(Path(sys.executable).with_name("shellcheck"), *scripts)
    assert done.returncode == 0, done.stdout


def test_the_lock_file_pins_every_dependency_and_names_no_registry():
    lines = [
        line for line in (ROOT / "requirements.lock").read_text().splitlines() if not line.startswith("#")
    ]
    assert not any("://" in line or line.startswith("-") for line in lines)
    pins = [Requirement(line) for line in lines]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for wanted in map(Requirement, project["dependencies"] + project["optional-dependencies"]["dev"]):
        name = canonicalize_name(wanted.name)
        versions = [next(iter(pin.specifier)).version for pin in pins if pin.name == name]
        assert versions, f"{name} is not locked: run scripts/lock"
        assert all(version in wanted.specifier for version in versions), f"{name}: run scripts/lock"


@needs_linux
@pytest.mark.parametrize("version", ["21", "21.0.7", "25.0.1"])
def test_a_new_enough_jdk_is_taken(tmp_path, version):
    home = fake_jdk(tmp_path / "my jdk", version)
    assert run("deploy/controller/run", "--jdk", ODL_JAVA_HOME=home).stdout == f"{home}\n"


@needs_linux
@pytest.mark.parametrize("version", ["1.8.0_452", "17.0.15"])
def test_an_old_jdk_is_refused_with_advice(tmp_path, version):
    done = run("deploy/install", "--check", "controller", ODL_JAVA_HOME=fake_jdk(tmp_path, version))
    assert done.returncode == 1
    assert "JDK of version 21 or later" in done.stderr


@needs_linux
def test_checking_builds_nothing(tmp_path):
    build = tmp_path / "build"
    jdk = fake_jdk(tmp_path / "jdk", "21")
    done = run("deploy/install", "--check", "controller", ODL_JAVA_HOME=jdk, ODL_BUILD_DIR=str(build))
    assert (done.returncode, done.stderr) == (1, "the controller is not built: run sudo deploy/install\n")
    assert not build.exists()


@pytest.mark.parametrize(("ci", "outcome"), [("", "1 skipped"), ("true", "1 failed")])
def test_a_lab_test_that_cannot_run_skips_but_fails_in_ci(tmp_path, ci, outcome):
    done = run(
        sys.executable,
        *("-m", "pytest", "-q", "-p", "no:cacheprovider", "tests/lab/test_cluster.py"),
        CI=ci,
        ODL_BUILD_DIR=str(tmp_path),
    )
    assert outcome in done.stdout
    assert "the lab " in done.stdout


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["missing.json"], "missing.json"),
        (["--capacity-mbps", "nan"], "--capacity-mbps"),
        (["--members", "3", "--controller", "127.0.0.1"], "not allowed with"),
    ],
)
def test_bad_input_to_the_lab_is_refused_before_anything_starts(arguments, complaint):
    done = run(sys.executable, "-m", "deploy.harness", *arguments, "--", "true")
    assert done.returncode == 2
    assert complaint in done.stderr
    assert "Traceback" not in done.stderr
