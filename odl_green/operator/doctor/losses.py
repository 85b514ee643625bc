"""Traffic that is lost for a cause that shows through the controller."""

from collections.abc import Iterator

from odl_green.health.losses import ForeignRule, Loss, NarrowLinks
from odl_green.health.scope import Scope
from odl_green.health.watch import Watch
from odl_green.operator.doctor.finding import Finding, fail, ok, warn
from odl_green.operator.doctor.network import Cabling
from odl_green.text import counted

LONGEST_S = 30.0


def finding(loss: Loss) -> Finding:
    return (fail if loss.certain else warn)(loss.check, str(loss), loss.remedy)


def look(watch: Watch, scope: Scope, wiring: Cabling) -> Iterator[Finding]:
    losses = watch.settle(scope, LONGEST_S)
    yield from map(finding, losses)
    faulted = {loss.check for loss in losses}
    foreign = sum(view.foreign_rules for view in wiring.seen.switches.values())
    if foreign and ForeignRule.check not in faulted:
        yield ok(ForeignRule.check, f"{counted(foreign, 'rule')} of other applications, which we leave alone")
    if wiring.wires and NarrowLinks.check not in faulted:
        untried = len(wiring.wires) - watch.wide_links
        rest = f"; {untried} could not be tried" if untried else ""
        passed = f"labelled full-size frames crossed {counted(watch.wide_links, 'link')}{rest}"
        yield ok(
            NarrowLinks.check, passed if watch.wide_links else "not tried: no test frame was seen to cross"
        )
