"""What a dry run says in place of acting."""

from odl_green.control.situation import Decision, Situation
from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.observe import Survey
from odl_green.daemon.report import CycleReport
from odl_green.daemon.rules.apply import entries_on_switches
from odl_green.daemon.rules.intent import update_to
from odl_green.forwarding.rules import Tables


def pretend(
    decision: Decision,
    situation: Situation,
    survey: Survey,
    tables: Tables,
    live: LiveNetwork,
    report: CycleReport,
) -> None:
    memory = decision.memory
    if not decision.reason or memory.active is None:
        return
    for link in sorted(memory.wanted - survey.ready):
        report.note("would-wake", link, "the plan needs it")
    update = update_to(memory.active, tables, live, survey, situation)
    for step in update.steps:
        report.note("would-program", entries_on_switches(step), step.purpose)
    if update.refused:
        report.warnings.append(f"the plan could not be installed: {update.refused}")
    for link in sorted(survey.ready - memory.wanted):
        report.note("would-sleep", link, survey.why_spare(link))
