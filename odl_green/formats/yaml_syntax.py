"""YAML text into values, and the line of any value.

Plain words are typed as in YAML 1.2, so the node NO, the time 22:00 and the id 010 stay text.
No message quotes the source, which may hold a password.
"""

import re
from typing import Any

import yaml

from odl_green.formats.json_syntax import Location
from odl_green.formats.limits import MAX_ALIAS_VALUES, MAX_DEPTH, MAX_YAML_BYTES, TOO_DEEP
from odl_green.formats.notes import fault, quoted

_TAG = "tag:yaml.org,2002:"
_PLAIN = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"-?(0|[1-9][0-9]{0,99})",
    "float": r"[-+]?([0-9]+\.[0-9]*([eE][-+]?[0-9]+)?|\.(inf|Inf|INF))|\.(nan|NaN|NAN)",
    "merge": r"<<",
}
_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_SafeLoader):  # type: ignore[misc]
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(_TAG + name, re.compile(rf"(?:{pattern})\Z")) for name, pattern in _PLAIN.items()]
    }


def parse_yaml(text: str, source: str) -> Any:
    if len(text) > MAX_YAML_BYTES:
        raise fault(
            source, None, f"is larger than the limit of {MAX_YAML_BYTES // 2**20} MiB for YAML; use JSON"
        )
    try:
        _check_size(text, source)
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return None
        _check_keys(root, source)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        problem = " ".join(filter(None, (error.context, error.problem)))
        if "nesting depth" in problem:  # libyaml looks ahead, and may meet its own limit first
            raise fault(source, line, TOO_DEEP) from None
        if line and "\t" in "".join(text.split("\n", line)[line - 1 : line]):
            problem += " (indent with spaces, not tabs)"
        raise fault(source, line, f"is not valid YAML: {problem}") from None
    except yaml.YAMLError:
        raise fault(source, None, "is not valid YAML: it holds control characters") from None


def yaml_line(text: str, location: Location) -> int | None:
    """The line of the value, or of the nearest thing around it that exists."""
    node, line = _Loader(text).get_single_node(), None
    for part in location:
        if isinstance(node, yaml.MappingNode):
            found = [(key, value) for key, value in node.value if key.value == str(part)]
        elif isinstance(node, yaml.SequenceNode) and isinstance(part, int):
            found = [(item, item) for item in node.value[part : part + 1]]
        else:
            found = []
        if not found:
            break
        start, node = found[0]
        line = start.start_mark.line + 1
    return line


def _check_size(text: str, source: str) -> None:
    """Measures what the text would become, from its events and before anything is built."""
    sizes: dict[str | None, tuple[int, int]] = {}  # by anchor: values and levels
    open_nodes: list[tuple[str | None, int]] = []  # anchor, and the count of values at its start
    levels = [0]
    values = aliased = 0
    for event in yaml.parse(text, _Loader):
        problem = None
        if isinstance(event, yaml.AliasEvent):
            size, depth = sizes.get(event.anchor, (0, 0))
            values, aliased, levels[-1] = values + size, aliased + size, max(levels[-1], depth)
            if not size:
                problem = "an alias names no finished anchor; put text that starts with * in quotes"
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, before), depth = open_nodes.pop(), levels.pop() + 1
            sizes[anchor], levels[-1] = (values - before, depth), max(levels[-1], depth)
        elif isinstance(event, yaml.ScalarEvent | yaml.CollectionStartEvent):
            if isinstance(event, yaml.ScalarEvent):
                sizes[event.anchor] = (1, 0)
            else:
                open_nodes.append((event.anchor, values))
                levels.append(0)
            values += 1
            if event.tag and not (event.tag == _TAG + "str" and isinstance(event, yaml.ScalarEvent)):
                problem = "YAML tags are not read; put text that starts with ! in quotes"
        if len(open_nodes) + levels[-1] > MAX_DEPTH:
            problem = TOO_DEEP
        if aliased > MAX_ALIAS_VALUES:
            problem = f"its aliases stand for more than the limit of {MAX_ALIAS_VALUES:,} values"
        if problem:
            raise fault(source, event.start_mark.line + 1 if event.start_mark else None, problem)


def _check_keys(root: yaml.Node, source: str) -> None:
    """Refuses a repeated key, and makes every key text as it is in JSON."""
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if isinstance(node, yaml.SequenceNode):
            waiting += node.value
        elif isinstance(node, yaml.MappingNode):
            seen = set()
            for key, value in node.value:
                line = key.start_mark.line + 1
                if not isinstance(key, yaml.ScalarNode):
                    raise fault(source, line, "a key must be plain text")
                if key.value in seen:
                    raise fault(source, line, f"the key {quoted(key.value)} is given twice")
                if key.tag != _TAG + "merge":
                    key.tag = _TAG + "str"
                seen.add(key.value)
                waiting.append(value)
