import json
import re
from importlib.resources import files

import jsonschema
import pytest

from tests.deploy.project import ROOT, compose, dockerfile, services

each_service = pytest.mark.parametrize("service", ["odl", "mininet", "daemon"])


@pytest.fixture(scope="module")
def validator():
    schema = json.loads((files("check_jsonschema") / "builtin_schemas/vendor/compose-spec.json").read_text())
    return jsonschema.validators.validator_for(schema)(schema)


def test_the_file_fits_the_compose_schema(validator):
    validator.validate(compose())


def test_the_schema_catches_a_misspelt_key(validator):
    broken = compose()
    broken["services"]["odl"]["healthcheck"]["intervall"] = "5s"
    assert not validator.is_valid(broken)


def test_ports_are_published_on_loopback_only():
    published = [port for service in services().values() for port in service.get("ports", [])]
    assert sorted(published) == ["127.0.0.1:8181:8181", "127.0.0.1:9681:9681"]


def test_the_daemons_state_is_on_a_volume():
    (state_dir,) = [
        word.partition("=")[2] for word in services()["mininet"]["command"] if "state-dir" in word
    ]
    volumes = {mount.split(":")[1]: mount.split(":")[0] for mount in services()["daemon"]["volumes"]}
    assert volumes[state_dir] in compose()["volumes"]


@each_service
def test_a_service_has_a_health_check_and_waits_for_those_of_others(service):
    assert services()[service]["healthcheck"]["test"]
    assert all(
        need["condition"] == "service_healthy" for need in services()[service].get("depends_on", {}).values()
    )


@each_service
def test_the_base_image_is_pinned(service):
    assert re.match(r"FROM \S+:\d+\.\d+\.\d+", dockerfile(service))


@each_service
def test_what_an_image_copies_and_runs_is_in_the_build_context(service):
    context = {line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line.startswith("!")}
    paths = re.findall(r"(?<![\w/])(?:deploy|scripts)/[\w/]+", dockerfile(service))
    assert paths
    for path in paths:
        assert (ROOT / path).exists()
        assert path.split("/")[0] in context
