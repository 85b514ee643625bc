"""The alerts, the dashboard and the unit, against what the daemon really serves and accepts."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from odl_green.config.schema import Config
from odl_green.daemon.monitoring.status import Activity
from tests.operator.rig import Rig, command

ROOT = Path(__file__).parents[2]
PROMETHEUS = ROOT / "deploy/prometheus"
UNIT = ROOT / "deploy/systemd/odl-green.service"
RULES = yaml.safe_load((PROMETHEUS / "alerts.yml").read_text())["groups"][0]["rules"]
PANELS = json.loads((ROOT / "deploy/grafana/odl-green.json").read_text())["panels"]
QUERIES = [target["expr"] for panel in PANELS for target in panel["targets"]]

TROUBLE = {
    "Down": {'up{job="odl-green"}': "0x70"},
    "Stalled": {'odl_green_mode{mode="stalled"}': "1x70", "odl_green_ready": "0x70"},
    "ControllerUnreachable": {'odl_green_mode{mode="unreachable"}': "1x70", "odl_green_ready": "0x70"},
    "NotReady": {"odl_green_ready": "0x70"},
    "LinkOverloaded": {"odl_green_peak_utilization_ratio": "0.97x70"},
    "CutWouldOverload": {"odl_green_worst_cut_utilization_ratio": "1.2x70"},
    "HeldOut": {"odl_green_held_out": "1x70"},
    "CountersStale": {"odl_green_counters_age_seconds": "0+60x70"},
    "RulesUnconfirmed": {"odl_green_unconfirmed_rules_total": "0x57 1x12"},
    "LinkFailed": {'odl_green_links{state="failed"}': "1x70"},
    "SlowWake": {
        "odl_green_wake_duration_seconds_sum": "0x50 45x19",
        "odl_green_wake_duration_seconds_count": "0x50 1x19",
    },
    "Flapping": {'odl_green_link_transitions_total{to="waking"}': "0+1x70"},
    "SleepBlocked": {"odl_green_doubts": "1x70"},
    "ConfigRefused": {"odl_green_config_ok": "0x70"},
    "Bug": {'odl_green_cycles_total{mode="bug"}': "0x57 1x12"},
}


def tool(name, *arguments, **options):
    if not shutil.which(name):
        (pytest.fail if os.environ.get("CI") and name == "promtool" else pytest.skip)(f"needs {name}")
    done = subprocess.run([name, *arguments], capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("served")) as rig:
        return rig.start().run().service.pages.public("/metrics").text


def samples(text):
    return [sample for family in text_string_to_metric_families(text) for sample in family.samples]


def test_promtool_accepts_the_metrics_and_the_config(served):
    assert tool("promtool", "check", "metrics", input=served) == ""
    assert f"{len(RULES)} rules found" in tool("promtool", "check", "config", PROMETHEUS / "prometheus.yml")
    assert (
        "{}:{}".format(*Config.model_fields["listen"].default) in (PROMETHEUS / "prometheus.yml").read_text()
    )


def test_alerts_and_panels_use_only_series_that_are_served(served):
    names = {sample.name for sample in samples(served)}
    labels = {(sample.name, *label) for sample in samples(served) for label in sample.labels.items()}
    for query in (*QUERIES, *(rule["expr"] for rule in RULES)):
        for name, selector in re.findall(r"(odl_green_\w+)(\{.*?\})?", query):
            assert name in names
            for label, values in re.findall(r'(\w+)=~?"([^$"]+)"', selector):
                for value in values.split("|"):
                    assert (name, label, value) in labels or (
                        label == "mode" and repr(value) in str(Activity)
                    )


def test_the_manual_lists_every_metric_and_alert(served):
    manual = (ROOT / "docs/monitoring.md").read_text()
    names = {name for name in re.findall(r"^# TYPE (odl_green_\w+)", served, re.M) if "_created" not in name}
    assert set(re.findall(r"^\| `(odl_green_\w+)", manual, re.M)) == names
    assert set(re.findall(r"^\| `(OdlGreen\w+)", manual, re.M)) == {rule["alert"] for rule in RULES}


def test_every_panels_query_is_valid(tmp_path):
    rules = [{"record": f"q{n}", "expr": re.sub(r"\$__\w+", "5m", query)} for n, query in enumerate(QUERIES)]
    (tmp_path / "rules.yml").write_text(yaml.safe_dump({"groups": [{"name": "panels", "rules": rules}]}))
    assert f"{len(QUERIES)} rules found" in tool("promtool", "check", "rules", tmp_path / "rules.yml")


def test_each_alert_fires_alone_on_its_trouble_and_none_on_a_healthy_daemon(served, tmp_path):
    assert {f"OdlGreen{name}" for name in TROUBLE} == {rule["alert"] for rule in RULES}
    healthy = {'up{job="odl-green"}': "1x70"}
    for name, labels, value, *_ in samples(served):
        if name.startswith("odl_green") and not name.endswith(("_bucket", "_created")):
            healthy[name + "".join(f'{{{key}="{each}"}}' for key, each in labels.items())] = f"{value}x70"
    tests = [
        {
            "interval": "1m",
            "input_series": [
                {"series": name, "values": values} for name, values in (healthy | trouble).items()
            ],
            "promql_expr_test": [
                {
                    "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
                    "eval_time": "1h",
                    "exp_samples": [{"labels": f'{{alertname="OdlGreen{name}"}}', "value": 1}]
                    if name
                    else [],
                }
            ],
        }
        for name, trouble in (TROUBLE | {None: {}}).items()
    ]
    suite = {"rule_files": [str(PROMETHEUS / "alerts.yml")], "evaluation_interval": "1m", "tests": tests}
    (tmp_path / "suite.yml").write_text(yaml.safe_dump(suite))
    assert "SUCCESS" in tool("promtool", "test", "rules", tmp_path / "suite.yml")


def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/usr/local/bin/odl-green", shutil.which("true")))
    assert UNIT.name not in tool("systemd-analyze", "verify", unit)
    assert "OK" in tool("systemd-analyze", "security", "--offline=true", "--threshold=15", unit)


def test_what_the_unit_runs_after_any_end_wakes_every_link(make):
    rig = make().start().run()
    rig.kill()
    assert rig.sim.asleep()
    (line,) = re.findall(r"^ExecStopPost=\S+ (.*)", UNIT.read_text(), re.M)
    assert command(*line.replace("/etc/odl-green/config.yaml", str(rig.path)).split()) == 0
    assert rig.sim.asleep() == set()
