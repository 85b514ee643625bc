"""Where settings come from: the file, then the environment, then flags. The later one wins."""

import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, Field
from pydantic.fields import FieldInfo
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict

from odl_green.config.schema import Config
from odl_green.errors import InputError, suggestion
from odl_green.formats.documents import Document, load_document, parse_document
from odl_green.formats.notes import Note, log_note
from odl_green.formats.power import PROFILES
from odl_green.odl.settings import ControllerSettings

PREFIX = "ODL_GREEN_"
NESTING = "__"
RESTART_KEYS = ("controller", "state_dir", "dry_run", "listen")
"""A reload leaves these as they were."""

_NOT_SETTINGS = {f"{PREFIX}DATA"}
_PATHS = (
    ("state_dir",),
    ("controller", "password_file"),
    ("controller", "ca_file"),
    ("planning", "demands"),
    ("record", "folder"),
)
_RIVALS = {"password": "password_file", "password_file": "password"}

Location = Sequence[str | int]
Settings = Mapping[str, Any]


class _Layer(NamedTuple):
    is_flags: bool
    settings: Settings

    def origin(self, loc: Location) -> str | None:
        """The variable or flag that gave the value at ``loc``, if one did."""
        value: Any = self.settings
        keys: list[str] = []
        for key in loc:
            if not isinstance(value, Mapping):
                break
            if key not in value:
                return None
            value = value[key]
            keys.append(str(key))
        if not keys or isinstance(value, Mapping):
            return None
        if self.is_flags:
            return f"--{keys[-1].replace('_', '-')}"
        names = (PREFIX + NESTING.join(keys[:depth]).upper() for depth in range(len(keys), 0, -1))
        return next((name for name in names if name in map(str.upper, os.environ)), None)


@dataclass(frozen=True)
class Layered(Document):
    """The settings from every source, with errors that name the source."""

    layers: tuple[_Layer, ...] = ()

    def error(self, loc: Location, message: str) -> InputError:
        for layer in reversed(self.layers):
            if origin := layer.origin(loc):
                return InputError(f"{origin}: {message}")
        return super().error(loc, message)


def load_config(path: Path, flags: Settings | None = None, note: Note = log_note) -> Config:
    return gather(path, flags, note).validate(Config)


def load_controller(flags: Settings, note: Note = log_note) -> ControllerSettings:
    """For the commands that work before there is a file."""
    return gather(None, flags, note).validate(_ControllerOnly).controller


class _ControllerOnly(BaseModel):
    controller: ControllerSettings = Field(default_factory=ControllerSettings)


def gather(path: Path | None, flags: Settings | None = None, note: Note = log_note) -> Layered:
    """Not yet validated. ``flags`` are nested as the file's keys are."""
    file = load_document(path) if path else Document("the settings", None, lambda _: None)
    layers = _Layer(False, _environment(note)), _Layer(True, flags or {})
    data = {} if file.data is None else deepcopy(file.data)
    if isinstance(data, dict):
        if path:
            _anchor_paths(data, path.absolute().parent)
        for layer in layers:
            data = _overlaid(data, layer.settings)
    return Layered(file.source, data, file.line, layers)


def reloaded(running: Config, new: Config) -> tuple[Config, list[str]]:
    """The config to go on with, and the changed keys that must wait for a restart."""
    waiting = [key for key in RESTART_KEYS if _values(running, key) != _values(new, key)]
    return new.model_copy(update={key: getattr(running, key) for key in RESTART_KEYS}), waiting


def _values(config: Config, key: str) -> dict[str, Any]:
    return config.model_dump(include={key})


def _overlaid(under: Any, over: Any) -> Any:
    if not (isinstance(under, Mapping) and isinstance(over, Mapping)):
        return over
    displaced = {_RIVALS.get(key) for key in over}
    kept = {key: value for key, value in under.items() if key not in displaced}
    return kept | {key: _overlaid(under.get(key), value) for key, value in over.items()}


def _anchor_paths(data: dict[str, Any], folder: Path) -> None:
    """Makes the file's relative paths start at its own folder."""

    def anchor(holder: Any, key: str | int) -> None:
        holder[key] = str(folder / os.path.expanduser(holder[key]))  # noqa: PTH111 (Path's can raise)

    def section(*names: str) -> dict[str, Any]:
        found = section(*names[:-1]).get(names[-1]) if names else data
        return found if isinstance(found, dict) else {}

    for *names, key in _PATHS:
        if isinstance(value := section(*names).get(key), str) and value:
            anchor(section(*names), key)
    profile = section("planning").get("power_profile")
    if isinstance(profile, str) and profile.lower() not in PROFILES:
        is_path = Path(profile).suffix or "/" in profile or os.path.lexists(folder / profile)
        if is_path:
            anchor(section("planning"), "power_profile")
    for command in section("hooks").get("command"), section("legacy", "hook").get("command"):
        if isinstance(command, list) and command and isinstance(command[0], str) and "/" in command[0]:
            anchor(command, 0)


class _Variables(BaseSettings, Config):
    """Tells pydantic-settings which variables there are. It is never built."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_nested_delimiter=NESTING, env_ignore_empty=True, defer_build=True
    )


class _Environment(EnvSettingsSource):
    def decode_complex_value(self, field_name: str, field: FieldInfo, value: Any) -> Any:
        """Lists and mappings are written as in the file, and a lone URL needs no brackets."""
        if not value.lstrip().startswith(("[", "{")):
            return value
        try:
            return parse_document(f"value: {value}", "").data["value"]
        except InputError:
            return value


def _environment(note: Note) -> Settings:
    known = [PREFIX + name.upper() for name in Config.model_fields]
    for name in os.environ:
        top = name.upper().partition(NESTING)[0]
        if top.startswith(PREFIX) and top not in (*known, *_NOT_SETTINGS):
            near = suggestion(top.removeprefix(PREFIX), map(str.upper, Config.model_fields))
            note(f"the variable {name} is no setting, and is ignored{near}")
    return _Environment(_Variables)()
