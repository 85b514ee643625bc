"""Keeps each switch within its limit on rules, while it holds the old and the new at once."""

from odl_green.forwarding.compiler import Program
from odl_green.forwarding.refusal import Refusal, RefusalError
from odl_green.forwarding.rules import RuleKey, SwitchTables, Tables
from odl_green.forwarding.steps import Step, Write
from odl_green.forwarding.walker import Walker, Wiring


def make_room(installed: Tables, program: Program) -> list[Step]:
    """On a switch that would overflow, unwanted rules that carry no traffic go first and not last."""
    writes: list[Write] = []
    in_use = None
    for switch, wanted in program.tables.items():
        limit = program.layout.intent.rule_limit(switch)
        if limit is None:
            continue
        if len(wanted.rules) > limit:
            message = f"{switch} would need {len(wanted.rules)} rules, over its limit of {limit}"
            raise RefusalError(Refusal("rules", message, switch))
        have = installed.get(switch, SwitchTables()).rules
        unwanted = [key for key in have if key not in wanted.rules]
        if len(wanted.rules) + len(unwanted) <= limit or wanted.rules.keys() <= have.keys():
            continue
        in_use = _rules_in_use(installed, program) if in_use is None else in_use
        idle = [key for key in unwanted if (switch, key) not in in_use]
        peak = len(wanted.rules) + len(unwanted) - len(idle)
        if peak > limit:
            message = f"{switch} would hold {peak} rules during the change, over its limit of {limit}"
            raise RefusalError(Refusal("rules", message, switch))
        writes += (Write(switch, have[key], True) for key in idle)
    return [Step("remove unused rules to make room", tuple(writes), settle=True)] if writes else []


def _rules_in_use(installed: Tables, program: Program) -> set[tuple[str, RuleKey]]:
    intent = program.layout.intent
    wiring = Wiring.of(intent.fabric, intent.draining)
    walker = Walker(installed, wiring, intent.max_depth, intent.depth_by_switch)
    return {
        hit
        for each in program.ingress
        for trace in walker.walk(each.port, each.destination.probe)
        for hit in trace.rules
    }
