"""Errors, discovery, retries and clusters."""

import logging
import traceback

import httpx
import pytest

from odl_green.model.clock import ManualClock
from odl_green.odl import errors
from odl_green.odl.dialects import Dialect
from tests.odl.fakes import KNOWN_ROOT, URL, connect, failure, hang, in_turn, refuse, serving

MEMBERS = ["http://one.test", "http://two.test", "http://three.test"]
NO_SOURCE = {
    "topology": [{"topology-id": "flow:1", "link": [{"link-id": "l", "destination": {"dest-node": "n"}}]}]
}
FAULTS = [
    (refuse, errors.UnreachableError, "cannot connect to http://odl.test:8181: .*refused"),
    (lambda _: httpx.Response(401, html="<h1>no</h1>"), errors.LoginError, "login was refused"),
    (lambda _: httpx.Response(404, html="<h1>no</h1>"), errors.WrongRootError, "no RESTCONF"),
    (lambda _: httpx.Response(200, html="<h1>Sign in</h1>"), errors.NotJsonError, r"not JSON \(text/html"),
    (serving(NO_SOURCE), errors.PayloadError, "lacks the field topology/0/link/0/source"),
    (
        lambda _: httpx.Response(200, json={}),
        errors.PayloadError,
        "lacks the field network-topology:topology",
    ),
    (lambda _: httpx.Response(200, json=[]), errors.PayloadError, "bad value at the top"),
    (lambda _: httpx.Response(403), errors.LoginError, "not allowed"),
    (
        lambda _: httpx.Response(302, headers={"Location": "http://elsewhere.test"}),
        errors.WrongRootError,
        "no RESTCONF",
    ),
    (lambda _: failure(500, "operation-failed", "no shard leader"), errors.RejectedError, "no shard leader"),
    (lambda _: failure(200, "operation-failed", "no shard leader"), errors.RejectedError, "no shard leader"),
]


@pytest.mark.parametrize("root", [KNOWN_ROOT, {}])
@pytest.mark.parametrize(("handler", "kind", "message"), FAULTS)
def test_each_fault_has_its_own_message_and_none_has_the_password(handler, kind, message, root, caplog):
    caplog.set_level(logging.DEBUG)
    controller = connect(handler, url="http://ops:s3cret@odl.test:8181", **root)
    with pytest.raises(kind, match=message) as error:
        controller.observe()
    assert "s3cret" not in str(error.value) + caplog.text + controller.member


def test_a_servers_words_are_quoted_short_plain_and_without_the_login():
    def echo(request):
        return failure(400, "x", f"\x1b[2J\n{request.headers['Authorization']} s3cret" + "!" * 9000)

    controller = connect(echo, password="s3" + "cret", **KNOWN_ROOT)
    with pytest.raises(errors.RejectedError, match=r"\[2J Basic \*\*\* \*\*\*!") as error:
        controller.records()
    assert len(str(error.value)) < 500
    assert str(error.value).isprintable()
    assert "s3cret" not in "".join(traceback.format_exception(error.value))


def rooted(prefix, advertised=None):
    def handler(request):
        assert request.url.host == "odl.test"
        if advertised and request.url.path == "/.well-known/host-meta":
            return httpx.Response(200, text=advertised)
        return serving()(request) if request.url.path.startswith(prefix) else httpx.Response(404)

    return handler


def host_meta(href):
    return (
        f"<XRD xmlns='http://docs.oasis-open.org/ns/xri/xrd-1.0'><Link rel='restconf' href='{href}'/></XRD>"
    )


@pytest.mark.parametrize(
    ("handler", "url", "dialect", "root"),
    [
        (rooted("/rests/data/"), URL, "rfc8040", "/rests"),
        (rooted("/restconf/data/"), URL, "rfc8040", "/restconf"),
        (rooted("/restconf/operational/"), URL, "draft02", "/restconf"),
        (rooted("/api/data/", host_meta("/api")), URL, "rfc8040", "/api"),
        (rooted("/api/data/", host_meta("http://elsewhere.test/api")), URL, "rfc8040", "/api"),
        (rooted("/rests/data/", host_meta("/stale")), URL, "rfc8040", "/rests"),
        (rooted("/rests/data/", "<not xml"), URL, "rfc8040", "/rests"),
        (rooted("/odl/rests/data/"), URL + "/odl", "rfc8040", "/odl/rests"),
        (rooted("/rests/data/"), URL + "/rests/", "rfc8040", "/rests"),
    ],
)
def test_the_root_and_dialect_are_discovered_once(handler, url, dialect, root):
    controller = connect(handler, url=url)
    assert controller.dialect() == Dialect(dialect, URL + root)
    before = controller.requests
    assert controller.observe().switches
    assert controller.requests - before == 2


def test_a_controller_without_openflow_is_told_apart():
    with pytest.raises(errors.WrongRootError, match="flow-services-rest"):
        connect(lambda _: failure(400, "unknown-element")).observe()


def test_reads_are_retried_a_few_times_but_a_refused_login_is_not():
    assert connect(in_turn(refuse, failure(503, "x"), serving()), **KNOWN_ROOT).observe().switches
    for handler, attempts in ((refuse, 3), (lambda _: httpx.Response(401), 1)):
        controller = connect(handler, **KNOWN_ROOT)
        with pytest.raises(errors.ControllerError):
            controller.observe()
        assert controller.requests == attempts


def test_one_client_lives_through_a_restart_even_to_another_root():
    stage = [rooted("/restconf/operational/")]
    controller = connect(lambda request: stage[0](request))
    whole = controller.observe()
    for stage[0], kind in ((refuse, errors.UnreachableError), (rooted("/none"), errors.WrongRootError)):
        with pytest.raises(kind):
            controller.observe()
    stage[0] = lambda _: failure(409, "data-missing")
    assert not controller.observe().switches
    stage[0] = rooted("/rests/data/")
    assert controller.observe() == whole


def cluster(clock, **broken):
    def handler(request):
        return broken.get(request.url.host.removesuffix(".test"), serving())(request)

    return connect(handler, clock, url=MEMBERS)


@pytest.mark.parametrize(
    "fault", [handler for handler, kind, _ in FAULTS[:4]] + [lambda _: failure(500, "x")]
)
def test_a_cluster_moves_past_broken_members_and_stays_there(fault):
    clock = ManualClock()
    controller = cluster(clock, one=fault, two=refuse)
    assert controller.observe().switches
    assert (controller.member, clock.now()) == (MEMBERS[2], 0)
    before = controller.requests
    controller.observe()
    assert controller.requests - before == 2


def test_when_every_member_fails_each_failure_is_told():
    clock = ManualClock()
    controller = cluster(clock, one=hang(clock), two=lambda _: failure(500, "x", "no leader"), three=refuse)
    with pytest.raises(
        errors.ControllerError, match=r"one.test.*no answer.*two.test.*no leader.*three.test.*refused"
    ):
        controller.observe()


def test_a_hanging_member_costs_half_a_timeout_once():
    clock = ManualClock()
    controller = cluster(clock, one=hang(clock))
    for _ in range(3):
        assert controller.observe().switches
    assert (controller.member, clock.now()) == (MEMBERS[1], 5)


def test_errors_from_the_others_do_not_send_us_straight_back_to_a_hanging_member():
    clock = ManualClock()
    failing = in_turn(lambda _: failure(500, "operation-failed"))
    controller = cluster(clock, one=hang(clock), two=failing, three=failing)
    for _ in range(5):
        with pytest.raises(errors.RejectedError):
            controller.observe()
    assert clock.now() == 5


@pytest.mark.parametrize("url", [URL, MEMBERS])
def test_a_read_is_over_within_the_timeout_however_many_members_hang(url):
    clock = ManualClock()
    with pytest.raises(errors.NoAnswerError, match="no answer within"):
        connect(hang(clock), clock, url=url, timeout_s=4).observe()
    assert 2 < clock.now() <= 4


def test_an_answer_that_trickles_times_out():
    clock = ManualClock()

    def drip():
        while True:
            clock.sleep(1)
            yield b" "

    with pytest.raises(errors.NoAnswerError):
        connect(lambda _: httpx.Response(200, content=drip()), clock, **KNOWN_ROOT).observe()
    assert clock.now() == 10
