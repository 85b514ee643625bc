"""Getting in: the connection, the login, the RESTCONF root, and the features behind it."""

from collections.abc import Iterator
from contextlib import closing

from odl_green.control.links.wires import switch_order
from odl_green.model.clock import Clock
from odl_green.model.observation import Observation
from odl_green.odl.cluster import Cluster
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError, LoginError, NoAnswerError, TlsError, UnreachableError
from odl_green.odl.restconf import Restconf, is_missing_rpc
from odl_green.odl.settings import ControllerSettings
from odl_green.odl.versions import speaks_only_1_0
from odl_green.operator.doctor.finding import Finding, fail, ok, warn
from odl_green.text import listed
from yang_models.flow_capable_transaction import SEND_BARRIER
from yang_models.opendaylight_direct_statistics import GET_FLOW_STATISTICS, GET_GROUP_STATISTICS
from yang_models.opendaylight_inventory import NodeContext, node_ref

INSTALL_FEATURE = "in the Karaf console, run: feature:install odl-openflowplugin-flow-services-rest"
_DIALECTS = {"rfc8040": "RFC 8040", "draft02": "draft-02"}


def member(settings: ControllerSettings, clock: Clock) -> Iterator[Finding]:
    """One request decides all three checks. The last finding is ok only if all are."""
    url = settings.url[0]
    try:
        with Controller(settings, clock=clock, read_only=True) as controller:
            controller.records()
            dialect = controller.dialect()
    except TlsError as error:
        remedy = "give the issuer's certificate as controller.ca_file, or use http:// if the port has no TLS"
        yield fail("reachability", str(error), remedy)
    except (UnreachableError, NoAnswerError) as error:
        remedy = "start OpenDaylight, or correct controller.url: RESTCONF is usually on port 8181"
        yield fail("reachability", str(error), remedy)
    except LoginError as error:
        yield ok("reachability", f"{url} answers")
        remedy = "correct controller.username and its password; a controller that is starting also refuses"
        yield fail("login", str(error), remedy)
    except ControllerError as error:
        yield ok("reachability", f"{url} answers")
        remedy = f"remove controller.root and controller.dialect, to have them found; or, {INSTALL_FEATURE}"
        yield fail("RESTCONF root", str(error), remedy)
    else:
        yield ok("reachability", f"{url} answers")
        yield ok("login", f"accepted as {settings.username}")
        yield ok("RESTCONF root", f"{dialect.root} ({_DIALECTS[dialect.name]})")


def old_switches(controller: Controller, seen: Observation) -> list[str]:
    """Those that speak only OpenFlow 1.0."""
    restconf = controller.restconf
    answers = restconf.each(lambda switch: speaks_only_1_0(restconf, switch), seen.switches)
    return sorted((switch for switch, old in answers.items() if old is True), key=switch_order)


def features(
    settings: ControllerSettings, controller: Controller, seen: Observation, switch: str, clock: Clock
) -> Iterator[Finding]:
    """Whatever can be tried without changing anything, which shutting a port cannot."""
    failures = _try_rpcs(settings, switch, clock)
    if error := failures.get(SEND_BARRIER):
        remedy = f"in a cluster, wait until the switch has an owner; otherwise, {INSTALL_FEATURE}"
        yield fail("features", f"no request reaches {switch}: {error}", remedy)
    elif failures:
        lacking = all(map(is_missing_rpc, failures.values()))
        detail = f"{listed(failures)} did not work, so each change waits for the controller's next poll"
        yield (warn if lacking else fail)("features", detail, INSTALL_FEATURE)
    else:
        yield ok("features", "inventory, topology, barriers and direct statistics all answer")
    stored = controller.configured()
    unsent = [
        name
        for name, view in seen.switches.items()
        if name in stored and stored[name].rules and not view.rules
    ]
    if unsent:
        detail = f"the datastore holds rules of ours for {listed(unsent)}, and the switch shows none"
        remedy = f"ask again in a few seconds; if it lasts, look for OpenFlow errors, or, {INSTALL_FEATURE}"
        yield warn("features", detail, remedy)


def _try_rpcs(settings: ControllerSettings, switch: str, clock: Clock) -> dict[str, ControllerError]:
    cluster, failures = Cluster(settings, None, clock, read_only=True), {}
    with closing(cluster.transport):
        for rpc in (SEND_BARRIER, GET_FLOW_STATISTICS, GET_GROUP_STATISTICS):
            try:
                Restconf(cluster, 1).call(rpc, NodeContext(node=node_ref(switch)), cluster.deadline())
            except ControllerError as error:
                failures[rpc] = error
    return failures
