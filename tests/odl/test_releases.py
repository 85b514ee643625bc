"""The daemon behind each stock release, with default settings. tests/contract holds the client to each."""

import httpx
import pytest

from odl_green.odl.errors import WrongRootError
from odl_green.sim.releases import RELEASES
from tests.contract.conftest import DISTINCT
from tests.odl.bench import Bench
from tests.odl.fakes import KNOWN_ROOT, connect, in_turn, serving
from tests.scenarios.conftest import new_rig  # noqa: F401
from tests.scenarios.rig import said

NODES = "opendaylight-inventory:nodes"


@pytest.mark.parametrize("habits", [*({"release": name} for name in DISTINCT), {"durations": False}], ids=str)
def test_links_sleep_with_no_error(new_rig, habits):  # noqa: F811
    rig = new_rig(habits=habits).until_asleep()
    assert not said(rig.main.records, "errors")


def test_links_sleep_behind_neons_rests_where_it_is_the_only_root(new_rig):  # noqa: F811
    controller = {"url": "http://member-0.invalid:8181", "root": "/rests"}
    rig = new_rig(habits={"release": "neon"}, controller=controller).until_asleep()
    assert not said(rig.main.records, "errors")


def test_nothing_sleeps_on_frozen_counters_without_durations(new_rig):  # noqa: F811
    rig = new_rig(habits={"durations": False}).until_routed()
    rig.faults.freeze_counters()
    rig.run(60)
    assert not rig.sim.asleep()
    rig.faults.thaw_counters()
    rig.until_asleep()


def test_each_release_serves_the_roots_that_it_did_and_the_better_one_is_taken():
    def roots(name):
        bench = Bench(release=name)
        with httpx.Client(transport=bench.sim.transport(), auth=("admin", "admin")) as client:
            found = [
                client.get(f"{bench.sim.urls[0]}/{root}/{NODES}")
                for root in ("rests/data", "restconf/operational")
            ]
        return *(answer.is_success for answer in found), bench.controller.dialect().name

    assert {name: roots(name) for name in RELEASES} == {
        "oxygen": (False, True, "draft02"),
        "neon": (True, True, "draft02"),
        **dict.fromkeys(
            ["sodium", "magnesium", "aluminium", "silicon", "phosphorus"], (True, True, "rfc8040")
        ),
        **dict.fromkeys(["sulfur", "chlorine", "titanium"], (True, False, "rfc8040")),
    }


def test_a_release_that_trims_wrongly_loses_no_counter_even_with_no_groups():
    old, new = Bench(release="sulfur"), Bench()
    for bench in (old, new):
        bench.clock.sleep(4)
    assert old.controller.observe() == new.controller.observe()
    assert old.controller.observe_ports() == new.controller.observe_ports()
    assert old.controller.requests == new.controller.requests + 1


def test_a_controller_that_is_just_starting_is_not_taken_to_have_no_records():
    records = {"topology": [{"topology-id": "odl-green", "node": [{"node-id": "k"}]}]}
    handler = in_turn(httpx.Response(404), serving(), httpx.Response(200, json=records))
    assert connect(handler, **KNOWN_ROOT).records() == {"k": ""}
    with pytest.raises(WrongRootError):
        connect(lambda _: httpx.Response(404), **KNOWN_ROOT).records()


@pytest.mark.parametrize("habits", [{"release": "oxygen"}, {"durations": False}], ids=str)
def test_the_polled_ports_are_not_read_where_that_would_be_costly(habits):
    bench = Bench(**habits)
    bench.clock.sleep(4)
    assert bench.controller.observe_ports().switches
    assert not bench.controller.observe_polled_ports().switches
