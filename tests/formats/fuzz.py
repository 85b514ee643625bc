"""Coverage-guided fuzzing of every reader. It needs atheris:

    python -m tests.formats.fuzz "$(mktemp -d)" tests/formats/samples -max_total_time=120 -timeout=5

Keep each finding as a case in test_hostile.py.
"""

import re
import sys
from random import Random

import atheris

with atheris.instrument_imports(include=["odl_green.formats", "odl_green.model.periods"]):
    import odl_green.formats.csv_demands
    import odl_green.formats.gml
    import odl_green.formats.graphml
    import odl_green.formats.node_link
    import odl_green.formats.repetita
    import odl_green.formats.sndlib
    import odl_green.formats.totem
    import odl_green.formats.yaml_syntax  # noqa: F401
    from tests.formats.support import ODD_WORDS, read_as_anything


def mutate(data, max_size, seed):
    """Changing bytes nearly always breaks the syntax, so half of the changes replace a whole word."""
    random = Random(seed)
    words = list(re.finditer(rb'"[^"\n]*"|\[[^][]*]|{[^{}]*}|[\w.]+', data)) + list(
        re.finditer(rb"[\w.]+", data)
    )
    if not words or random.random() < 0.5:
        return atheris.Mutate(data, max_size)
    word = random.choice(words)
    other = random.choice([random.choice(ODD_WORDS), random.choice(words)[0]])
    return (data[: word.start()] + other + data[word.end() :])[:max_size]


if __name__ == "__main__":
    atheris.Setup(sys.argv, read_as_anything, custom_mutator=mutate)
    atheris.Fuzz()
