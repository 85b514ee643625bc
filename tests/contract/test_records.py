"""Records in the configuration datastore."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

AWKWARD = ["openflow:1:2", "a/b c,d=e", 'it\'s "so" [x]', "50%+#?&", "Zürich"]


def test_a_record_is_created_once(rig, controller):
    assert controller.records() == {}
    assert controller.create_record("lease", "first")
    with rig.connect() as rival:
        assert not rival.create_record("lease", "second")
        assert not rival.create_record("lease", "first")
        assert rival.records() == {"lease": "first"}
    controller.delete_records(["lease"])
    assert controller.create_record("lease", "third")
    controller.delete_records(["lease"])


def test_of_rivals_that_create_a_record_at_once_one_wins(rig, controller):
    names, keys = ["a", "b", "c", "d"], [f"race-{number}" for number in range(8)]
    start = Barrier(len(names), timeout=60)

    def race(key, name):
        with rig.connect() as rival:
            rival.dialect()
            start.wait()
            return rival.create_record(key, name)

    with ThreadPoolExecutor(len(names)) as pool:
        entries = {(key, name): pool.submit(race, key, name) for key in keys for name in names}
    stored = controller.records()
    controller.delete_records(keys)
    wins = [entry for entry, outcome in entries.items() if outcome.result()]
    assert sorted(wins) == [(key, stored[key]) for key in keys]


def test_records_are_replaced_and_deleted_one_by_one(controller):
    controller.put_records({"a": "1", "b": '{"json": [1, "two"]}\n', "c": ""})
    controller.put_records({"a": "2"})
    before = controller.requests
    assert controller.records() == {"a": "2", "b": '{"json": [1, "two"]}\n', "c": ""}
    assert controller.requests - before == 1
    controller.delete_records(["b", "never there"])
    assert controller.records() == {"a": "2", "c": ""}
    controller.delete_records(["a", "c"])
    assert controller.records() == {}


@pytest.mark.parametrize("text", AWKWARD)
def test_any_text_is_a_key_or_a_value(controller, text):
    assert controller.create_record(text, "x")
    controller.put_records({text: text * 100})
    assert controller.records() == {text: text * 100}
    controller.delete_records([text])
    assert controller.records() == {}
