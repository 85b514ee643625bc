"""A cycle's figures: the state and load of each link, and the modelled watts."""

from collections.abc import Iterable, Mapping

from odl_green.control.holds import Hold
from odl_green.control.links.wires import LinkState
from odl_green.control.loads import restricted
from odl_green.daemon.observe import Survey
from odl_green.daemon.report import CycleReport, HeldOut, LinkReport
from odl_green.daemon.sleep.store import Unit
from odl_green.model.clock import Clock
from odl_green.model.power import PowerProfile, watts

Newer = Mapping[str, tuple[LinkState, str]]
"""The states that the cycle has given links since it looked, and why."""


def report_links(report: CycleReport, survey: Survey, newer: Newer, clock: Clock) -> None:
    estimate, now = survey.estimate, clock.monotonic()
    to_calendar, links = clock.now() - now, {}
    for link, status in survey.view.status.items():
        state, reason = newer.get(link, (status.state, status.reason))
        since = status.since if state in (status.state, LinkState.DRAINING) else now
        links[link] = LinkReport(state, reason, since + to_calendar, survey.utilization(link))
    report.links = links
    if estimate.loads:
        report.peak_utilization = max(link.utilization or 0.0 for link in links.values())
        report.demand_mbps = sum(estimate.demands.values())
        report.counter_age_s = now - estimate.measured_at


def report_watts(
    report: CycleReport, survey: Survey, newer: Newer, units: Mapping[Unit, bool], power: PowerProfile
) -> None:
    """Only what we turned off counts as saved. A failed link does not, nor hardware that is gone."""
    view = survey.view
    network = restricted(survey.fabric.network, view.switches, view.wires.keys() - view.gone)
    off = [unit for unit, certain in units.items() if certain and unit.switch in network.node_by_id]
    chassis = {unit.switch for unit in off if unit.card is None} - survey.observation.switches.keys()
    cards = sum(unit.card is not None and unit.switch not in chassis for unit in off)
    on = {link: int(newer.get(link, view.status[link])[0] != LinkState.ASLEEP) for link in network.link_by_id}
    report.power_w = (
        watts(network, power, on, nodes_off=chassis, cards_sleep=False) - cards * power.line_card_w
    )
    report.power_all_on_w = watts(network, power, dict.fromkeys(on, 1))


def report_holds(report: CycleReport, holds: Iterable[tuple[str, Hold]], clock: Clock) -> None:
    to_calendar = clock.now() - clock.monotonic()
    report.held_out = [
        HeldOut(subject, hold.cause, hold.since + to_calendar, hold.until + to_calendar)
        for subject, hold in holds
    ]
