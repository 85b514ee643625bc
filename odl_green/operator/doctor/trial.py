"""Writing one harmless entry of each kind that forwarding needs, as the daemon would, and removing it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import islice

from odl_green.control.links.wires import switch_order
from odl_green.forwarding.pipeline import ENTRY, EXIT, STEERING
from odl_green.forwarding.rules import (
    GROUP_IDS,
    IN_PORT,
    IPV4,
    MPLS,
    Bucket,
    Group,
    Match,
    Output,
    Pop,
    Push,
    Rule,
    RuleKey,
    SwitchTables,
)
from odl_green.forwarding.steps import Step, Write
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError
from odl_green.operator.doctor.finding import Finding, fail, ok
from odl_green.operator.interrupts import ending_as_interrupt
from odl_green.text import listed

CHECK = "trial"
CONFIRM_S = 10.0
_UNUSED_TYPE = 0x88B6
"""An ethertype that is set aside for experiments."""
_UNUSED_LABEL = (1 << 20) - 1
_PLAIN = "a plain rule"
_SWITCH_REMEDY = "it needs OpenFlow 1.3 with all that docs/controller.md lists, and room in its tables"
_CONTROLLER_REMEDY = "give this user the right to write; docs/controller.md lists the releases that work"


def trial_rules() -> dict[str, Rule]:
    """No packet matches them, and none of them sends one anywhere."""
    labelled = RuleKey(STEERING, 1, Match(MPLS, mpls_label=_UNUSED_LABEL))
    bottom = RuleKey(STEERING, 2, labelled.match._replace(mpls_bos=True))
    return {
        _PLAIN: Rule(RuleKey(ENTRY, 1, Match(_UNUSED_TYPE))),
        "matching part of an Ethernet address": Rule(RuleKey(ENTRY, 3, Match(_UNUSED_TYPE, multicast=True))),
        "pushing an MPLS label": Rule(labelled, (Push(_UNUSED_LABEL),)),
        "popping an MPLS label": Rule(bottom, (Pop(IPV4),)),
        "going to another table": Rule(RuleKey(ENTRY, 2, Match(_UNUSED_TYPE)), (), 1 << 31, EXIT),
        "matching metadata": Rule(RuleKey(EXIT, 1, Match(_UNUSED_TYPE, metadata=1 << 31))),
    }


def trial_groups(held: SwitchTables, port: int) -> dict[str, Group]:
    """No rule uses them."""
    ids = list(islice((each for each in reversed(GROUP_IDS) if each not in held.groups), 3))
    back = (Output(IN_PORT),)
    return {
        "indirect groups": Group(ids[0], "indirect", (Bucket(back),)),
        "select groups": Group(ids[1], "select", (Bucket(back, weight=1),)),
        "fast-failover groups": Group(ids[2], "failover", (Bucket(back, watch_port=port),)),
    }


def try_switches(controller: Controller, switches: Collection[str]) -> list[Finding]:
    seen, held = controller.observe().switches, controller.installed()
    rules = {Write(switch, rule): name for switch in switches for name, rule in trial_rules().items()}
    groups = {
        Write(switch, group): name
        for switch in switches
        if switch in seen
        for name, group in trial_groups(
            held.get(switch, SwitchTables()), min(seen[switch].ports, default=1)
        ).items()
    }
    with ending_as_interrupt():
        findings = [*_try(controller, "rules", rules), *_try(controller, "groups", groups)]
    return findings or [
        ok(CHECK, "every switch took labels, tables and each type of group, and gave them up")
    ]


def _try(controller: Controller, kind: str, writes: Mapping[Write, str]) -> list[Finding]:
    findings: list[Finding] = []
    refused: Collection[Write] = ()
    try:
        refused = controller.apply(Step(f"try {kind}", tuple(writes)), CONFIRM_S)
        findings += _refusals({write: writes[write] for write in refused}, controller)
    except ControllerError as error:
        findings.append(fail(CHECK, f"the controller does not store {kind}: {error}", _CONTROLLER_REMEDY))
    finally:
        findings += _remove(controller, kind, writes, refused)
    return findings


def _refusals(refused: Mapping[Write, str], controller: Controller) -> Iterator[Finding]:
    """Switches that lack the same things share a line."""
    by_switch = defaultdict(list)
    for write in refused:
        by_switch[write.switch].append(write)
    alike = defaultdict(list)
    for switch in sorted(by_switch, key=switch_order):
        names = [refused[write] for write in by_switch[switch]]
        alike["even " + _PLAIN if _PLAIN in names else ", ".join(names)].append(switch)
    for what, switches in alike.items():
        reason = controller.reasons[by_switch[switches[0]][0]]
        yield fail(CHECK, f"{listed(switches)} did not take {what}: {reason}", _SWITCH_REMEDY)


def _remove(
    controller: Controller, kind: str, writes: Collection[Write], refused: Collection[Write]
) -> list[Finding]:
    """What a switch refused is still in the datastore, so all are removed."""
    remedy = "they are harmless; the daemon removes them when it runs"
    try:
        step = Step(f"remove the trial's {kind}", tuple(write._replace(remove=True) for write in writes))
        left = controller.apply(step, CONFIRM_S)
    except ControllerError as error:
        return [fail(CHECK, f"the trial's {kind} may not have been removed: {error}", remedy)]
    stuck = {write.switch for write in left if write._replace(remove=False) not in refused}
    switches = sorted(stuck, key=switch_order)
    detail = f"the trial's {kind} were not seen to go from {listed(switches)}"
    return [fail(CHECK, detail, remedy)] if switches else []
