import csv
import io
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import pytest
from typer.testing import CliRunner

from odl_green.cli.app import build_app
from odl_green.cli.output import csv_text, write_file
from odl_green.errors import InputError
from odl_green.model.options import PlanOptions
from odl_green.studies.compare import run_strategies
from odl_green.studies.inputs import load_problem
from tests.formats.support import DEMANDS, SAMPLES, sample, square

SQUARE = str(SAMPLES / "square.json")
LOOSE = ("--protection", "none", "--max-stretch", "none")
COMMAND = (sys.executable, "-m", "odl_green")


@pytest.fixture(scope="module")
def run():
    app = build_app()
    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_plan_json_of_the_interface(run, write):
    link = {"a": "a", "b": "b", "capacity_mbps": 10000, "delay_ms": 1.5, "cables": 1}
    network = square(
        nodes=[{"id": "a"}, {"id": "b", "sdn": False}],
        links=[link],
        demands=[{"src": "a", "dst": "b", "mbps": 12.5}],
    )
    result = run("plan", write(network), "--json")
    plan = strict_json(result.stdout)
    assert (result.exit_code, result.stderr, plan["strategy"], plan["unrouted"]) == (0, "", "green", [])
    assert (
        plan["links"][0].items() >= {"id": "a-b", "a": "a", "b": "b", "awake": True, "cables_on": 1}.items()
    )
    (route,) = plan["routes"]
    assert (route["src"], route["dst"], route["mbps"]) == ("a", "b", 12.5)
    assert route["paths"][0].items() >= {"nodes": ["a", "b"], "links": ["a-b"], "share": 1.0}.items()
    figures = {
        "nodes_total": 2,
        "links_total": 1,
        "links_asleep": 0,
        "demand_mbps": 12.5,
        "peak_utilization": 0.00125,
    }
    assert plan["summary"].items() >= (figures | {"power_w": 237.64, "power_all_on_w": 237.64}).items()


def test_paths_have_label_stacks_and_loads_add_up(run):
    plan = strict_json(run("plan", SQUARE, "--json").stdout)
    assert {(route["src"], route["dst"]): route["mbps"] for route in plan["routes"]} == DEMANDS
    paths = [(route["mbps"], path) for route in plan["routes"] for path in route["paths"]]
    assert all(1 <= len(path["labels"]) <= 3 for _, path in paths if len(path["links"]) > 1)
    carried = sum(mbps * path["share"] * len(path["links"]) for mbps, path in paths)
    assert sum(sum(link["load_mbps"]) for link in plan["links"]) == pytest.approx(carried)


def test_control_routes_directions_and_costs(run):
    plan = strict_json(
        run(
            "plan", SQUARE, "--json", "--strategy", "desra", "--controllers", "Bonn", "--one-way", *LOOSE
        ).stdout
    )
    assert {route["src"] for route in plan["control_routes"] if route["dst"] == "Bonn"} == {
        "Köln",
        "Mainz",
        "Trier",
    }
    assert (
        plan["summary"]["directions_asleep"]
        == sum(link["directions_awake"].count(False) for link in plan["links"])
        > 0
    )
    costs = strict_json(run("plan", SQUARE, "--json", "--strategy", "hsla").stdout)["ospf_costs"]
    assert len({(cost["link"], cost["from"], cost["to"]) for cost in costs if cost["cost"] >= 1}) == 10


def test_the_summary_keeps_links_and_watts_apart(run, write):
    demands = write("src,dst,mbps\nKöln,Bonn,5")
    text = run("plan", SQUARE, "--demands", demands, *LOOSE).stdout
    assert "Links asleep      4 of 5 (80.0%)" in text
    assert "Modelled power    237.6 W of 479.4 W" in text
    assert "Ports only        474.2 W of 479.4 W" in text
    assert "Lower bound" in text


def test_with_no_demands_the_network_stays_connected(run):
    result = run("plan", SAMPLES / "zoo.gml", "--json", "--keep-awake", "0-2", *LOOSE)
    awake = [link["id"] for link in strict_json(result.stdout)["links"] if link["awake"]]
    assert len(awake) == 3
    assert "0-2" in awake
    assert result.stderr.count("connectivity alone") == result.stderr.count("great-circle") == 1


def test_a_plan_that_does_not_fit_is_printed_with_its_bottleneck(run):
    result = run("plan", SQUARE, "--scale", 100)
    assert result.exit_code == 3
    assert "bottleneck: link" in result.stdout
    assert "Köln to Mainz (120,050 Mbit/s)" in result.stdout
    assert run("plan", SQUARE, "--scale", result.stdout.split()[-1].rstrip(".")).exit_code == 0
    result = run("plan", SQUARE, "--scale", 100, "--json")
    assert result.exit_code == 3
    assert {"src": "Köln", "dst": "Mainz"} in strict_json(result.stdout)["violations"][0]["demands"]


def test_a_demand_with_no_path_is_listed(run, write):
    result = run("plan", write(square(links=[{"a": "Köln", "b": "Mainz"}])), "--json")
    (unrouted,) = strict_json(result.stdout)["unrouted"]
    assert (result.exit_code, unrouted["src"], unrouted["dst"], unrouted["mbps"]) == (3, "Bonn", "Trier", 300)
    assert unrouted["reason"]


@pytest.mark.parametrize(
    ("flag", "value", "message"),
    [
        ("--max-utilization", "80", "should be less than or equal to 1"),
        ("--scale", "nan", "should be a finite number"),
        ("--max-paths", "1.5", "should be a whole number"),
        ("--max-stretch", "0.5", "must be a number of at least 1"),
        ("--protection", "node", "should be 'link' or 'none'"),
    ],
)
def test_a_bad_flag_is_named(run, flag, value, message):
    with pytest.raises(InputError, match=f"{flag} {message}"):
        run("plan", SQUARE, flag, value)


def test_names_cannot_drive_the_terminal(run, write):
    hostile = write(
        sample("square.json").replace("Mainz", r"[bold]\u001b[2J\nx").replace("square", r"\u0007")
    )
    for command in ("plan",), ("compare", "--strategies", "shortest"):
        result = run(*command, hostile, "--scale", 100)
        assert r"[bold]\x1b[2J\nx" in result.stdout
        assert not {"\x1b", "\x07"} & set(result.output)


def test_compare_agrees_with_plan_in_each_form(run):
    arguments = ("compare", SQUARE, "--strategies", "green,shortest", "--strategy", "load-balance", *LOOSE)
    rows = strict_json(run(*arguments, "--json").stdout)["strategies"]
    table, cells = run(*arguments).stdout, list(csv.DictReader(io.StringIO(run(*arguments, "--csv").stdout)))
    assert [row["strategy"] for row in rows] == ["green", "shortest", "load-balance"]
    for row, cell in zip(rows, cells, strict=True):
        plan = strict_json(run("plan", SQUARE, "--json", "--strategy", row["strategy"], *LOOSE).stdout)
        for key in "links_asleep", "power_w", "peak_utilization", "mean_stretch":
            assert row[key] == plan["summary"][key] == float(cell[key])
        paths = [path for route in plan["routes"] for path in route["paths"]]
        assert row["rules"] == sum(len(path["nodes"]) for path in paths)
        assert row["stack_depth"] == max(len(path["segments"]) for path in paths)
        assert f"{row['strategy']} {row['links_asleep']} {row['power_w']:.1f} " in " ".join(table.split())


def test_compare_counts_what_is_lost(run, write):
    network = write(square(links=[{"a": "Köln", "b": "Mainz", "capacity_mbps": 1000}]))
    result = run("compare", network, "--strategies", "shortest", "--json")
    (row,) = strict_json(result.stdout)["strategies"]
    assert (result.exit_code, row["status"], row["undelivered_mbps"]) == (3, "over limits", 200.5 + 300)


def test_a_strategy_that_does_not_apply_leaves_the_rest(run):
    result = run(
        "compare",
        "jellyfish:200",
        "--demands",
        "gravity:9,pairs=300",
        "--strategies",
        "hsla-milp,shortest",
        "--time-limit",
        2,
        "--json",
    )
    rows = strict_json(result.stdout)["strategies"]
    assert (result.exit_code, [row["status"] for row in rows]) == (0, ["not applicable", "ok"])
    assert "too large" in rows[0]["remark"]


def test_a_strategy_that_fails_leaves_the_rest():
    def progress(task, done):
        if task.startswith("green"):
            raise MemoryError("no room")

    outcomes = run_strategies(load_problem(SQUARE, PlanOptions(), progress=progress), ["green", "shortest"])
    assert (outcomes[0].row["status"], outcomes[0].row["remark"]) == ("failed", "MemoryError: no room")
    assert outcomes[1].solution.plan.strategy == "shortest"


def test_a_spreadsheet_runs_no_formula():
    assert csv_text(["a", "b"], [["=1+1", -2], [" @x", None]]) == "a,b\n'=1+1,-2\n' @x,\n"


def test_a_file_is_replaced_whole_or_refused(tmp_path):
    write_file(tmp_path / "out", "first")
    write_file(tmp_path / "out", "second")
    with pytest.raises(InputError, match="cannot be written: No such file"):
        write_file(tmp_path / "absent" / "out", "third")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["second"]


def test_help_loads_no_solver():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"highspy", "numpy", "scipy", "networkx", "matplotlib", "httpx"}


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "plan", SQUARE, "--json"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_one_line():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*COMMAND, "plan", SQUARE], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (
        1,
        "odl-green: cannot write the output: No space left on device\n",
    )


def test_a_long_run_shows_progress_on_a_terminal():
    job = (
        "from odl_green.cli.output import progress_bar\n"
        "with progress_bar() as progress: progress('[red]pruning', 0.5); input()"
    )
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [sys.executable, "-c", job], stdin=subprocess.PIPE, stderr=terminal, env=environment
    ) as child:
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while b"50%" not in shown:
                shown += os.read(screen, 4096)
        child.communicate(b"\n")
    os.close(screen)
    assert b"[red]pruning" in shown
    assert child.returncode == 0


def test_the_version_and_the_groups_of_commands(run):
    assert run("--version").stdout == f"odl-green {version('odl-green')}\n"
    text = run("--help").stdout
    assert text.index("what it would save") < text.index(" replay ") < text.index("Operate it")
    assert "Commands" not in text


def test_running_out_of_memory_is_one_line():
    script = (
        "import resource, odl_green.cli.app as app, odl_green.studies.inputs;"
        "size = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize() + 2**26;"
        "resource.setrlimit(resource.RLIMIT_AS, (size, size)); app.main()"
    )
    line = [sys.executable, "-c", script, "plan", "jellyfish:2000", "--demands", "gravity"]
    result = subprocess.run(line, capture_output=True, text=True, check=False)
    assert result.returncode == 1
    assert "gravity:pairs=N" in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr
