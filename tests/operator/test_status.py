import socket
from contextlib import closing

import pytest

from odl_green.daemon.daemon import Daemon
from odl_green.daemon.monitoring.address import local_address
from odl_green.daemon.monitoring.monitor import Monitor
from odl_green.errors import InputError
from odl_green.odl.controller import Controller
from odl_green.sim.restconf.api import is_write
from tests.operator.rig import command, printed_json


def asleep(status):
    return {link.id for link in status.links if link.state == "asleep"}


def test_it_shows_each_links_state_and_load(make, capsys):
    rig = make().start().run()
    assert command("status", "--config", rig.path, "--json") == 0
    status = printed_json(capsys)
    links = {link["id"]: link for link in status["links"]}
    assert {link for link in links if links[link]["state"] == "asleep"} == set(
        map(rig.name, rig.sim.asleep())
    )
    assert (status["daemon"], status["links_asleep"], status["links_total"]) == ("active", 2, 4)
    loaded = {rig.name(arc.link) for arc, mbps in rig.sim.verdict().loads.items() if mbps > 1}
    assert loaded
    assert [links[link]["utilization"] for link in loaded] == [pytest.approx(0.05, rel=0.05)] * len(loaded)
    command("status", "--config", rig.path)
    assert capsys.readouterr().out.count(" asleep  ") == 3


def test_a_dry_run_answers_with_no_file_and_no_write(make):
    rig = make().start().run(4)
    rig.kill()
    rig.write(dry_run=True, state_dir="other")
    rig.sim.requests.clear()
    status = rig.start().run().status()
    assert (status.daemon, status.well, status.links_total) == ("dry-run", True, 4)
    assert not any(map(is_write, rig.sim.requests))
    assert not rig.path.with_name("other").exists()


def test_after_a_kill_the_controller_is_asked_and_sleepers_are_a_problem(make):
    rig = make().start().run()
    rig.kill()
    rig.sim.requests.clear()
    status = rig.status()
    assert (status.daemon, status.current, status.well) == ("not running", True, False)
    assert asleep(status) == set(map(rig.name, rig.sim.asleep())) != set()
    assert status.peak_utilization == pytest.approx(0.05, rel=0.05)
    assert "odl-green restore" in status.problems[0]
    assert not any(map(is_write, rig.sim.requests))


def test_after_a_clean_stop_nothing_needs_attention(make):
    rig = make().start().run()
    rig.daemon.stop()
    rig.kill()
    rig.clock.sleep(10)
    status = rig.status()
    assert (status.daemon, status.well, status.links_asleep) == ("not running", True, 0)


@pytest.mark.parametrize("daemon", ["unreachable", "not running", "active", "stalled"])
def test_old_knowledge_is_marked_and_has_no_figures(make, daemon):
    rig = make().start().run()
    rig.sim.faults.unreachable()
    if daemon == "unreachable":
        rig.run(1)
    elif daemon == "not running":
        rig.kill()
    else:
        rig.clock.sleep(30 if daemon == "active" else 400)
    status = rig.status()
    assert (status.daemon, status.current, status.well, len(asleep(status))) == (daemon, False, False, 2)
    assert {status.peak_utilization, status.power_w, *(link.utilization for link in status.links)} == {None}
    assert status.notices()[0].startswith("NOT CURRENT")


def test_frozen_counters_give_no_load_and_are_a_problem(make):
    rig = make().start().run()
    rig.sim.faults.freeze_counters()
    status = rig.run(10).status()
    assert (status.current, status.well, status.peak_utilization) == (True, False, None)
    assert status.counter_age_s >= 30


def test_a_daemon_that_hangs_is_not_well(make):
    rig = make()
    with socket.socket(socket.AF_UNIX) as hung:
        hung.bind(local_address(rig.config(), dry_run=False))
        hung.listen()
        status = rig.status(timeout_s=0.05)
    assert (status.daemon, status.well) == ("stalled", False)


def test_restore_wakes_links_even_under_a_config_with_a_mistake(make):
    rig = make().start().run()
    rig.kill()
    rig.write(sleep_afer_s=1)
    with pytest.raises(InputError, match="sleep_after_s"):
        command("restore", "--config", rig.path)
    assert rig.sim.asleep() == set()


def test_a_standby_is_well_and_names_the_leader(make, tmp_path):
    rig = make().start().run()
    config = rig.config().model_copy(update={"state_dir": tmp_path / "second"})
    controller = rig.enter_context(Controller(config.controller, clock=rig.clock))
    with closing(Daemon(config, controller, clock=rig.clock)) as standby:
        monitor = Monitor(standby, rig.clock)
        monitor.saw(standby.cycle())
    status = monitor.status()
    assert (status.daemon, status.well, status.links_asleep) == ("standby", True, 2)
    assert status.leader == rig.log[0]["changes"][0]["subject"]
    assert {link.capacity_mbps for link in status.links} == {100}
