"""Do the quick tests notice a fault in the policy, or in the code that shuts ports?

    pip install --target /tmp/mutmut mutmut==3.10.0
    PYTHONPATH=/tmp/mutmut python -m benchmarks.mutants [WORD ...]

mutmut makes the mutants, and to those we add each call that stands alone, left out. Messages, assertions
and constants outside functions are not mutated. A mutant is judged in a fork of one warm pytest process, by
the tests that reach its line. Those that survive are printed. With WORDs, only files whose path holds one
are mutated.
"""

import ast
import gc
import inspect
import os
import signal
import sys
import time
from collections import Counter, defaultdict
from importlib import import_module
from pathlib import Path
from types import CodeType
from typing import NamedTuple

import libcst
import pytest
from _pytest.runner import runtestprotocol
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

from odl_green.control import frozen
from odl_green.model import route_table

SURVIVED, INVALID = 254, 255
TESTS = "tests/control", "tests/daemon/test_ports.py", "tests/daemon/test_shutting.py"
TARGETS = {
    **{path: "" for path in sorted(Path("odl_green/control").rglob("*.py")) if path.stem != "tomogravity"},
    Path("odl_green/daemon/sleep/ports.py"): "",
    Path("odl_green/daemon/sleep/sleeper.py"): "Sleeper.shut",
    Path("odl_green/daemon/sleep/store.py"): "Store.commit",
    Path("odl_green/daemon/cycle.py"): ("Loop.run", "Loop._sleep"),
}
"""Each file, and how the names of its functions to be mutated begin."""
MESSAGES = libcst.FormattedString, libcst.Assert, libcst.Annotation, libcst.Decorator, libcst.Parameters


class Mutant(NamedTuple):
    line: int
    function: str
    source: str
    change: str


def changes(node):
    for kind, name, operator in mutation_operators:
        if isinstance(node, kind) and name not in ("string.lower", "string.upper"):
            yield from (each for each in operator(node) if not is_crude(node, each, name))
    if isinstance(node, libcst.Expr) and isinstance(node.value, libcst.Call):
        yield libcst.Pass()


def is_crude(node, changed, operator):
    """None for a variable or an argument, or a positional argument left out: mypy refuses most of these."""
    if operator == "argument.removal":
        positional = [sum(not each.keyword for each in call.args) for call in (node, changed)]
        return len(changed.args) == len(node.args) or positional[0] != positional[1]
    return operator == "assignment"


def nodes(node):
    text = isinstance(node, libcst.SimpleString) and (" " in node.value or not node.evaluated_value)
    noted = isinstance(node, libcst.Call) and getattr(getattr(node.func, "attr", None), "value", "") == "note"
    if not (text or noted or isinstance(node, MESSAGES)):
        yield node
        for child in node.children:
            yield from nodes(child)


def functions(parent, prefix=""):
    for node in parent.children:
        if isinstance(node, libcst.ClassDef):
            yield from functions(node.body, f"{node.name.value}.")
        elif isinstance(node, libcst.FunctionDef):
            yield prefix + node.name.value, node


def mutants(path):
    wrapper = MetadataWrapper(libcst.parse_module(path.read_text()))
    module, places, lines = (
        wrapper.module,
        wrapper.resolve(PositionProvider),
        path.read_text().splitlines(True),
    )
    for name, function in functions(module):
        for whole in nodes(function) if name.startswith(TARGETS[path]) else ():
            for changed in changes(whole):
                start, end = places[whole].start, places[whole].end
                before = "".join(lines[: start.line - 1]) + lines[start.line - 1][: start.column]
                after = lines[end.line - 1][end.column :] + "".join(lines[end.line :])
                old, new = (module.code_for_node(bare(each)) for each in (whole, changed))
                text = new if isinstance(whole, libcst.BaseExpression) else new.strip()
                yield Mutant(start.line, name, before + text + after, difference(old, new))


def bare(node):
    """A node's place leaves out its brackets."""
    return node.with_changes(lpar=(), rpar=()) if getattr(node, "lpar", None) else node


def alike(old, new):
    return next((place for place, pair in enumerate(zip(old, new, strict=False)) if len(set(pair)) > 1), 0)


def difference(old, new):
    old, new = " ".join(old.split()), " ".join(new.split())
    head, tail = (max(0, alike(old[::way], new[::way]) - 20) for way in (1, -1))
    return " -> ".join(text[head : len(text) - tail][:90] for text in (old, new))


def codes(code):
    yield code
    for each in code.co_consts:
        yield from codes(each) if isinstance(each, CodeType) else ()


def install(path, mutant):
    function = import_module(".".join(path.with_suffix("").parts))
    for name in mutant.function.split("."):
        function = vars(function)[name]
    function = getattr(function, "fget", getattr(function, "__func__", function))
    compiled = codes(compile(mutant.source, str(path), "exec"))
    code = next(each for each in compiled if each.co_qualname == mutant.function)
    function.__code__ = code


def passes(item):
    """A test with no fixture is simply called, which is quicker."""
    given = item.callspec.params if hasattr(item, "callspec") else {}
    if set(inspect.signature(item.obj).parameters) != set(given):
        return not any(report.failed for report in runtestprotocol(item, log=False, nextitem=None))
    item.obj(**given)
    return True


def remember_plans():
    """The planner is not on trial, and most mutants ask it the same questions."""
    solve, known = frozen.solve, {}

    def remembered(problem):
        if (key := repr(problem)) not in known:
            known[key] = solve(problem)
        return known[key]

    frozen.solve = remembered


class Judge:
    def __init__(self, paths):
        self.paths, self.counts, self.kills = paths, Counter(), Counter()
        self.reaching, self.seconds = defaultdict(set), {}

    def pytest_runtestloop(self, session):
        remember_plans()
        suites = {path.parts[1] for path in self.paths}
        for item in session.items:
            if item.path.parent.name in suites and not item.get_closest_marker("xfail"):
                self.follow(item)
        gc.freeze()
        for path in self.paths:
            self.try_file(path)
        return True

    def follow(self, item):
        """Notes the lines that a test reaches, of the package that it is named after."""
        files = {str(path.resolve()): path for path in self.paths if path.parts[1] == item.path.parent.name}

        def trace(frame, event, argument):
            if path := files.get(frame.f_code.co_filename):
                self.reaching[path, frame.f_lineno].add(item)
                return trace
            return None

        if item.path.parent.name == "control":
            passes(item)  # So that its plans are known before it is timed.
        route_table._recent.clear()
        began = time.process_time()
        sys.settrace(trace)
        assert passes(item), f"{item.nodeid} fails with no mutant"
        sys.settrace(None)
        self.seconds[item] = time.process_time() - began

    def try_file(self, path):
        starts = [each.lineno for each in ast.walk(ast.parse(path.read_text())) if isinstance(each, ast.stmt)]
        for mutant in mutants(path):
            lines = range(max(line for line in starts if line <= mutant.line), mutant.line + 1)
            items = set().union(*(self.reaching[path, line] for line in lines))
            items = sorted(items, key=lambda i: (-self.kills[mutant.function, i], self.seconds[i]))
            verdict = self.judge(path, mutant, items) if items else "unreached"
            self.counts[verdict] += 1
            if verdict != "killed":
                print(f"{verdict} {path.name}:{mutant.line} {mutant.change}", flush=True)
        print(f"after {path.name}:", dict(self.counts), flush=True)

    def judge(self, path, mutant, items):
        """The fork ends with the place of the test that failed."""
        if not (child := os.fork()):
            status = INVALID
            try:
                install(path, mutant)
                route_table._recent.clear()
                for status, item in enumerate(items):
                    signal.setitimer(signal.ITIMER_PROF, 0.5 + 3 * self.seconds[item])
                    if not passes(item):
                        os._exit(status)
                status = SURVIVED
            finally:
                os._exit(status)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if 0 <= status < len(items):
            self.kills[mutant.function, items[status]] += 1
        return {SURVIVED: "survived", INVALID: "invalid"}.get(status, "killed")


def main(words):
    judge = Judge([*dict.fromkeys(path for word in words or [""] for path in TARGETS if word in str(path))])
    plain = [
        "-qq",
        "-s",
        "--tb=no",
        "--assert=plain",
        "-p",
        "no:cacheprovider",
        "-p",
        "no:hypothesispytest",
        "--timeout=0",
    ]
    status = pytest.main([*plain, "-W", "ignore::DeprecationWarning", *TESTS], plugins=[judge])
    print(f"{judge.counts.total()} made:", ", ".join(f"{n} {what}" for what, n in judge.counts.most_common()))
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
