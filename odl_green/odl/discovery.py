"""Finding a member's RESTCONF root and dialect."""

from collections.abc import Iterator
from http import HTTPStatus
from typing import get_args
from urllib.parse import urlsplit
from xml.etree.ElementTree import ParseError

from defusedxml import ElementTree

from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import FLOW_TOPOLOGY, TOPOLOGIES, DataPath, Dialect, PathSegment
from odl_green.odl.errors import ControllerError, NotJsonError, RejectedError, WrongRootError
from odl_green.odl.replies import Reply
from odl_green.odl.settings import ControllerSettings, DialectName
from odl_green.odl.transport import Transport

_ABSENT: DataPath = (*TOPOLOGIES, PathSegment("topology", "odl-green-absent"))
_NOT_HERE = (HTTPStatus.BAD_REQUEST, HTTPStatus.NOT_FOUND, HTTPStatus.METHOD_NOT_ALLOWED)


def discover(member: str, settings: ControllerSettings, transport: Transport, limit: Deadline) -> Dialect:
    """Reads the topology under each likely root, since a root's name does not tell its dialect.

    A root that gives its errors no tags, as Neon's ``/rests`` does, is taken only if there is no other.
    """
    names: tuple[DialectName, ...] = (settings.dialect,) if settings.dialect else get_args(DialectName)
    if settings.root is not None and settings.dialect:
        return Dialect(settings.dialect, member + settings.root)
    roots = [member + settings.root] if settings.root is not None else _roots(member, transport, limit)
    tried: list[str] = []
    failures: list[ControllerError] = []
    terse: list[Dialect] = []
    for root in roots:
        if root not in tried:
            tried.append(root)
            for dialect in (Dialect(name, root) for name in names):
                failure = _probe(dialect, transport, limit)
                if failure is not None:
                    failures.append(failure)
                elif _read(dialect, _ABSENT, transport, limit).is_bare_404:
                    terse.append(dialect)
                else:
                    return dialect
    if terse:
        return terse[0]
    raise _most_telling(failures, tried)


def _roots(member: str, transport: Transport, limit: Deadline) -> Iterator[str]:
    has_path = bool(urlsplit(member).path)
    if has_path:
        yield member
    elif (advertised := _advertised_root(member, transport, limit)) is not None:
        yield member + advertised
    yield member + "/rests"
    yield member + "/restconf"


def _advertised_root(member: str, transport: Transport, limit: Deadline) -> str | None:
    """Only the path is taken, so that the login never goes to a server that the config does not name."""
    reply = transport.send("GET", f"{member}/.well-known/host-meta", limit, {"Accept": "application/xrd+xml"})
    if reply.status != HTTPStatus.OK:
        return None
    try:
        links = ElementTree.fromstring(reply.body).iterfind("{*}Link[@rel='restconf'][@href]")
        paths = [urlsplit(link.attrib["href"]).path.strip("/") for link in links]
    except (ParseError, ValueError, LookupError):
        return None
    return f"/{paths[0]}".rstrip("/") if paths and paths[0].isprintable() else None


def is_served(dialect: Dialect, transport: Transport, limit: Deadline) -> bool:
    """Whether the topology can be read there now."""
    reply = _read(dialect, FLOW_TOPOLOGY, transport, limit)
    return reply.status == HTTPStatus.OK and "json" in reply.content_type


def _read(dialect: Dialect, path: DataPath, transport: Transport, limit: Deadline) -> Reply:
    url = dialect.read_url(path, "operational", depth=1)
    return transport.send("GET", url, limit, {"Accept": dialect.media_type})


def _probe(dialect: Dialect, transport: Transport, limit: Deadline) -> ControllerError | None:
    reply = _read(dialect, FLOW_TOPOLOGY, transport, limit)
    try:
        reply.check()
        reply.check_json()
    except RejectedError as error:
        return None if error.tag == "data-missing" else error
    except (WrongRootError, NotJsonError) as error:
        return error
    return None


def _most_telling(failures: list[ControllerError], tried: list[str]) -> ControllerError:
    for failure in failures:
        if isinstance(failure, RejectedError) and failure.tag == "unknown-element":
            return WrongRootError(
                f"{failure}; is the feature odl-openflowplugin-flow-services-rest installed?"
            )
        if isinstance(failure, RejectedError) and failure.status in _NOT_HERE:
            continue
        if not isinstance(failure, WrongRootError):
            return failure
    return WrongRootError(
        f"no RESTCONF root at {' or '.join(tried)}; "
        "the controller is still starting, or controller.url, controller.root or controller.dialect is wrong"
    )
