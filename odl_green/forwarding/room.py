"""Keeps each switch within its limit on rules, while it holds the old and the new at once."""

from collections import defaultdict
from collections.abc import Sequence

from odl_green.forwarding.compiler import Program
from odl_green.forwarding.edges import destinations, lans
from odl_green.forwarding.pipeline import flood_probe
from odl_green.forwarding.refusal import Refusal, RefusalError
from odl_green.forwarding.rules import Rule, RuleKey
from odl_green.forwarding.steps import Step, Write, without_writes


def within_limits(program: Program, steps: Sequence[Step]) -> Sequence[Step]:
    """On a switch that would overflow, unwanted rules that carry no traffic go first and not last."""
    limits = {switch: program.intent.rule_limit(switch) for switch in program.tables}
    written: dict[str, set[RuleKey]] = defaultdict(set)
    for step in steps if any(limits.values()) else ():
        for switch, entry, remove in step.writes:
            if limits[switch] and isinstance(entry, Rule) and not remove:
                written[switch].add(entry.key)
    first: list[Write] = []
    in_use = None
    for switch, wanted in program.tables.items():
        if (limit := limits[switch]) is None:
            continue
        if len(wanted.rules) > limit:
            message = f"{switch} would need {len(wanted.rules)} rules, over its limit of {limit}"
            raise RefusalError(Refusal("rules", message, switch))
        held = program.installed.of(switch).rules
        added = len(written[switch].difference(held))
        if len(held) + added <= limit or not added:
            continue
        in_use = _rules_in_use(program) if in_use is None else in_use
        needed = {*wanted.rules, *written[switch], *program.rules[switch]}
        idle = [key for key in held if key not in needed and (switch, key) not in in_use]
        if (peak := len(held) + added - len(idle)) > limit:
            message = f"{switch} would hold {peak} rules during the change, over its limit of {limit}"
            raise RefusalError(Refusal("rules", message, switch))
        first += (Write(switch, held[key], True) for key in idle)
    if not first:
        return steps
    making_room = Step("remove unused rules to make room", tuple(first), settle=True)
    return making_room, *without_writes(steps, set(first).__contains__)


def _rules_in_use(program: Program) -> set[tuple[str, RuleKey]]:
    edges = program.intent.fabric.edges
    probes = [(each.lan, each.probe) for each in destinations(edges)]
    probes += ((each.lan, flood_probe(each.eth_type)) for each in program.classification.floods)
    ports = lans(edges)
    return {
        hit
        for lan, probe in probes
        for port in ports[lan]
        for trace in program.walker.walk(port, probe)
        for hit in trace.rules
    }
