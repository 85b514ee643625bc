"""From a plan to what the switches should do, and the steps that lead there."""

from odl_green.control.loads import restricted, routes_at
from odl_green.control.situation import Situation
from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.observe import Survey
from odl_green.forwarding.hybrid import plan_hybrid_update
from odl_green.forwarding.in_band.update import plan_with_control
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.rules import Tables
from odl_green.forwarding.update import Update, plan_update
from odl_green.model.fabric import Fabric
from odl_green.model.plan import Plan


def update_to(
    plan: Plan,
    tables: Tables,
    live: LiveNetwork,
    survey: Survey,
    situation: Situation,
    *,
    urgent: bool = False,
) -> Update:
    config, whole, view, problem = live.config, survey.fabric, survey.view, situation.problem
    switches = (*survey.powered, *view.unreachable, *live.legacy.routers)
    # A frozen switch goes on sending over its suspect links, so what lies behind them must stay.
    beyond_reach = {
        link for link in view.suspects if not situation.frozen.isdisjoint(view.wires[link].switches)
    }
    lit = restricted(whole.network, switches, survey.ready | beyond_reach)
    awake = plan.awake & survey.ready
    intent = Intent(
        fabric=Fabric(restricted(lit, switches, awake), whole.ports, whole.edges),
        routes=routes_at(plan, {pair: survey.estimate.demands.get(pair, 0.0) for pair in problem.rates}),
        background=problem.background,
        protect=config.planning.protection == "link",
        max_depth=config.max_label_depth,
        depth_by_switch={
            s: each.max_label_depth for s, each in config.switches.items() if each.max_label_depth
        },
        max_rules=config.max_rules,
        rules_by_switch={s: each.max_rules for s, each in config.switches.items() if each.max_rules},
        draining=[link for link in lit.links if link.id not in awake],
        frozen=situation.frozen.intersection(switches),
        detours=plan.detours,
        broadcast=config.broadcast,
        urgent=urgent or bool(view.stopped),
    )
    if problem.ospf_costs is not None:
        legacy = live.legacy
        flux = legacy.flux(whole, problem.network, awake)
        return plan_hybrid_update(tables, intent, legacy.costs_now(whole), legacy.macs(), flux)
    if config.planning.controllers:
        control = survey.control.intent(plan, intent)
        return plan_with_control(tables, control, lambda rest: plan_update(rest, intent))
    return plan_update(tables, intent)
