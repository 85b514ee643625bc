"""From the plan in force to an intent, and keeping the switches at it."""

from odl_green.control.replan import rates_of, routes_at
from odl_green.daemon.mirror import Mirror
from odl_green.daemon.programmer import Programmer
from odl_green.daemon.record import CycleRecord
from odl_green.daemon.site import Site, restricted
from odl_green.daemon.survey import Survey, Surveyor
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.rules import Tables
from odl_green.forwarding.update import Update
from odl_green.model.fabric import Fabric
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.text import listed


class Installer:
    def __init__(self, site: Site, mirror: Mirror, programmer: Programmer, surveyor: Surveyor) -> None:
        self._site, self._mirror, self._programmer, self._surveyor = site, mirror, programmer, surveyor
        self._reached: tuple[Plan, Tables, tuple[str, ...]] | None = None

    def holds(self, plan: Plan, survey: Survey) -> bool:
        """Whether the switches were taken to this very plan, and nothing has happened to them since."""
        if self._reached is None:
            return False
        reached, tables, switches = self._reached
        return reached is plan and tables is self._mirror.installed and switches == survey.view.switches

    def install(self, plan: Plan, survey: Survey, problem: Problem, record: CycleRecord) -> bool:
        """Returns whether the switches now hold the plan."""
        update, done = self._update_to(plan, survey, problem), False
        try:
            done = self._programmer.carry_out(
                update, survey.view.unreachable, self._site.config.confirm_timeout_s, record
            )
        finally:
            if update.steps:
                self._surveyor.rules_changed(self._mirror.installed, plan.routes if done else None)
        if update.unreachable:
            record.warnings.append(f"no path leads to {listed(edge.prefix for edge in update.unreachable)}")
        if done and update.steps and update.unprotected and self._site.config.planning.protection == "link":
            record.warnings.append(f"no detour protects {listed(update.unprotected)}")
        if done:
            self._reached = plan, self._mirror.installed, survey.view.switches
        return done

    def pretend(self, plan: Plan, survey: Survey, problem: Problem, record: CycleRecord) -> None:
        update = self._update_to(plan, survey, problem)
        for step in update.steps:
            record.note("would-program", f"{len(step.writes)} entries", step.purpose)
        if update.refused:
            record.warnings.append(f"the plan could not be installed: {update.refused}")

    def _update_to(self, plan: Plan, survey: Survey, problem: Problem) -> Update:
        config, whole = self._site.config, survey.fabric
        switches = (*survey.powered, *survey.view.unreachable, *self._site.legacy.routers)
        up = restricted(whole.network, switches, survey.ready)
        intent = Intent(
            fabric=Fabric(restricted(up, switches, plan.awake), whole.ports, whole.edges),
            routes=routes_at(plan, dict.fromkeys(rates_of(problem), 0.0) | dict(survey.estimate.demands)),
            background=problem.background,
            protect=config.planning.protection == "link",
            max_depth=config.max_label_depth,
            depth_by_switch={
                s: each.max_label_depth for s, each in config.switches.items() if each.max_label_depth
            },
            max_rules=config.max_rules,
            rules_by_switch={s: each.max_rules for s, each in config.switches.items() if each.max_rules},
            draining=[link for link in up.links if link.id not in plan.awake],
            detours=plan.detours,
            broadcast=config.broadcast,
        )
        return self._programmer.update_to(intent, problem.ospf_costs)
