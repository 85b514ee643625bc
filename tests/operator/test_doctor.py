import httpx
import pytest

from odl_green.forwarding.rules import CONTROLLER, Match, Output, Rule, RuleKey
from odl_green.forwarding.steps import Step, Write
from odl_green.odl.controller import Controller
from odl_green.odl.settings import ControllerSettings
from odl_green.operator.doctor import diagnose
from odl_green.operator.doctor.trial import trial_groups, trial_rules, try_switches
from odl_green.sim.habits import Habits
from odl_green.sim.restconf.api import is_write
from tests.operator.rig import command, printed_json


def findings(rig, **options):
    config = rig.config()
    return list(diagnose(config.controller, config, rig.clock, **options))


def faults(rig, **options):
    found = [each for each in findings(rig, **options) if each.level != "ok"]
    assert all(each.remedy for each in found)
    return [f"{each.level} {each.check}: {each.detail}; {each.remedy}" for each in found]


@pytest.mark.parametrize("draft02", [False, True])
def test_a_sound_network_with_links_asleep_passes_every_check_unwritten_to(make, draft02):
    rig = make(habits=Habits(draft02=draft02)).start().run()
    rig.sim.requests.clear()
    found = findings(rig)
    assert {each.level for each in found} == {"ok"}
    checks = {
        "reachability",
        "login",
        "RESTCONF root",
        "features",
        "link discovery",
        "counter age",
        "port speeds",
    }
    assert checks <= {each.check for each in found}
    assert "2 links seen both ways, and 2 that we put to sleep" in [each.detail for each in found]
    assert not any(map(is_write, rig.sim.requests))


def test_a_dry_run_on_a_fresh_controller_is_told_how_to_get_links(make):
    rig = make(dry_run=True)
    (fault,) = faults(rig)
    assert fault.startswith("fail link discovery")
    assert "--discover" in fault
    assert faults(rig, discover=True) == []


def edge(port):
    return [{"port": port, "prefix": "10.9.0.0/24"}]


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (lambda r: r.sim.faults.unreachable(), "fail reachability"),
        (lambda r: r.sim.faults.deny_login(1000), "fail login"),
        (lambda r: r.write(controller={"url": r.url, "root": "/x"}), "fail RESTCONF root"),
        (
            lambda r: r.write(controller={"url": r.url, "root": "/x", "dialect": "rfc8040"}),
            "fail RESTCONF root",
        ),
        (lambda r: [r.sim.faults.disconnect(node) for node in "ab"], "fail switches"),
        (lambda r: r.sim.faults.drop_rpc("flow-capable-transaction:send-barrier"), "fail features"),
        (
            lambda r: r.sim.faults.drop_rpc("opendaylight-direct-statistics:get-flow-statistics"),
            "warn features",
        ),
        (lambda r: r.sim.faults.empty_topology(), "fail link discovery: no link is seen"),
        (lambda r: r.sim.faults.hide_links(["a-b"], one_way=True), "warn link discovery: seen one way"),
        (
            lambda r: r.sim.faults.freeze_counters("b"),
            "fail counter age: no new counters in 15 s from openflow:2;",
        ),
        (lambda r: r.write(stale_after_s=5), "warn counter age: polls are up to 3.0 s apart"),
        (lambda r: r.write(edges=edge("openflow:9:1")), "fail edges: the controller does not show"),
        (lambda r: r.write(edges=edge("openflow:1:2")), "fail edges: another switch is behind"),
        (lambda r: r.write(edges=edge("openflow:1:1")), "warn edges: up, but neither"),
        (
            lambda r: r.sim.faults.foreign_traffic("a-b", "a", 50) or r.write(capacity_mbps=10),
            "warn port speeds: more",
        ),
        (lambda r: r.state_dir.mkdir() or (r.state_dir / "state.json").write_text("{"), "fail state_dir"),
    ],
)
def test_each_fault_is_found(make, spoil, expected):
    rig = make()
    assert faults(rig, discover=True) == []
    spoil(rig)
    rig.clock.sleep(3)
    assert faults(rig)[0].startswith(expected)


@pytest.mark.parametrize(
    ("speed", "expected"),
    [
        (10_000, "warn port speeds: 10 Gbit/s"),
        (0.1, "warn port speeds: no Ethernet"),
        (0, "fail port speeds"),
    ],
)
def test_a_suspicious_speed_is_named_until_the_config_states_one(make, speed, expected):
    rig = make(habits=Habits(port_speed_mbps=speed))
    assert faults(rig, discover=True)[0].startswith(expected)
    rig.write(capacity_mbps=100)
    assert faults(rig) == []


def test_it_needs_no_config_and_fails_by_its_exit_status(make, capsys):
    rig = make(habits=Habits(password="another"))
    assert command("doctor", "--url", rig.url, "--json") == 1
    assert [each["level"] for each in printed_json(capsys)["findings"]] == ["ok", "fail"]


def test_a_foreign_rule_is_a_fault_only_where_it_outranks_ours(make):
    rig = make().start().run(6)
    rig.sim.faults.plant("b", Rule(RuleKey(0, 0, Match()), (Output(CONTROLLER),)), cookie=10)
    assert faults(rig) == []
    rig.sim.faults.plant("b", Rule(RuleKey(0, 1000, Match())), cookie=0xBAD)
    (fault,) = faults(rig)
    assert fault.startswith("fail other rules: a foreign rule on openflow:2 outranks ours")
    assert "priority 1000, cookie 0xbad, matching everything" in fault


def test_a_host_at_an_unlisted_port_is_a_fault_only_while_it_sends(make):
    rig = make()
    rig.write(edges=rig.settings["edges"][1:])
    assert faults(rig, discover=True)[1].startswith("fail unlisted hosts: an unlisted host is sending")
    rig.sim.offer([])
    rig.clock.sleep(3)
    (fault,) = faults(rig)
    assert fault.startswith("warn edges: up, but neither")


def test_the_trial_passes_a_sound_network_and_leaves_it_as_it_was(make):
    rig = make().start().run()
    before, writes = rig.sim.tables(), len(rig.sim.changes)
    assert findings(rig, trial=True)[-1][:2] == ("ok", "trial")
    assert len(rig.sim.changes) > writes
    assert (rig.sim.tables(), rig.sim.violations) == (before, [])


@pytest.mark.parametrize(
    ("refused", "expected"),
    [
        (lambda entry: getattr(entry, "kind", None) == "failover", "fast-failover groups:"),
        (
            lambda entry: isinstance(entry, Rule) and entry.key.match.mpls_label,
            "pushing an MPLS label, popping",
        ),
        (lambda entry: isinstance(entry, Rule), "even a plain rule:"),
    ],
)
def test_the_trial_names_what_a_switch_lacks_and_leaves_nothing(make, refused, expected):
    rig = make()
    rig.sim.discover_links()
    before = rig.sim.tables()
    rig.sim.faults.refuse_rules("b", refused)
    (fault,) = faults(rig, trial=True)
    assert fault.startswith(f"fail trial: openflow:2 did not take {expected}")
    assert rig.sim.tables() == before
    with Controller(rig.config().controller) as controller:
        assert controller.configured() == {}


def test_the_trial_names_a_controller_that_does_not_store_groups(make):
    sim = make().sim
    inner = sim.transport()

    def handle(request):
        if b"group-type" in request.content:
            return httpx.Response(400, json={"errors": {"error": [{"error-tag": "malformed-message"}]}})
        return inner.handle_request(request)

    settings = ControllerSettings(url=sim.urls)
    with Controller(settings, transport=httpx.MockTransport(handle), clock=sim.clock) as controller:
        (finding,) = try_switches(controller, ["openflow:1"])
    assert finding.detail.startswith("the controller does not store groups")


def test_what_a_killed_trial_left_is_removed_by_the_daemon_with_no_loss(make):
    rig = make().start().run()
    before = rig.sim.tables()
    entries = [*trial_rules().values(), *trial_groups(before["openflow:1"], 1).values()]
    with Controller(rig.config().controller, clock=rig.clock) as controller:
        assert not controller.apply(Step("try", tuple(Write("openflow:1", each) for each in entries)), 5)
    rig.run()
    assert (rig.sim.tables(), rig.sim.violations) == (before, [])


def test_traffic_to_an_address_that_no_edge_lists_is_a_fault(make):
    rig = make()
    rig.write(edges=[rig.settings["edges"][0], *edge("openflow:2:1")])
    (fault,) = faults(rig.start().run(6))
    assert fault.startswith("fail unlisted hosts: the hosts at openflow:1:1 talk to an unlisted host")


def test_a_config_that_would_skip_a_router_is_a_fault(make):
    rig = make()
    rig.sim.offer([])
    rig.write(edges=[{"port": f"openflow:{n}:1", "prefix": f"192.168.{n}.0/24"} for n in (1, 2)])
    (fault,) = faults(rig, discover=True)
    assert fault.startswith("fail routers")
    assert "would skip their router" in fault
