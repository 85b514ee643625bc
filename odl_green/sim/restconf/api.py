"""The front door: whether a member answers, the login, and which resource is meant."""

import base64
import hmac
from http import HTTPStatus

from odl_green.sim.cluster import Cluster
from odl_green.sim.datastore import Datastore
from odl_green.sim.habits import Habits
from odl_green.sim.releases import RELEASES
from odl_green.sim.restconf.edits import change
from odl_green.sim.restconf.messages import NoReplyError, RefusedError, Reply, Request, RestconfError, dumps
from odl_green.sim.restconf.operations import Operations
from odl_green.sim.restconf.paths import parse
from odl_green.sim.restconf.reads import Reader

ROOT = "/rests"
_DOCUMENTS = {
    "/.well-known/host-meta": Reply(
        200,
        "<?xml version='1.0' encoding='UTF-8'?>\n<XRD xmlns='http://docs.oasis-open.org/ns/xri/xrd-1.0'>\n"
        f"  <Link rel='restconf' href='{ROOT}'/>\n</XRD>",
        "application/xrd+xml",
    ),
    "/.well-known/host-meta.json": Reply(
        200, dumps({"links": [{"rel": "restconf", "href": ROOT}]}), "application/json"
    ),
    ROOT: Reply(200, dumps({"ietf-restconf:restconf": {"data": {}, "operations": {}}})),
}
_READS = ("GET", "HEAD")
_WRITES = ("PUT", "POST", "PATCH", "DELETE")
_HARMLESS_RPCS = ("-statistics", "send-barrier", "transmit-packet")


def _page(status: int, text: str) -> Reply:
    return Reply(status, f"<html><body><h2>HTTP ERROR {status} {text}</h2></body></html>", "text/html")


class Api:
    def __init__(
        self, habits: Habits, cluster: Cluster, store: Datastore, reader: Reader, operations: Operations
    ) -> None:
        self._habits, self._cluster = habits, cluster
        self._store, self._reader, self._operations = store, reader, operations
        self._login = base64.b64encode(f"{habits.username}:{habits.password}".encode())

    def handle(self, request: Request, member: int, now: float) -> Reply:
        cluster = self._cluster
        if cluster.unreachable or cluster.members[member] == "dead" or now < cluster.refused_until:
            raise RefusedError
        if cluster.members[member] == "hung":
            raise NoReplyError
        reply = self._answer(request, now)
        if cluster.replies_to_lose and is_write(request):
            cluster.replies_to_lose -= 1
            raise NoReplyError
        return reply._replace(delay_s=reply.delay_s + cluster.delay_s) if now < cluster.slow_until else reply

    def _answer(self, request: Request, now: float) -> Reply:
        if now < self._cluster.no_restconf_until:
            return _page(404, "Not Found")
        scheme, _, login = request.headers.get("authorization", "").partition(" ")
        known = scheme.lower() == "basic" and hmac.compare_digest(login.encode(), self._login)
        if not known or now < self._cluster.denied_until:
            return _page(401, "Unauthorized")
        location, _, query = request.target.partition("?")
        release = self._habits.restconf
        documents = _DOCUMENTS if release.host_meta else {ROOT} if release.rfc8040 else ()
        if request.method in _READS and location.rstrip("/") in documents:
            return _DOCUMENTS[location.rstrip("/")]
        _, root, resource, rest = (*location.split("/", 3), "", "", "")[:4]
        draft02 = (
            release.draft02 and root == "restconf" and resource in ("config", "operational", "operations")
        )
        if not (draft02 or (release.rfc8040 and f"/{root}" == ROOT and resource in ("data", "operations"))):
            return _page(404, "Not Found")
        try:
            reply = self._route(request, resource, rest, query, draft02)
        except RestconfError as error:
            missing = 404 if draft02 else release.missing_status
            reply = Reply(missing if error.tag == "data-missing" else error.status, dumps(error.document))
        if reply.status >= 400 and not (draft02 or release.error_bodies):
            return _page(reply.status, HTTPStatus(reply.status).phrase)._replace(delay_s=reply.delay_s)
        return reply

    def _route(self, request: Request, resource: str, rest: str, query: str, draft02: bool) -> Reply:
        if not self._cluster.has_quorum:
            raise RestconfError("operation-failed", "The shard has no leader")
        if resource == "operations" and request.method == "POST":
            return self._operations.call(rest.replace("%3A", ":").strip("/"), request, bare=draft02)
        if resource != "operations" and request.method in _READS:
            path = parse(rest, draft02=draft02)
            if draft02:
                text = self._reader.get(
                    path, query, "config" if resource == "config" else "nonconfig", draft02=True
                )
                return Reply(200, text, "application/json")
            return Reply(200, self._reader.get(path, query))
        if resource in ("data", "config") and request.method in _WRITES:
            release = RELEASES["oxygen"] if draft02 else self._habits.restconf
            return change(self._store, parse(rest, draft02=draft02), request, release)
        return _page(405, "Method Not Allowed")


def is_write(request: Request) -> bool:
    """Whether it is meant to change the controller or a switch."""
    return request.method in _WRITES and not request.target.endswith(_HARMLESS_RPCS)
