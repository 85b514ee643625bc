"""How the wanted tables differ from the installed ones."""

from collections import defaultdict
from collections.abc import Mapping

from odl_green.forwarding.compiler import Program
from odl_green.forwarding.pipeline import is_override, label_key
from odl_green.forwarding.rules import Rule, RuleKey
from odl_green.forwarding.steps import Write


def lacking(held: Mapping[RuleKey, Rule], wanted: Mapping[RuleKey, Rule]) -> list[Rule]:
    # Merging and comparing dicts hashes no key again, so that is far quicker than looking each one up.
    if {**held, **wanted} == held:
        return []
    return [rule for key, rule in wanted.items() if held.get(key) != rule]


class Changes:
    def __init__(self, program: Program) -> None:
        self.classification: list[tuple[str, Rule]] = []
        self.overrides: dict[tuple[str, RuleKey], Write] = {}
        """Those to be removed too, since that moves traffic as well."""
        self.next_hops: dict[int, dict[str, Write]] = defaultdict(dict)
        """By Node-SID and switch."""
        self.unwanted: list[tuple[str, Rule]] = []
        for switch, wanted in program.tables.items():
            held, rules = program.installed.of(switch).rules, program.rules[switch]
            fixed = lacking(held, program.classification.rules.get(switch, {}))
            self.classification += ((switch, rule) for rule in fixed if rule.key not in rules)
            for rule in lacking(held, rules):
                label = rule.key.match.mpls_label
                if is_override(rule.key):
                    self.overrides[switch, rule.key] = Write(switch, rule)
                elif label in program.trees and rule.key == label_key(label):
                    self.next_hops[label][switch] = Write(switch, rule)
            for key in sorted(set(held).difference(wanted.rules), key=lambda key: key.cookie):
                if is_override(key) and label_key(key.match.mpls_label) in rules:
                    self.overrides[switch, key] = Write(switch, held[key], True)
                else:
                    self.unwanted.append((switch, held[key]))
