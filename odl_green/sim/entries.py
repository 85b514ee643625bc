"""Flows and groups as they were sent, beside what they mean."""

import json
import re
from functools import lru_cache
from typing import NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from odl_green.forwarding.rules import Group, Rule, RuleKey
from odl_green.odl import translate
from odl_green.sim.datastore import FLOW
from odl_green.sim.restconf.messages import Json, dumps, malformed
from odl_green.sim.restconf.paths import Path
from yang_models import flow_node_inventory as inventory
from yang_models.base import UINT32_MAX

ModelT = TypeVar("ModelT", bound=BaseModel)

FLOW_LEAVES = frozenset(
    ("id", "table_id", "priority", "cookie", "cookie_mask", "match", "instructions", "idle-timeout",
     "hard-timeout", "flags", "flow-name", "container-name", "out_port", "out_group", "buffer_id",
     "installHw", "barrier", "strict")
)  # fmt: skip
GROUP_LEAVES = frozenset(("group-id", "group-type", "group-name", "container-name", "barrier", "buckets"))
_FLOW_DEFAULTS = {"priority": 0x8000, "cookie": "0", "idle-timeout": 0, "hard-timeout": 0, "flags": ""}
_WIDE_LEAF = r'("(?:cookie|cookie_mask|metadata|metadata-mask)":)'
_WIDE = {True: re.compile(_WIDE_LEAF + r'"(\d+)"'), False: re.compile(_WIDE_LEAF + r"(\d+)")}


class SentFlow(NamedTuple):
    rule: Rule
    text: str
    cookie: int
    cookie_mask: int
    table_id: int | None
    strange_match: str
    """The match, if it has fields that no simulated packet carries. Then the flow matches nothing."""

    @property
    def place(self) -> tuple[RuleKey, str]:
        """Two flows with the same place are one entry on a switch."""
        return self.rule.key, self.strange_match


class SentGroup(NamedTuple):
    group: Group
    text: str


Sent = SentFlow | SentGroup


def validated(model: type[ModelT], document: object) -> ModelT:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        raise malformed(f"{'/'.join(map(str, first['loc']))}: {first['msg']}") from None


def _loaded(text: str, allowed: frozenset[str], parent: str) -> Json:
    document: Json = json.loads(text)
    if strangers := sorted(document.keys() - allowed):
        raise malformed(f"Schema node with name {strangers[0]} was not found under {parent}.")
    return document


@lru_cache(maxsize=1 << 15)
def read_flow(text: str) -> SentFlow:
    document = _loaded(text, FLOW_LEAVES, "flow")
    flow = validated(inventory.Flow, document)
    plain = flow.model_copy(update=dict.fromkeys(("cookie", "idle_timeout", "hard_timeout")))
    rule = translate.rule_from_yang(plain)
    whole = translate.key_from_yang(plain)[1]
    strange = "" if whole else json.dumps(document["match"], sort_keys=True)
    rule = rule._replace(key=translate.slot(rule.key))
    return SentFlow(rule, text, flow.cookie or 0, flow.cookie_mask or 0, flow.table_id, strange)


@lru_cache(maxsize=1 << 15)
def read_group(text: str) -> SentGroup:
    group = validated(inventory.Group, _loaded(text, GROUP_LEAVES, "group"))
    return SentGroup(translate.group_from_yang(group), text)


def read_entry(path: Path, text: str) -> Sent:
    return read_flow(text) if path.names == FLOW else read_group(text)


def as_sent(entry: Rule | Group, cookie: int | None = None) -> Sent:
    """A rule with a cookie given is somebody else's, and has the id that the controller makes up."""
    if isinstance(entry, Group):
        return read_group(dumps(translate.group_to_yang(entry).to_json()))
    document = translate.rule_to_yang(entry).to_json()
    if cookie is not None:
        document |= {"cookie": str(cookie), "id": f"#UF$TABLE*{entry.key.table}-{entry.key.cookie % 10**6}"}
    return read_flow(dumps(document))


def reported_flow(flow: SentFlow) -> Json:
    """As a switch tells it, which is not as it was sent."""
    document: Json = _FLOW_DEFAULTS | json.loads(flow.text) | {"cookie_mask": "0"}
    for leaf in ("flow-name", "container-name", "installHw", "barrier", "strict"):
        document.pop(leaf, None)
    return document


def reported_group(group: SentGroup) -> Json:
    document: Json = json.loads(group.text)
    if buckets := (document.get("buckets") or {}).get("bucket"):
        defaults = {"weight": 0, "watch_port": UINT32_MAX, "watch_group": UINT32_MAX}
        document["buckets"] = {"bucket": [defaults | bucket for bucket in reversed(buckets)]}
    return document


def encoded(text: str, bare: bool) -> str:
    """64-bit numbers are quoted in RFC 8040 and bare in draft-02, however they were sent."""
    return _WIDE[bare].sub(r"\1\2" if bare else r'\1"\2"', text)
