"""The repository's own deployment files."""

import json
import re
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]


def compose():
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())


def services():
    return compose()["services"]


def dockerfile(service):
    return (ROOT / services()[service]["build"]["dockerfile"]).read_text()


def entrypoint(service):
    """The whole command line that the service's container runs."""
    words = {
        kind: json.loads(text)
        for kind, text in re.findall(r"^(ENTRYPOINT|CMD) (.*)", dockerfile(service), re.M)
    }
    return words["ENTRYPOINT"] + services()[service].get("command", words.get("CMD", []))
